"""What fits of the delay-difference and predation models share: data, starts and labels."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter, resolve_priors
from sandlance.engines.base import Point, Sampler
from sandlance.models.base import Problem, Refinable, Tables, Tuning
from sandlance.models.delay_difference.ages import AGE_CLASSES
from sandlance.models.delay_difference.config import STAGES, StockConfig
from sandlance.models.delay_difference.coupling import no_coupling, recouple
from sandlance.models.delay_difference.guides import build_guides
from sandlance.models.delay_difference.life import Life
from sandlance.models.delay_difference.priors import (
    catch_cv,
    check_errors_remain,
    define_parameters,
    unit_warnings,
    unused_parameters,
)
from sandlance.models.delay_difference.projection import StockDynamics
from sandlance.models.delay_difference.stan_data import stock_data
from sandlance.models.delay_difference.starts import (
    Starts,
    first_metric,
    measured_metric,
    stock_starts,
)
from sandlance.models.delay_difference.stock import prepare_stock
from sandlance.models.dynamics import Dynamics, Projectable
from sandlance.models.years import start_warnings
from sandlance.results.posterior import build_posterior, labelled

_STATES = ("adult_biomass", "juvenile_biomass", "adult_numbers", "juvenile_numbers")


class StockProblem(Problem, Projectable, Refinable):
    def __init__(self, config: StockConfig, tables: Tables) -> None:
        self.stock = stock = prepare_stock(config.options, tables)
        self.units = config.units
        self.definitions = self.define(config.priors)
        self.priors = resolve_priors(config.priors, self.definitions, self.unused())
        check_errors_remain(stock, self.priors)
        self.warnings = [
            *start_warnings(tables["catch"], stock.options.first_year, stock.options.start),
            *unit_warnings(stock, self.priors),
        ]
        self.notes = list(stock.notes)
        if stock.options.catch_cv is None and (cv := catch_cv(stock, self.priors)):
            self.notes.append(f"No options.catch_cv was given, so it is assumed to be {cv}.")
        self.growth_guess = {
            name: float(self.priors[name].quantile(0.5)) for name in ("w0", "w1", "rho")
        } | stock.growth.known()
        self.data = stock_data(stock, self.priors, list(self.definitions))
        self.data |= build_guides(stock, self.growth_guess["w0"], self.growth_guess["w1"])
        self.data |= no_coupling(self.priors, self.data)

        # Balancing spares annual fishing most of its divergences. With rates by period there are
        # none to spare, and it halves the trajectories and the ESS for each second.
        if stock.annual:
            self.tuning = Tuning(warmup=250, draws=1500, adapt_delta=0.95, balanced=True)
        else:
            self.tuning = Tuning(warmup=250, draws=1000)

        self.parameters = []
        for name in self.priors:
            if stock.annual and name in ("F_adult", "F_juvenile"):
                self.parameters.append(f"{name}_typical")
            self.parameters += [name, "K_J", "f"] if name == "K_A" else [name]
        by_year = "" if stock.annual else "_by_year"
        self.trajectories = {name: name for name in _STATES}
        self.trajectories |= {f"F_{stage}": f"F_{stage}{by_year}" for stage in STAGES}

    def define(self, given: Mapping[str, Any]) -> dict[str, Parameter]:
        return define_parameters(self.stock, given)

    def unused(self) -> dict[str, str]:
        return unused_parameters(self.stock)

    @abstractmethod
    def lives(self, draws: xr.Dataset) -> Mapping[str, Life]:
        """The stock under each predator scenario, `base` first, over the flattened draws."""

    def last_life(self, draws: xr.Dataset) -> Life:
        """The stock as it was in the last fitted year."""
        return self.lives(draws)["base"]

    def dynamics(self, draws: xr.Dataset) -> dict[str, Dynamics]:
        fitted, unit = self.last_life(draws), self.units.biomass
        found: dict[str, Dynamics] = {
            name: StockDynamics(life, fitted, draws, self.stock, unit)
            for name, life in self.lives(draws).items()
        }
        for scenario in found.values():
            scenario.unfished = found["base"].unfished
        return found

    def starts(self, rng: np.random.Generator) -> Starts:
        return stock_starts(self.stock, self.priors, self.data, self.growth_guess, rng)

    def start(self, rng: np.random.Generator) -> Point:
        return {name: value for name, (value, _) in self.starts(rng).items()}

    def launch(
        self, sampler: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats]:
        return [self.start(rng) for _ in range(chains)], first_metric(self.starts(rng))

    def refine(
        self, changes: Mapping[str, Floats], draws: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        coupling, moved = recouple(changes.get("coupling", self.data["coupling"]), draws)
        return {"coupling": coupling}, moved, measured_metric(moved, self.priors)

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        parts = self.observed(variables)
        fitted, log_sd = (
            np.concatenate([np.broadcast_to(part[i], part[1].shape) for part in parts], axis=-1)
            for i in (1, 2)
        )
        observations = pd.concat([part[0] for part in parts], ignore_index=True)
        # Stan leaves out the multinomial coefficients, which are constants.
        counts = self.stock.surveys.to_numpy()
        coefficient = np.zeros(len(observations))
        is_survey = observations["series"].eq("ages in the survey") & observations["table"].eq(
            "ages"
        )
        coefficient[is_survey] = gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
        return build_posterior(
            self.draws(variables),
            log_prior=variables["lprior"],
            observations=observations,
            log_likelihood=self.log_likelihood(variables) + coefficient,
            fitted=np.exp(fitted),
            log_sd=log_sd,
            rng=rng,
        )

    def log_likelihood(self, variables: Mapping[str, Floats]) -> Floats:
        return variables["log_lik"]

    def draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        """The variables of the group `posterior`."""
        stock = self.stock
        draws = {name: labelled(variables[name], year=stock.years) for name in _STATES}
        draws["q"] = labelled(variables["q"], series=stock.series)
        if stock.options.index_variance == "shared":
            draws["sigma_index"] = labelled(variables["sigma_index"][..., 0])
        else:
            draws["sigma_index"] = labelled(variables["sigma_index"], series=stock.series)
        for stage in STAGES:
            name = f"F_{stage}"
            draws[self.trajectories[name]] = self.where_caught(variables[name])
            if name not in self.priors:
                continue
            rates = variables[f"{name}_period"]
            if stock.annual:
                draws[f"{name}_typical"] = labelled(rates[..., 0])
            else:
                starts = stock.period.unique()
                padded = np.zeros((*rates.shape[:2], len(starts)))
                padded[..., np.isin(starts, stock.fished_periods(stage))] = rates
                draws[name] = labelled(padded, period=starts)
        if len(stock.surveys):
            shares = variables["fitted_shares"]
            draws["age_shares"] = labelled(shares, survey_year=stock.surveys.index, age=AGE_CLASSES)
        scalars = [k for k in self.parameters if k not in draws and variables[k].ndim == 2]
        return {name: labelled(variables[name]) for name in scalars} | draws

    def where_caught(self, values: Floats) -> xr.DataArray:
        """Draws by year of what depends on that year's catch: NaN where that is unknown."""
        by_year = labelled(values, year=self.stock.years)
        return by_year.where(by_year["year"].isin(self.stock.catch_years))

    def observed(
        self, variables: Mapping[str, Floats]
    ) -> list[tuple[pd.DataFrame, Floats, Floats]]:
        """Each kind of observation, in the order of log_lik: its rows, log median and log sd."""
        stock = self.stock

        def rows(table: str, series: Any, values: pd.Series) -> pd.DataFrame:
            columns = {"series": series, "year": values.index, "value": values.to_numpy()}
            return pd.DataFrame({"table": table, **columns})

        index = stock.indices.set_index("year")
        catches = pd.concat([rows("catch", stage, stock.fished(stage)) for stage in STAGES])
        parts = [
            (
                rows("indices", index["series"].to_numpy(), index["value"]),
                variables["log_fitted_index"],
                variables["index_sd"],
            ),
            (catches, variables["log_fitted_catch"], variables["catch_sd"][..., np.newaxis]),
        ]
        if len(stock.ratios):
            ratios = rows("ages", "age 1 over age 2+", stock.ratios)
            sd = variables["sigma_ages"][..., np.newaxis]
            parts.append((ratios, variables["log_fitted_ratio"], sd))
        if len(stock.surveys):
            blank = np.full(variables["fitted_shares"].shape[:3], np.nan)
            parts.append(
                (rows("ages", "ages in the survey", stock.surveys.sum(axis=1)), blank, blank)
            )
        return parts
