"""The production model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import fixed
from sandlance.config.projection import MAX_RATE
from sandlance.errors import InputError
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_prior,
    forget_series,
    observed_after,
)
from sandlance.models.process import by_chain, run_history
from sandlance.models.production.priors import growth_prior, size_prior
from sandlance.models.production.problem import ProductionProblem
from sandlance.models.production.process import ProductionProcess
from sandlance.tables.spec import Table

#: Under the priors, depletion is kept between this and its inverse.
_TRACE = 1e-9


class ProductionChecks(Checks):
    def __init__(self, problem: ProductionProblem) -> None:
        self.problem, self._stock = problem, problem.stock
        self.series_ahead = observed_after(self._stock.indices.frame, self._stock.catch_years[-1])

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        return [
            Trajectory("abundance", f"Abundance ({self._stock.unit})", draws["abundance"]),
            Trajectory("F", "Fishing rate (share caught a year)", draws["F"]),
        ]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        reference, options = self._stock.options.reference_year, config["options"]
        if reference is not None and reference > year:
            raise InputError(f"the prior is on the abundance in {reference}, a later year.")
        if "last_year" in options:
            options["last_year"] = year
        for key in ("drop", "absolute"):
            forget_series(options, key, tables["indices"].frame)

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        stock, priors, count = self._stock, self.problem.priors, [shape[0] * shape[1]]
        growth, to_MSYR = growth_prior(priors, stock.options.shape)
        values = {
            "MSYR": to_MSYR * draw_prior(growth, count, rng),
            "K": draw_prior(size_prior(priors), count, rng),
            "initial_depletion": draw_prior(priors.get("initial_depletion", fixed(1)), count, rng),
            "sigma_process": draw_prior(priors.get("sigma_process", fixed(0)), count, rng),
        }
        noise = rng.standard_normal((len(stock.years), 1, *count))
        if stock.reference is not None:
            values["K"] = self._K_through(values["K"], values, noise[: stock.reference + 1])
        values["log_N"] = np.log(self._abundance(values, noise))
        variables = {name: by_chain(x, shape[0]) for name, x in values.items()} | {
            "sigma_index": draw_prior(priors["sigma_index"], (*shape, len(stock.series)), rng)
        }
        draws = xr.Dataset(self.problem.named_draws(variables))
        short = float((draws["F"] > MAX_RATE).any("year").mean())
        draws["F"] = np.minimum(draws["F"], MAX_RATE)
        draws["F_over_F_MSY_by_year"] = draws["F"] / draws["MSYR"]
        collapse = (
            f"In {short:.1%} of draws the stock is too small to give the catches, and collapses. "
            f"They are kept here, with at most {MAX_RATE:.0%} caught in a year. A fit rules them "
            "out, whatever the indices say."
        )
        notes = ["The catches are taken as known, and are removed from the stock."]
        return PriorDraws(draws, notes, [collapse] * (short > 0))

    def _abundance(self, values: dict[str, Floats], noise: Floats) -> Floats:
        """In each year that `noise` has a row for."""
        process, K = ProductionProcess(self._stock, values, MAX_RATE), values["K"]
        years = self._stock.years[: len(noise)]
        return run_history(process, years, iter(noise).__next__, (K * _TRACE, K / _TRACE))[0]

    def _K_through(self, abundance: Floats, values: dict[str, Floats], noise: Floats) -> Floats:
        """The K that leads to this abundance in the reference year, by bisection."""
        low, high = abundance * _TRACE, abundance / _TRACE
        for _ in range(50):
            K = np.sqrt(low * high)
            too_large = self._abundance(values | {"K": K}, noise)[-1] > abundance
            low, high = np.where(too_large, low, K), np.where(too_large, K, high)
        return high
