"""The delay-difference model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_prior,
    draw_priors,
    observed_after,
    with_values,
)
from sandlance.models.delay_difference.ages import as_ages_table, with_ages
from sandlance.models.delay_difference.biology import TINY
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.priors import labels
from sandlance.models.delay_difference.problem import DelayDifference
from sandlance.models.delay_difference.process import StockProcess, draw_rates
from sandlance.models.delay_difference.results import overall_rate
from sandlance.models.process import normal_noise, run_history
from sandlance.tables.spec import Table


class StockChecks(Checks):
    lifespan = "short"

    def __init__(self, problem: DelayDifference) -> None:
        self.problem, self._stock = problem, problem.stock
        self.series_ahead = observed_after(self._stock.indices, self._stock.catch_years[-1])
        if self._stock.annual:
            self.untestable = {"catch": "Each catch is fitted by a fishing rate of its own."}

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        unit = self._stock.units.biomass
        return [
            Trajectory("adult_biomass", f"Adult biomass ({unit})", draws["adult_biomass"]),
            Trajectory("F", "Fishing rate (share of both stages caught)", overall_rate(draws)),
        ]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        super().end_in(config, year, tables)
        options = config["options"]
        if "periods" in options:
            options["periods"] = [first for first in options["periods"] if first <= year]
        if not (self._stock.filled.query("rule == 'split'")["year"] <= year).any():
            options.pop("split_years", None)
        config.pop("predation", None)  # it shapes only the scenarios

    def replicate(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        catches = drawn[drawn["table"] == "catch"]
        totals = catches.groupby(["table", "year"], as_index=False)["value"].sum()
        drawn = pd.concat([drawn, totals.assign(series="unsplit")])
        observed = super().replicate(tables, drawn, truth, rng)
        for name, series in (("catch", "stage"), ("consumption", "predator")):
            if name in tables:
                frame = tables[name].frame
                observed[name] = with_values(frame, drawn, name, series=series, value=name)
        if len(self._stock.ratios):
            ages = with_ages(tables["ages"])
            ratios = drawn[drawn["table"] == "ages"].set_index("year")["value"]
            change = ages["year"].map(ratios / self._stock.ratios).where(ages["age"] == 1)
            observed["ages"] = tables["ages"].frame.assign(value=ages["value"] * change.fillna(1))
        elif len(self._stock.surveys):
            observed["ages"] = as_ages_table(self._stock.sample_ages(truth["age_shares"], rng))
        return observed

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        stock, count = self._stock, shape[0] * shape[1]
        values = draw_priors(self.problem.priors, labels(stock), count, rng)
        notes = self._use_weights(values, rng)
        for stage in STAGES:
            rates = draw_rates(stock, stage, stock.fished_periods(stage), values, rng)
            values[f"F_{stage}_by_year"] = rates
        process = StockProcess(stock, values)
        noise, limits = normal_noise(process, count, rng), (TINY**0.5, TINY**-0.5)
        past = run_history(process, stock.years, noise, limits)
        notes.append(
            "The fishing rates come from their priors. The catches say only when there was fishing."
        )
        return PriorDraws(self.problem.simulated_draws(values, past, shape[0]), notes)

    def _use_weights(self, values: dict[str, Floats], rng: np.random.Generator) -> list[str]:
        """Default priors leave growth wholly to the weights, so their estimates stand in."""
        growth, priors, used = self._stock.growth, self.problem.priors, []
        for name, i in (("w0", 0), ("w1", 1), ("rho", 3), ("alpha", 2)):
            prior = priors[name]
            if prior.is_default:
                shift = growth.central_weight * values["rho"] if name == "alpha" else 0
                error = growth.error[i]
                mean = np.clip(growth.estimate[i] - shift, -5 * error, prior.upper + 5 * error)
                unit = Prior(
                    "normal", 0, 1, (prior.lower - mean) / error, (prior.upper - mean) / error, ""
                )
                values[name] = mean + error * draw_prior(unit, values[name].shape, rng)
                used.append(name)
        note = f"The weights' estimates stand in for the flat default priors of {', '.join(used)}."
        return [note] if used else []
