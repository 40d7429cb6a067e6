"""The delay-difference model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.delay_difference.ages import AGE_CLASSES, with_ages
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.life import TINY, Fish, Life
from sandlance.models.delay_difference.results import overall_rate
from sandlance.models.delay_difference.stock_problem import StockProblem
from sandlance.models.dynamics import flat
from sandlance.models.history import (
    Course,
    History,
    PriorDraws,
    Shape,
    draw_prior,
    observed_after,
    state_ahead,
    with_values,
)
from sandlance.tables.spec import Table

_STATES = ("adult_numbers", "adult_biomass", "juvenile_numbers")


class StockHistory(History):
    lifespan = "short"

    def __init__(self, problem: StockProblem) -> None:
        self._problem, self._stock = problem, problem.stock
        self.series_ahead = observed_after(problem.stock.indices, problem.stock.catch_years[-1])
        if self._stock.annual:
            self.untestable = {"catch": "Each catch is fitted by a fishing rate of its own."}

    def courses(self, draws: xr.Dataset) -> list[Course]:
        unit = self._problem.units.biomass
        return [
            Course("adult_biomass", f"Adult biomass ({unit})", draws["adult_biomass"]),
            Course("F", "Fishing rate (share of both stages caught)", overall_rate(draws)),
        ]

    def end_in(self, config: dict[str, Any], year: int) -> None:
        options = config["options"]
        if "periods" in options:
            options["periods"] = [first for first in options["periods"] if first <= year]
        if not (self._stock.filled.query("rule == 'split'")["year"] <= year).any():
            options.pop("split_years", None)
        config.pop("predation", None)  # it shapes only the scenarios

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        stock = self._problem.dynamics(draws)["base"]
        _, adults, juveniles = state_ahead(stock, whole["catch"])
        biomass = {"adult": adults, "juvenile": flat(draws["w0"]) * juveniles}
        stages = self._stock.indices.groupby("series")["stage"].first()
        return {k: flat(draws["q"].sel(series=k)) * biomass[stage] for k, stage in stages.items()}

    def observe(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        catches = drawn[drawn["table"] == "catch"]
        totals = catches.groupby(["table", "year"], as_index=False)["value"].sum()
        catches = pd.concat([catches, totals.assign(series="unsplit")])
        observed = super().observe(tables, drawn, truth, rng)
        observed["catch"] = with_values(
            tables["catch"].frame, catches, "catch", series="stage", value="catch"
        )
        if len(self._stock.ratios):
            ages = with_ages(tables["ages"])
            ratios = drawn[drawn["table"] == "ages"].set_index("year")["value"]
            change = ages["year"].map(ratios / self._stock.ratios).where(ages["age"] == 1)
            observed["ages"] = tables["ages"].frame.assign(value=ages["value"] * change.fillna(1))
        elif len(surveys := self._stock.surveys):
            shares = truth["age_shares"].to_numpy()
            sizes = surveys.sum(axis=1).round().astype(int)
            counts = rng.multinomial(sizes, shares / shares.sum(axis=1, keepdims=True))
            wide = pd.DataFrame(counts, index=surveys.index.rename("year"), columns=AGE_CLASSES)
            observed["ages"] = wide.reset_index().melt("year", var_name="age")
        return observed

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        count, priors = shape[0] * shape[1], self._problem.priors
        values = {
            name: draw_prior(prior, (*self._axes().get(name, ()), count), rng)
            for name, prior in priors.items()
        }
        notes = self._use_weights(values, rng)
        for stage in STAGES:
            if f"F_{stage}" in values:
                values[f"F_{stage}_period"] = values[f"F_{stage}"]
            values[f"F_{stage}"] = self._rates(stage, values, rng)
        values |= self._run(values, self._lives(values), rng)
        values["fitted_shares"] = np.zeros((len(AGE_CLASSES), len(self._stock.surveys), count))
        variables = {name: x.T.reshape(*shape, *x.T.shape[1:]) for name, x in values.items()}
        draws = xr.Dataset(self._problem.draws(variables))
        notes.append(
            "The fishing rates come from their priors. The catches say only when there was fishing."
        )
        return PriorDraws(draws.drop_dims(["survey_year", "age"], errors="ignore"), notes)

    def _axes(self) -> dict[str, tuple[int]]:
        """The length of each parameter that is a vector."""
        stock = self._stock
        errors = 1 if stock.options.index_variance == "shared" else len(stock.series)
        rates = {f"F_{stage}": (len(stock.fished_periods(stage)),) for stage in STAGES}
        return rates | {"q": (len(stock.series),), "sigma_index": (errors,)}

    def _lives(self, values: Mapping[str, Floats]) -> Callable[[int], Life]:
        """The life that holds in year t, counted from 0."""
        life = Life.of(values)
        return lambda t: life

    def _use_weights(self, values: dict[str, Floats], rng: np.random.Generator) -> list[str]:
        """Default priors leave growth wholly to the weights, so their estimates stand in."""
        growth, priors, used = self._stock.growth, self._problem.priors, []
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

    def _rates(self, stage: str, values: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
        """(year, draw)."""
        stock = self._stock
        rates = np.zeros((len(stock.years), len(values["S_A"])))
        fished = (stock.catch[stage] > 0).to_numpy()
        if fished.any():
            period = np.searchsorted(stock.fished_periods(stage), stock.period[fished])
            rates[fished] = values[f"F_{stage}_period"][period]
            if stock.annual:
                rates[fished] = expit(rng.normal(logit(rates[fished]), values[f"sigma_F_{stage}"]))
        return rates

    def _run(
        self, values: Mapping[str, Floats], life_in: Callable[[int], Life], rng: np.random.Generator
    ) -> dict[str, Floats]:
        """The states as (year, draw), and what else the program works out from the parameters."""
        life = life_in(0).steady()
        unfished = life.equilibrium(0.0, 0.0)
        adult, juvenile = (values.get(f"start_{stage}", 1.0) for stage in STAGES)
        fish = Fish(
            adult * unfished.adults, adult * unfished.biomass, juvenile * unfished.juveniles
        )
        sigmas = np.array([values[f"sigma_{stage}"] for stage in STAGES])
        rows, F_A, F_J = [], np.zeros(1), np.zeros(1)
        for t in range(len(self._stock.years)):
            factors = np.exp(np.clip(sigmas * rng.standard_normal(sigmas.shape), -50, 50))
            fish = Fish(*np.clip(life.advance(fish, F_A, F_J, *factors), TINY**0.5, TINY**-0.5))
            life, F_A, F_J = life_in(t), values["F_adult"][t], values["F_juvenile"][t]
            rows.append(
                [*fish, life.w0 * fish.juveniles, 1 - life.adult_survival(fish, F_A) / life.S_A]
            )
        names = (*_STATES, "juvenile_biomass", "eaten_share")
        states = dict(zip(names, np.swapaxes(rows, 0, 1), strict=True))
        return states | {"f": life.f, "K_J": life.f * life.K_A}
