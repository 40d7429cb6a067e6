"""The data that only stan/sampler/production.stan reads. Most are regressions on draws.

Nothing here changes the posterior. The change of variables has its Jacobian, so a poor regression
costs only time.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sandlance.arrays import Floats, Ints
from sandlance.config.priors import Prior
from sandlance.models.production.anchor import (
    anchor_weights,
    has_recovered,
    on_the_way_back,
    unlifted,
    unsqueezed,
)
from sandlance.models.production.data import Stock
from sandlance.models.production.regressions import (
    raised_path,
    regression,
    skewed_regression,
    skewed_units,
    standardised,
)
from sandlance.models.production.split import Split, by_mode
from sandlance.models.production.stan_data import (
    catchabilities,
    declared_priors,
    depletion_priors,
)

#: From this many years, a gradient is dear enough to save on, and sparse paths wander far.
_LONG = 200


class SamplerData:
    """Its methods take draws with one leading axis, by their names in Stan."""

    def __init__(self, stock: Stock, priors: Mapping[str, Prior]) -> None:
        self._stock, self._priors, self._declared = stock, priors, declared_priors(priors)
        self._q_priors, self._q_of, self._log_known_q = catchabilities(stock, priors)
        self.is_long = len(stock.years) >= _LONG

    def recovery(self, rough: Mapping[str, Floats]) -> dict[str, Any]:
        """What the stock must regain by its first survey, if that ties its start to its growth.

        It does if the start is all but unknown, and the stock is then well on its way back to K.
        """
        seen, to_regain = self._stock.observations, np.empty(0)
        first = int(seen.year_of.min()) if len(seen) else 0
        low, high = self._declared["initial"].quantile(np.array([0.05, 0.95]))
        depletion = np.median(np.exp(rough["log_N"][:, first]) / rough["K"])
        tied = first >= 10 and high > 3 * low and depletion > 0.4
        if tied and not self._stock.options.process_error:
            to_regain = np.append(np.median(rough["C"][:, :first] / rough["K"][:, None], axis=0), 1)
        return {"n_recovering": len(to_regain), "to_regain": to_regain}

    def fitted(
        self, draws: Mapping[str, Floats], split: Split | None
    ) -> tuple[dict[str, Any], dict[str, Floats]]:
        """The data that these draws suggest, and the raw values of each draw under them."""
        count, sparse, parts = len(draws["K"]), self.is_sparse(draws), []
        raw = {
            "raw_main": np.zeros_like(draws["unbounded"]),
            "raw_size": np.zeros((count, int(not self._declared["size"].is_fixed))),
            "raw_K": np.zeros_like(draws["K_error"]),
            "raw_mode": np.zeros((count, 1)),
        }
        for mode, group in enumerate(by_mode(draws, split)):
            own = {name: x[group] for name, x in draws.items()}
            part, own_raw = self._regressions(own, sparse, mode if split else None)
            # Growth is mirrored in one mode, so that a jump pairs the sides that face each other.
            mirrored = mode * int(not self._declared["growth"].is_fixed)
            units, raw_main = skewed_units(own["unbounded"], mirrored)
            parts.append(part | {f"main_{name}": x for name, x in units.items()})
            raw["raw_main"][group] = raw_main
            for name, x in own_raw.items():
                raw[name][group] = x[:, None]
            if split:
                raw["raw_mode"][group] = special.ndtri((mode + split.share) / 2)
        data = {name: np.stack([part[name] for part in parts], axis=-1) for name in parts[0]} | {
            "path_slopes": np.hstack([part["path_slopes"] for part in parts]),
            "n_modes": len(parts),
            "n_main": draws["unbounded"].shape[1],
            "raw_cut": special.ndtri(split.share) if split else 0,
            "recovery_cut": split.cut if split else 0,
            "sparse": int(sparse),
            "outlier_weight": self._weights(draws)[0],
            "is_absolute": self._stock.observations.is_absolute_row * 1.0,
        }
        log_K = np.log(draws["K"])
        x = draws["log_N"] - log_K[:, None]
        return data | self._normal_priors(log_K, draws["log_q"], x), raw

    def _regressions(
        self, draws: Mapping[str, Floats], sparse: bool, mode: int | None
    ) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Of the size, K and the path, in one of two modes or the only one.

        Also returns each draw's `raw_size` and `raw_K`.
        """
        stock, prior = self._stock, self._declared["size"]
        log_K, MSYR = np.log(draws["K"]), draws["MSYR"]
        x = draws["log_N"] - log_K[:, None]
        usual, variance = float(np.median(MSYR)), draws["sigma_process"] ** 2
        # A draw with fast growth, or little process error, lies near its path and needs it right.
        tightness = (MSYR + 0.3 * usual) / (variance + 0.3 * np.median(variance) + 1e-12)
        lifted = sparse and stock.options.process_error and stock.reference is None
        weight = anchor_weights(stock, prior, draws)
        if lifted and (has_recovered(stock, x, weight) if mode is None else mode):
            weight = on_the_way_back(np.average(x, axis=0, weights=tightness), weight)
        log_size = log_K + x @ weight
        edge = max(float(log_size.std()), 1e-3)
        unbounded = unlifted(log_size, weight, draws) if lifted else log_size
        if stock.reference is not None and not prior.is_fixed:
            unbounded = unsqueezed(log_size, prior, edge)
        others = np.column_stack(
            [
                np.log(draws["initial_depletion"]),
                np.log1p(draws["z"]),
                np.log(draws["C"].sum(axis=1) + 1e-300),
                MSYR,
                np.log(MSYR + 0.3 * usual),
                draws["sigma_process"],
                np.log1p(self._weights(draws)[1] @ self._stock.observations.is_absolute_row),
            ]
        )
        standard, mean, scale = standardised(others)
        size, raw_size = skewed_regression(standard, unbounded)
        size["slopes"] *= scale
        size["mean"] -= size["slopes"] @ mean
        # A chain can stay long in a far tail of K, which must not sway the rest.
        levelled, K_error = np.tanh(standard), draws["K_error"].sum(axis=1)
        K_mean, K_slopes = regression(levelled, K_error.clip(-2.5, 3.5), ridge=0.03)
        predictors = np.column_stack([others, log_size, raw_size])
        data = {f"size_{name}": value for name, value in size.items()} | {
            "size_weight": weight,
            "size_edge": edge,
            "K_mean": K_mean,
            "K_slopes": K_slopes,
            "usual_MSYR": usual,
        }
        raw = {"raw_size": raw_size, "raw_K": K_error - K_mean - levelled @ K_slopes}
        return data | self._path(x, draws["z"], predictors, tightness, sparse, mode), raw

    def _path(
        self,
        x: Floats,
        z: Floats,
        predictors: Floats,
        tightness: Floats,
        sparse: bool,
        mode: int | None,
    ) -> dict[str, Any]:
        """The log depletions about which the model is made linear, and the damping towards them."""
        process_error = self._stock.options.process_error
        standard, mean, scale = standardised(predictors)
        crowding = np.exp(np.minimum(z[:, None] * x, 0))  # (N / K)^z, up to 1
        usual_crowding = np.sqrt(np.mean(crowding**2, axis=0))
        # Paths are loosest over centuries. Newton's method, too, fails less often from above.
        if (sparse and self.is_long) or not process_error:
            curved = usual_crowding * np.clip(np.median(z), 0, 1)  # Fox's is linear
            path, slopes = raised_path(np.tanh(standard), x, tightness, curved)
        else:
            path, slopes = regression(np.tanh(standard), x, tightness if sparse else None)
        lowest = float(np.exp(np.median(x, axis=0).min()))
        if mode:  # strong damping makes a narrow escape hard to leave, unless the anchor follows it
            damping = 1.0 if self._stock.reference is None else 0.3
        else:
            damping = 3.0 if self.is_long and lowest < 0.5 else 1.0
        return {
            "predictor_mean": mean,
            "predictor_scale": scale,
            "rough_path": path,
            "path_slopes": slopes.T,
            "highest_path": np.maximum(np.quantile(x, 0.9, axis=0), 0) + 0.1,
            "damping": usual_crowding * damping,
            "catch_damping": usual_crowding * 2 * lowest,
        }

    def is_sparse(self, draws: Mapping[str, Floats]) -> bool:
        """Whether most years have no data, or the data tell little beside what the process does."""
        seen = self._stock.observations
        sigma = np.median(draws["sigma_index"], axis=0)[seen.place_in(seen.sigma_groups)]
        precision = 1 / (seen.known_variance + sigma[seen.series_of] ** 2)
        by_year = np.bincount(seen.year_of, precision, len(self._stock.years))
        ratio = np.median(draws["sigma_process"]) ** 2 * by_year
        return bool(np.mean(by_year > 0) < 1 / 3 or np.mean(ratio / (1 + ratio)) <= 0.06)

    def _weights(self, draws: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The share of its precision that each observation keeps under a Student-t error.

        Also the precision that it then has in each draw.
        """
        seen = self._stock.observations
        log_q = np.pad(draws["log_q"], ((0, 0), (0, 1)))[:, self._q_of] + self._log_known_q
        miss = seen.log_value - seen.log_expected(draws["log_N"], draws["C"], log_q)
        sigma = draws["sigma_index"][:, seen.place_in(seen.sigma_groups)[seen.series_of]]
        variance, spare = seen.known_variance + sigma**2, 1 / seen.degrees_of_freedom
        kept = ((1 + spare) / (1 + spare * miss**2 / variance)).mean(axis=0)
        return kept, kept / variance

    def _normal_priors(self, log_K: Floats, log_q: Floats, x: Floats) -> dict[str, Floats]:
        """The priors on K, on each q and on depletion, as normal densities of their logs."""
        on_K = self._priors.get("K") if self._stock.options.process_error else None
        levels = zip([on_K, *self._q_priors], [log_K, *log_q.T], strict=True)
        precision, gradient = np.array([_as_normal(*each) for each in levels]).T
        by_year = np.zeros((x.shape[1], 2))
        for year, prior in depletion_priors(self._stock, self._priors).items():
            by_year[year] = _as_normal(prior, x[:, year])
        return {
            "prior_precision": precision,
            "prior_gradient": gradient,
            "depletion_precision": by_year[:, 0],
            "depletion_gradient": by_year[:, 1],
        }

    def cells(self) -> dict[str, Any]:
        """Which observations count for each year, for each q, and for both."""
        seen, years = self._stock.observations, len(self._stock.state_years)
        q_of, n_q = self._q_of[seen.series_of], len(self._q_priors)
        year = seen.year_of + (seen.timing > 0.5)
        in_year, in_cell = _members(year, years), _members(q_of * years + year, (n_q + 1) * years)
        return {
            "in_q": np.eye(n_q + 1)[:-1, q_of],
            "most_in_year": len(in_year),
            "in_year": in_year,
            "most_in_year_by_q": len(in_cell),
            "in_year_by_q": in_cell.reshape(len(in_cell), -1, years).swapaxes(0, 1)[:-1],
        }


def _members(cell_of: Ints, cells: int) -> Ints:
    """A column for each cell: its members' places from 1, padded with the place after the last."""
    rank = pd.Series(cell_of).groupby(cell_of).cumcount().to_numpy()
    members = np.full((rank.max(initial=0) + 1, cells), len(cell_of) + 1)
    members[rank, cell_of] = np.arange(len(cell_of)) + 1
    return members


def _as_normal(prior: Prior | None, logs: Floats) -> tuple[float, float]:
    """The precision, and the gradient at 0, of a normal that is like this prior near these logs."""
    if prior is None or prior.is_fixed:
        return 0.0, 0.0
    low, high = np.log(prior.quantile(special.ndtr(np.array([-1, 1]))))
    if prior.family.endswith("uniform") and prior.upper > 5 * prior.lower:
        return 0.0, float(prior.family == "uniform")
    middle = (low + high) / 2
    # A prior whose logs have a long tail is much flatter there than in its body.
    precision = 4 / (high - low) ** 2 / max(1, abs(logs.mean() - middle) / (high - low))
    return precision, precision * middle
