"""Fitting the delay-difference model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from sandlance.config.schema import bad_key
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, Tables
from sandlance.models.delay_difference.config import DelayDifferenceConfig, Predation
from sandlance.models.delay_difference.life import PARAMETERS, Life, scenarios
from sandlance.models.delay_difference.results import scenario_warnings, stock_results
from sandlance.models.delay_difference.stock_problem import StockProblem
from sandlance.models.dynamics import flat
from sandlance.results.run import Run
from sandlance.results.summary import interval, rounded


class DelayDifference(StockProblem):
    program = "delay_difference"

    def __init__(self, config: DelayDifferenceConfig, tables: Tables) -> None:
        super().__init__(config, tables)
        self.predation = config.predation
        years = self.stock.years
        if self.predation is not None and self.predation.year not in years:
            raise bad_key(
                "predation.year",
                f"found {self.predation.year}. Use a year from {years[0]} to {years[-1]}.",
            )

    def lives(self, draws: xr.Dataset) -> dict[str, Life]:
        base = Life.of({name: flat(draws[name]) for name in PARAMETERS})
        if self.predation is None:
            return scenarios(base, None, None)
        N_reference = flat(draws["adult_numbers"].sel(year=self.predation.year))
        return scenarios(base, np.array(self._R(draws, self.predation)), N_reference)

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        found = stock_results(draws, self.stock, self.units, self.lives(draws))
        if self.predation is None:
            return found
        R = self._R(draws, self.predation)
        linear, constant = (
            interval(100 * found.draws["MSY_change"].sel(scenario=name), "%")
            for name in ("linear", "constant")
        )
        findings = [
            f"Predators ate {self.predation.consumption:,.6g} {self.units.biomass} in "
            f"{self.predation.year}: a share R = {rounded(R)} of that year's median adult biomass.",
            f"Without them MSY would rise by {linear} if they eat a fixed share of the stock "
            f"(linear), or by {constant} if they eat a fixed number (constant).",
        ]
        warnings = scenario_warnings(flat(draws["S_A"]), np.array(R))
        return replace(
            found, findings=found.findings + findings, warnings=found.warnings + warnings
        )

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.delay_difference import figures  # slow, and `msy` draws none

        yield from figures.stock_figures(run, self.priors, self.parameters, self.units)
        yield figures.msy_figure(run, self.units)
        yield figures.capacity_figure(run, self.predation)

    @staticmethod
    def _R(draws: xr.Dataset, predation: Predation) -> float:
        """As the paper takes it: one value for all draws, from the median biomass."""
        return predation.consumption / float(
            draws["adult_biomass"].sel(year=predation.year).median()
        )
