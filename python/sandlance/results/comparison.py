"""Comparing fits to the same data by PSIS-LOO (Vehtari, Gelman and Gabry 2017)."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from sandlance.arrays import Floats
from sandlance.results.run import Run

#: A smaller difference in elpd is too small to matter, whatever its standard error.
_SMALL_DIFFERENCE = 4
_STANDARD_ERRORS = 2


@dataclass(frozen=True)
class Loo:
    """The log density of each observation, as predicted from the others."""

    pointwise: Floats
    unreliable_points: int


def data_key(run: Run) -> str:
    """The same for any two fits to the same observations, in whatever order they hold them."""
    return hashlib.sha256(_observed(run).to_csv(index=False).encode()).hexdigest()


def score(run: Run) -> Loo:
    """PSIS-LOO for a saved fit, with its observations in a standard order."""
    values = _group(run, "log_likelihood")["value"].to_numpy()
    return leave_one_out(values[..., _observed(run).index])


def _observed(run: Run) -> pd.DataFrame:
    """The index gives each observation's place in the fit."""
    columns = ["table", "series", "year", "value"]
    frame = _group(run, "observed_data").to_dataframe()[columns]
    return frame.reset_index(drop=True).sort_values(columns, kind="stable")


def _group(run: Run, name: str) -> xr.Dataset:
    """One group alone, for many whole posteriors might not fit in memory."""
    return xr.load_dataset(run.path / "posterior.nc", group=name, engine="h5netcdf")


def leave_one_out(log_likelihood: Floats) -> Loo:
    """PSIS-LOO from a (chain, draw, observation) array.

    A point is unreliable if its Pareto k is above 0.7, or above 1 - 1/log10(draws) where that is
    lower (Vehtari and others 2024).
    """
    points = np.moveaxis(np.asarray(log_likelihood, dtype=float), -1, 0)
    elpd, k = np.array([_one_point(values) for values in points]).T
    limit = min(0.7, 1 - 1 / np.log10(points[0].size))
    return Loo(elpd, int((~(k <= limit)).sum()))


def _one_point(values: Floats) -> tuple[float, float]:
    if np.ptp(values) == 0:  # no draw differs, so leaving the point out changes nothing
        return values.flat[0], 0.0
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            elpd, k, _ = array_stats.loo(values)
        return float(elpd), float(k)
    except ValueError:  # the weights have no tail to fit, so they stay as they are
        return np.log(values.size) - logsumexp(-values), np.inf


def comparison_table(fits: Mapping[str, Loo]) -> pd.DataFrame:
    """Rows of comparison.csv for fits to the same observations, best first."""
    ranked = sorted(fits, key=lambda name: -fits[name].pointwise.sum())
    differences = [fits[name].pointwise - fits[ranked[0]].pointwise for name in ranked]
    return pd.DataFrame(
        {
            "trial": ranked,
            "elpd": [fits[name].pointwise.sum() for name in ranked],
            "elpd_difference": [each.sum() for each in differences],
            "se_difference": [np.sqrt(each.size * each.var()) for each in differences],
            "unreliable_points": [fits[name].unreliable_points for name in ranked],
            "compared_with": ranked[0],
        }
    )


def stacking_weights(fits: Mapping[str, Loo]) -> dict[str, float]:
    """The mixture of fits that best predicts left-out observations (Yao and others 2018).

    The problem is convex, and the EM algorithm solves it. Fits that predict alike weigh alike.
    """
    logs = np.array([each.pointwise for each in fits.values()])
    densities, weights = np.exp(logs - logs.max(axis=0)), np.full(len(fits), 1 / len(fits))
    for _ in range(20_000):
        weights *= (gain := (densities / (weights @ densities)).mean(axis=1))
        if gain.max() < 1 + 1e-9:
            break
    return dict(zip(fits, weights.tolist(), strict=True))


def comparison_findings(table: pd.DataFrame) -> list[str]:
    """What one `comparison_table` shows, in words."""
    table = table.assign(trial=[f'"{name}"' for name in table["trial"]])
    best, others = table["trial"].iloc[0], table.iloc[1:]
    gap = -others["elpd_difference"]
    clear = (gap > _SMALL_DIFFERENCE) & (gap > _STANDARD_ERRORS * others["se_difference"])
    found = []
    if clear.any():
        found.append(
            f"{best} predicts left-out observations better than "
            f"{', '.join(others['trial'][clear])}."
        )
    if not clear.all():
        found.append(
            f"The data cannot tell {best} apart from {', '.join(others['trial'][~clear])}: the "
            f"difference in elpd is below {_SMALL_DIFFERENCE}, or within {_STANDARD_ERRORS} "
            "standard errors."
        )
    return found
