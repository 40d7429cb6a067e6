"""A delay-difference model that is ready to sample."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import gammaln

from sandlance.arrays import Floats
from sandlance.config.priors import resolve_priors
from sandlance.engines.base import Point, Sampler
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, ProcessProblem, Refinable, Tables, Tuning
from sandlance.models.delay_difference import sampler
from sandlance.models.delay_difference.ages import AGE_CLASSES
from sandlance.models.delay_difference.config import STAGES, DelayDifferenceConfig
from sandlance.models.delay_difference.data import prepare_stock
from sandlance.models.delay_difference.predation import WithPredators
from sandlance.models.delay_difference.priors import (
    BY_PREDATOR,
    catch_cv,
    check_errors_remain,
    define_parameters,
    unit_warnings,
    unused_parameters,
)
from sandlance.models.delay_difference.process import StockProcess
from sandlance.models.delay_difference.results import (
    consumption_draws,
    derive,
    scenario_biology,
    yearly_rate,
)
from sandlance.models.delay_difference.stan_data import stan_data
from sandlance.models.metric import measured_metric
from sandlance.models.process import Process, State, Values, by_chain, flat, flat_values
from sandlance.models.surveys import Survey, surveys_of
from sandlance.models.years import start_warnings
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run

#: The states' names in a run, and the paper's symbols, which the Stan program uses.
_STATES = {
    "adult_biomass": "B_A",
    "juvenile_biomass": "B_J",
    "adult_numbers": "N_A",
    "juvenile_numbers": "N_J",
}
_RATES = {"adult": "F_A", "juvenile": "F_J"}


class DelayDifference(ProcessProblem, Refinable):
    program = "delay_difference"

    def __init__(self, config: DelayDifferenceConfig, tables: Tables) -> None:
        self.stock = stock = prepare_stock(config, tables)
        self.definitions = define_parameters(stock, config.priors)
        self.priors = resolve_priors(config.priors, self.definitions, unused_parameters(stock))
        check_errors_remain(stock, self.priors)
        self.warnings = [
            *start_warnings(tables["catch"], stock.options.first_year, stock.options.start),
            *unit_warnings(stock, self.priors),
        ]
        self.notes = list(stock.notes)
        if stock.options.catch_cv is None and (cv := catch_cv(stock, self.priors)):
            self.notes.append(f"No options.catch_cv was given, so it is assumed to be {cv}.")
        self.data = stan_data(stock, self.priors, list(self.definitions))
        self.data |= sampler.stan_data(stock, self.priors)

        # Balancing spares annual fishing most of its divergences. With rates by period there are
        # none to spare, and steps can be long enough for a trajectory to turn after 15.
        if stock.annual:
            self.tuning = Tuning(warmup=250, draws=1500, adapt_delta=0.95, balanced=True)
        else:
            self.tuning = Tuning(warmup=250, draws=1200, adapt_delta=0.7)

        self.parameters = []
        for name in self.priors:
            if stock.annual and name in ("F_adult", "F_juvenile"):
                self.parameters.append(f"{name}_typical")
            self.parameters += [name, "K_J", "f"] if name == "K_A" else [name]
        by_year = "" if stock.annual else "_by_year"
        self.trajectories = {name: name for name in _STATES}
        self.trajectories |= {f"F_{stage}": f"F_{stage}{by_year}" for stage in STAGES}
        if stock.predators:
            eaten = ("consumption", "consumption_by_predator", "eaten_share")
            self.trajectories |= {name: name for name in eaten}

    def start(self, rng: np.random.Generator) -> Point:
        found = sampler.starts(self.stock, self.priors, self.data, rng)
        return {name: value for name, (value, _) in found.items()}

    def launch(
        self, program: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats]:
        points = [self.start(rng) for _ in range(chains)]
        return points, sampler.first_metric(sampler.starts(self.stock, self.priors, self.data, rng))

    def refine(
        self, program: Sampler, changes: Mapping[str, Floats], draws: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        data = {**self.data, **changes}
        state_slopes, moved = sampler.decorrelate_states(program, data, draws)
        slopes, moved = sampler.decorrelate(data["slopes"], moved)
        changes = {"slopes": slopes, "state_slopes": state_slopes}
        return changes, moved, measured_metric(moved, self.priors)

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        stock, parts = self.stock, self._observed(variables)
        fitted, log_sd = (
            np.concatenate([np.broadcast_to(part[i], part[1].shape) for part in parts], axis=-1)
            for i in (1, 2)
        )
        draws, log_likelihood = self.named_draws(variables), variables["log_lik"].copy()
        if len(counts := stock.surveys.to_numpy()):
            years = stock.surveys.index
            draws["age_shares"] = labelled(variables["p"], survey_year=years, age=AGE_CLASSES)
            # Stan leaves out the multinomial coefficients, which are constants.
            coefficients = gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
            log_likelihood[..., np.isnan(log_sd[0, 0])] += coefficients
        return build_posterior(
            draws,
            log_prior=variables["lprior"],
            observations=pd.concat([part[0] for part in parts], ignore_index=True),
            log_likelihood=log_likelihood,
            fitted=fitted,
            log_sd=log_sd,
            rng=rng,
        )

    def named_draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        """The parameters and the stock, as the group `posterior` has them."""
        stock = self.stock

        def where_caught(values: Floats) -> xr.DataArray:
            by_year = labelled(values, year=stock.years)
            return by_year.where(by_year["year"].isin(stock.catch_years))

        draws = {name: labelled(variables[k], year=stock.years) for name, k in _STATES.items()}
        draws["q"] = labelled(variables["q"], series=stock.series)
        if stock.options.index_variance == "shared":
            draws["sigma_index"] = labelled(variables["sigma_index"][..., 0])
        else:
            draws["sigma_index"] = labelled(variables["sigma_index"], series=stock.series)
        for stage, symbol in _RATES.items():
            name = f"F_{stage}"
            draws[self.trajectories[name]] = where_caught(variables[symbol])
            if name not in self.priors:
                continue
            rates = variables[f"{symbol}_period"]
            if stock.annual:
                draws[f"{name}_typical"] = labelled(rates[..., 0])
            else:
                by_period = labelled(rates, period=stock.fished_periods(stage))
                draws[name] = by_period.reindex(period=stock.period.unique(), fill_value=0.0)
        if stock.predators:
            for name in (name for name in BY_PREDATOR if name in self.priors):
                draws[name] = labelled(variables[name], predator=stock.predators.names)
            draws["eaten_share"] = where_caught(variables["eaten_share"])
        draws = {k: labelled(variables[k]) for k in self.parameters if k not in draws} | draws
        if stock.predators:
            biology = self._process(xr.Dataset(draws)).first
            assert isinstance(biology, WithPredators)
            draws |= consumption_draws(xr.Dataset(draws), biology, stock.predators)
        return draws

    def simulated_draws(self, given: Values, past: State, chains: int) -> xr.Dataset:
        """`named_draws` for the parameters of a `StockProcess`, and the states that it had."""
        process, (N_A, B_A, N_J) = StockProcess(self.stock, given), past
        f = process.first.steady().f
        values = {**given, "N_A": N_A, "B_A": B_A, "N_J": N_J, "B_J": given["w0"] * N_J}
        values |= {"f": f, "K_J": f * given["K_A"]}
        values["eaten_share"] = 1 - process.natural_survival(past) / given["S_A"]
        for stage, symbol in _RATES.items():
            values[symbol] = given[f"F_{stage}_by_year"]
            values[f"{symbol}_period"] = given.get(f"F_{stage}", np.empty(0))
        variables = {name: by_chain(x, chains) for name, x in values.items() if x.size}
        return xr.Dataset(self.named_draws(variables))

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        return surveys_of(self.stock.indices, draws["sigma_index"], self.stock.years[-1])

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        values = self._values(draws)
        found = scenario_biology(StockProcess(self.stock, values), self.stock, draws)
        return {name: StockProcess(self.stock, values, each) for name, each in found.items()}

    def states(self, draws: xr.Dataset) -> State:
        names = ("adult_numbers", "adult_biomass", "juvenile_numbers")
        return tuple(flat(draws[name]) for name in names)

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        return derive(self.stock, scenario_biology(self._process(draws), self.stock, draws), draws)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.delay_difference.figures import fit_figures  # `msy` draws none

        return fit_figures(run, self.stock, self.priors, self.parameters)

    def _values(self, draws: xr.Dataset) -> dict[str, Floats]:
        rates = {f"F_{stage}_by_year": flat(yearly_rate(draws, stage)) for stage in STAGES}
        return flat_values(draws.drop_dims("year")) | rates

    def _process(self, draws: xr.Dataset) -> StockProcess:
        return StockProcess(self.stock, self._values(draws))

    def _observed(
        self, variables: Mapping[str, Floats]
    ) -> list[tuple[pd.DataFrame, Floats, Floats]]:
        """Each kind of observation, in the order of log_lik: its rows, median and log sd."""
        stock = self.stock

        def rows(table: str, series: Any, values: pd.Series) -> pd.DataFrame:
            columns = {"series": series, "year": values.index, "value": values.to_numpy()}
            return pd.DataFrame({"table": table, **columns})

        index = stock.indices.set_index("year")
        indices = rows("indices", index["series"].to_numpy(), index["value"])
        catches = pd.concat([rows("catch", stage, stock.fished(stage)) for stage in STAGES])
        parts = [
            (indices, variables["I_hat"], variables["index_sd"]),
            (catches, variables["Y_hat"], variables["catch_sd"][..., None]),
        ]
        if len(stock.ratios):
            ratios = rows("ages", "age 1 over age 2+", stock.ratios)
            parts.append((ratios, variables["age_ratio_hat"], variables["sigma_ages"][..., None]))
        if len(stock.surveys):
            sizes = rows("ages", "ages in the survey", stock.surveys.sum(axis=1))
            blank = np.full(variables["p"].shape[:3], np.nan)
            parts.append((sizes, blank, blank))
        if stock.predators:
            seen = stock.predators.observed.set_index("year")
            eaten = rows("consumption", seen["predator"].to_numpy(), seen["consumption"])
            parts.append((eaten, variables["consumption_hat"], variables["consumption_sd"]))
        return parts
