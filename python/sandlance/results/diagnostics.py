"""What "converged" means. The thresholds are those of Vehtari and others (2021)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.results.chains import r_hat_and_ess

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001


def diagnose(named_draws: Iterable[tuple[str, Floats]]) -> pd.DataFrame:
    """R-hat and bulk and tail ESS of (chain, draw) arrays, by name. A constant gets NaN."""
    rows = {name: _diagnose_one(values) for name, values in named_draws}
    return pd.DataFrame(
        list(rows.values()), index=list(rows), columns=["r_hat", "ess_bulk", "ess_tail"]
    )


def _diagnose_one(values: Floats) -> tuple[float, float, float]:
    defined = np.isfinite(values)
    if not defined.any() or np.ptp(values[defined]) <= 1e-12 * np.abs(values[defined]).max():
        return np.nan, np.nan, np.nan
    # The statistics use ranks only, so undefined draws can count as one highest value.
    values = np.where(defined, values, 2 * np.abs(values[defined]).max() + 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved
        r_hat, bulk, tail = r_hat_and_ess(values)
    return (np.inf if np.isnan(r_hat) else r_hat), np.nan_to_num(bulk), np.nan_to_num(tail)


@dataclass(frozen=True)
class Convergence:
    """The diagnostics of every quantity that must converge, and the count of divergences."""

    table: pd.DataFrame
    divergences: int
    transitions: int

    @property
    def r_hat(self) -> float:
        return float(self.table["r_hat"].max())

    @property
    def ess(self) -> float:
        return float(self.table[["ess_bulk", "ess_tail"]].min().min())

    @property
    def too_divergent(self) -> bool:
        return self.divergences > MAX_DIVERGENT_SHARE * self.transitions

    @property
    def shortfalls(self) -> list[str]:
        """What keeps the fit from being converged, in words. Empty if it is."""
        table = self.table.dropna()
        if table.empty:
            return ["The sampler did not move."]
        found = []
        if self.r_hat > MAX_R_HAT:
            found.append(
                f"R-hat is above {MAX_R_HAT} for {(table['r_hat'] > MAX_R_HAT).sum()} of "
                f"{len(table)} quantities; the worst is {table['r_hat'].idxmax()} "
                f"({self.r_hat:.3f})."
            )
        for kind in ("bulk", "tail"):
            ess = table[f"ess_{kind}"]
            if ess.min() < MIN_ESS:
                found.append(
                    f"{kind.capitalize()} ESS is below {MIN_ESS} for {(ess < MIN_ESS).sum()} of "
                    f"{len(table)} quantities; the worst is {ess.idxmin()} ({int(ess.min())})."
                )
        if self.too_divergent:
            found.append(
                f"{self.divergences} of {self.transitions} transitions diverged; at most "
                f"{MAX_DIVERGENT_SHARE:.1%} may."
            )
        return found

    def record(self) -> dict[str, Any]:
        """The entries of run.json."""
        worst = {
            "max_r_hat": self.r_hat,
            "min_ess_bulk": self.table["ess_bulk"].min(),
            "min_ess_tail": self.table["ess_tail"].min(),
        }
        return {
            "converged": not self.shortfalls,
            "shortfalls": self.shortfalls,
            "divergences": self.divergences,
            "transitions": self.transitions,
        } | {key: float(value) if np.isfinite(value) else None for key, value in worst.items()}
