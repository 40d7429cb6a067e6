"""A catch-at-age model that is ready to sample."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.engines.base import Point, Sampler
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, ProcessProblem, Tables, Tuning
from sandlance.models.catch_at_age.config import CatchAtAgeConfig
from sandlance.models.catch_at_age.data import read_stock
from sandlance.models.catch_at_age.future import chosen_years
from sandlance.models.catch_at_age.history import History
from sandlance.models.catch_at_age.priors import axes, catch_at_age_priors, definitions
from sandlance.models.catch_at_age.process import CatchAtAgeProcess
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.catch_at_age.results import derive, trajectory_labels
from sandlance.models.catch_at_age.sampler import SIGMAS, Approximation
from sandlance.models.catch_at_age.stan_data import stan_data
from sandlance.models.process import Process, State, Values, by_chain, flat, flat_values
from sandlance.models.series import known_variance
from sandlance.models.surveys import Survey, surveys_of
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run

#: The variables of the Stan program that fix the stock's history, beside the parameters.
_STATES = ("log_R", "log_N_initial", "log_walk", "log_change", "survival_error", "selectivity")


class CatchAtAgeProblem(ProcessProblem):
    program = "catch_at_age"
    tuning = Tuning(200, 1000, 0.8)

    def __init__(self, config: CatchAtAgeConfig, tables: Tables) -> None:
        self.stock = stock = read_stock(config, tables)
        chosen_years(stock, config.advice)  # a wrong year is refused now, and not after the fit
        self.definitions = definitions(stock)
        self.priors = catch_at_age_priors(config.priors, stock, self.definitions)
        self.notes, self.warnings = stock.notes, stock.warnings
        self.parameters = [*self.priors, "q"]
        self.trajectories = {name: name for name in trajectory_labels(stock)}

    @cached_property
    def _approximation(self) -> Approximation:
        return Approximation(self.stock, self.priors)

    @cached_property
    def data(self) -> dict[str, Any]:  # type: ignore[override]
        return stan_data(self.stock, self.priors) | self._approximation.for_stan()

    def start(self, rng: np.random.Generator) -> Point:
        rough, start = self._approximation, {}
        for name in (*SIGMAS, "rho"):
            guess = rng.uniform(-0.3, 0.3) if name == "rho" else rough.sigma(name)
            guess = guess * rng.lognormal(0, 0.2, np.shape(guess))
            is_used = name in self.priors
            start[f"free_{name}"] = self.priors[name].start(guess) if is_used else np.empty(0)
        return start | {"raw_states": rng.normal(size=rough.size)}

    def launch(
        self, program: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats | None]:
        starts, rough = [self.start(rng) for _ in range(chains)], self._approximation
        return starts, rough.variances()

    def named_draws(self, values: Values, history: History, chains: int) -> dict[str, xr.DataArray]:
        """The group `posterior`, from the parameters in `values` and the stock that they had."""
        grid, vectors, draws = self.stock.grid, axes(self.stock), {}
        for name in filter(values.__contains__, self.parameters):
            coords = dict([vectors[name]]) if name in vectors else {}
            draws[name] = labelled(by_chain(values[name], chains), **coords)
        for name, yearly in history.trajectories().items():
            draws[name] = labelled(by_chain(yearly, chains), year=grid.years)
        # These two are most of a run, so have single precision. `by_chain` reverses their axes.
        numbers, F = (by_chain(x.astype(np.float32), chains) for x in (history.numbers, history.F))
        return draws | {
            "numbers": labelled(numbers, age=grid.ages, year=grid.years),
            "F": labelled(F, age=grid.ages, season=grid.seasons, year=grid.years),
        }

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        stock, (chains, length) = self.stock, variables["lprior"].shape
        height, scale = CURVES[stock.options.recruitment]
        in_stan = {name: name for name in (*self.priors, *_STATES, "log_q")}
        in_stan |= {height: "R_height"} | ({scale: "ssb_scale"} if scale else {})
        values = {
            name: flat(xr.DataArray(variables.get(theirs, np.empty((chains, length, 0)))))
            for name, theirs in in_stan.items()
        }
        values["q"] = np.exp(values["log_q"])
        history, rows = History.from_states(stock, values), stock.observations
        fitted = by_chain(history.expected(values["q"]), chains)
        draws = self.named_draws(values, history, chains)
        del history  # it is large
        sd, observed = by_chain(self.error_sd(values), chains), rows["value"].to_numpy()
        return build_posterior(
            draws,
            log_prior=variables["lprior"],
            observations=rows,
            log_likelihood=-0.5 * (np.log(observed / fitted) / sd) ** 2
            - np.log(np.sqrt(2 * np.pi) * sd * observed),
            fitted=fitted,
            log_sd=sd,
            rng=rng,
        )

    def error_sd(self, values: Values) -> Floats:
        """The log-scale sd of each observation, as (observation, draw)."""
        caught, seen = self.stock.catches.fitted, self.stock.surveys.fitted
        own = values["sigma_survey"][seen["series"].factorize()[0]]
        surveys = np.sqrt(known_variance(seen["cv"])[:, None] + own**2)
        return np.concatenate([values["sigma_catch"][caught["series"].factorize()[0]], surveys])

    def processes(self, draws: xr.Dataset) -> dict[str, CatchAtAgeProcess]:
        values = flat_values(draws[[name for name in (*self.parameters, "F") if name in draws]])
        multiples = self.stock.predator_multiples
        return {name: CatchAtAgeProcess(self.stock, values, k) for name, k in multiples.items()}

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        return dict(self.processes(draws))

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        return surveys_of(self.stock.surveys.fitted, draws["sigma_survey"], self.stock.years[-1])

    def states(self, draws: xr.Dataset) -> State:
        process = self.processes(draws)["base"]
        return process.fitted_states(flat(draws["numbers"]), flat(draws["ssb"]))

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        return derive(self.stock, self.priors, draws, self.processes(draws), rng)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.catch_at_age.figures import fit_figures

        return fit_figures(run, self.stock, self.priors)
