"""The production model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import fixed
from sandlance.errors import InputError
from sandlance.models.dynamics import MAX_RATE, flat
from sandlance.models.history import (
    Course,
    History,
    PriorDraws,
    Shape,
    draw_prior,
    observed_after,
    state_ahead,
)
from sandlance.models.production.curve import growth_rate
from sandlance.models.production.priors import growth_prior, size_prior
from sandlance.models.production.problem import ProductionProblem
from sandlance.tables.spec import Table

#: Under the priors, depletion is kept between this and its inverse.
_TRACE = 1e-9


class ProductionHistory(History):
    def __init__(self, problem: ProductionProblem) -> None:
        self._problem, self._stock = problem, problem.stock
        self.series_ahead = observed_after(
            problem.stock.indices.frame, problem.stock.catch_years[-1]
        )

    def courses(self, draws: xr.Dataset) -> list[Course]:
        return [
            Course("abundance", f"Abundance ({self._stock.unit})", draws["abundance"]),
            Course("F", "Fishing rate (share caught a year)", draws["F"]),
        ]

    def end_in(self, config: dict[str, Any], year: int) -> None:
        reference = self._stock.options.reference_year
        if reference is not None and reference > year:
            raise InputError(f"the prior is on the abundance in {reference}, a later year.")
        config["options"]["last_year"] = year

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        stock = self._problem.dynamics(draws)["base"]
        abundance = stock.biomass(state_ahead(stock, whole["catch"]))
        return {
            name: abundance * (1 if absolute else flat(draws["q"].sel(relative_series=name)))
            for name, absolute in zip(self._stock.series, self._stock.is_absolute, strict=True)
        }

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        stock, priors = self._stock, self._problem.priors
        growth, to_MSYR = growth_prior(priors, stock.options.shape)
        MSYR = to_MSYR * draw_prior(growth, shape, rng)
        size = draw_prior(size_prior(priors), shape, rng)
        initial = draw_prior(priors.get("initial_depletion", fixed(1.0)), shape, rng)
        sigma = draw_prior(priors.get("sigma_process", fixed(0.0)), shape, rng)
        luck = np.exp(np.clip(sigma * rng.standard_normal((len(stock.years), *shape)), -50, 50))
        K = size if stock.reference is None else self._K_through(size, MSYR, initial, luck)
        depletion = self._run(K, MSYR, initial, luck)
        variables = {
            "MSYR": MSYR,
            "K": K,
            "initial": initial,
            "sigma_process": sigma,
            "sigma_index": draw_prior(priors["sigma_index"], (*shape, len(stock.series)), rng),
            "log_depletion": np.moveaxis(np.log(depletion), 0, -1),
            "lprior": np.zeros(shape),
        }
        with np.errstate(all="ignore"):  # in the fit to the indices, which is not kept
            draws = self._problem.label(variables, rng)["posterior"].to_dataset()
        short = float((draws["F"] > MAX_RATE).any("year").mean())
        draws["F"] = np.minimum(draws["F"], MAX_RATE)
        draws["F_over_F_MSY_by_year"] = draws["F"] / draws["MSYR"]
        collapse = (
            f"In {short:.1%} of draws the stock is too small to give the catches, and collapses. "
            f"They are kept here, with at most {MAX_RATE:.0%} caught in a year. A fit rules them "
            "out, whatever the indices say."
        )
        notes = ["The catches are taken as known, and are removed from the stock."]
        return PriorDraws(draws.drop_vars("q", errors="ignore"), notes, [collapse] * (short > 0))

    def _run(self, K: Floats, MSYR: Floats, initial: Floats, luck: Floats) -> Floats:
        """Depletion in each year that `luck` has a process error for, with years first."""
        path = [np.clip(initial * luck[0], _TRACE, 1 / _TRACE)]
        for catch, factor in zip(self._stock.catch, luck[1:], strict=False):
            now = path[-1]
            left = now * (1 + growth_rate(now, MSYR, self._stock.options.shape))
            left -= np.minimum(catch / K, MAX_RATE * now)
            path.append(np.clip(left * factor, _TRACE, 1 / _TRACE))
        return np.array(path)

    def _K_through(self, abundance: Floats, MSYR: Floats, initial: Floats, luck: Floats) -> Floats:
        """The K that leads to this abundance in the reference year, by bisection."""
        luck = luck[: (self._stock.reference or 0) + 1]
        low, high = abundance * _TRACE, abundance / _TRACE
        for _ in range(50):
            K = np.sqrt(low * high)
            too_large = K * self._run(K, MSYR, initial, luck)[-1] > abundance
            low, high = np.where(too_large, low, K), np.where(too_large, K, high)
        return high
