"""Fitting the age-length model: to a posterior, or to the paper's best fit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import parse_prior, resolve_priors
from sandlance.engines.base import Engine, Point, Progress, Sampler
from sandlance.errors import CannotProjectError
from sandlance.figures.base import Figure
from sandlance.keys import bad_key, ignored_key
from sandlance.models.age_length import priors as parameters
from sandlance.models.age_length import results
from sandlance.models.age_length.config import SEASONS, AgeLengthConfig
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.process import AgeLengthProcess
from sandlance.models.age_length.reweighting import Reweighted, reweight, search_limits
from sandlance.models.age_length.sampler import launch_from_modes
from sandlance.models.base import BestFit, Derived, ProcessProblem, Tables, Tuning
from sandlance.models.process import Process, State
from sandlance.models.surveys import Survey, surveys_of
from sandlance.results.posterior import build_posterior
from sandlance.results.run import Run
from sandlance.results.summary import elements, interval, rounded

_BEST_FIT_STARTS = 3
_COMPONENTS = {"surveys": "Surveys", "lengths": "Lengths", "age_lengths": "Age-lengths"}


class AgeLength(ProcessProblem):
    program = "age_length"
    # Stan keeps the metric that it is given if the warm-up is shorter than 150.
    tuning = Tuning(warmup=100, draws=700, adapt_delta=0.85, metric="dense_e")

    def __init__(self, config: AgeLengthConfig, tables: Tables) -> None:
        least_squares = config.options.method == "reweighting"
        if least_squares:
            _refuse_sampling_keys(config)
            self.best_fit = self._best_fit
        self._has_catches = "catch" in tables
        if config.given("projection") and (least_squares or not self._has_catches):
            lacking = "a best fit" if least_squares else "a fit with no catch table"
            raise ignored_key("projection", f"{lacking} cannot be projected")
        self.design = design = Design(config.options, tables)
        self.definitions = parameters.definitions(design)
        self.priors = resolve_priors(
            config.priors, self.definitions, parameters.unused(design, least_squares=least_squares)
        )
        if all(prior.is_fixed for prior in self.priors.values()):
            raise bad_key("priors", "fix every parameter. Free one, or use `sandlance simulate`.")
        error = self.priors.get("sigma_index")
        if error and error.is_fixed and error.a == 0:
            for row in design.surveys.index[~(design.surveys["cv"] > 0)]:
                raise tables["indices"].error(
                    "this survey has no cv, and priors.sigma_index is 0, so it would have no "
                    "error at all. Give it a cv, or give sigma_index a prior.",
                    row,
                )
        self._bounds = {k: search_limits(p) if least_squares else p for k, p in self.priors.items()}
        self._sizes = parameters.sizes(design)
        self.data = parameters.program_data(design, self._bounds, least_squares=least_squares)
        if not least_squares:
            # Within some 20 years, a stock has forgotten where it started.
            wait = design.surveys["year"].min() - design.years[0]
            self.data["K_shift"] = max(0.0, 1 - wait / 20)
        self.parameters = [*self.priors, "B", "A", "z"]
        self.trajectories = {name: name for name in results.TRAJECTORIES}
        self.notes = design.notes

    def start(self, rng: np.random.Generator, spread: float = 0.3) -> Point:
        """Within `spread` of the default priors' medians, in quantiles, where the priors allow."""
        point = {f"raw_{name}": np.empty(0) for name in self._sizes}
        for name, prior in self._bounds.items():
            if not prior.is_fixed:
                known = self.definitions[name]
                usual = (
                    parse_prior(known.default, known) if isinstance(known.default, str) else prior
                )
                guess = usual.quantile(0.5 + rng.uniform(-spread, spread, self._sizes[name]))
                low, high = prior.quantile(np.array([0.02, 0.98]))
                point[f"raw_{name}"] = prior.unbounded(np.clip(guess, low, high))
        return point

    def launch(
        self, program: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats | None]:
        return launch_from_modes(program, [self.start(rng) for _ in range(chains)], rng)

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        surveys, samples = self.design.surveys, self.design.samples
        counted = samples.assign(
            table=samples["kind"],
            series=np.array(SEASONS)[samples["season"]],
            value=samples["count"],
        )
        observations = pd.concat([surveys.assign(table="indices"), counted])
        not_lognormal = np.full((*variables["K"].shape, len(samples)), np.nan)
        return build_posterior(
            results.named_draws(self.design, self.priors, variables),
            log_prior=variables["lprior"],
            observations=observations,
            log_likelihood=variables["log_lik"],
            fitted=np.concatenate([variables["surveyed"], not_lognormal], axis=-1),
            log_sd=np.concatenate([variables["survey_sd"], not_lognormal], axis=-1),
            rng=rng,
        )

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        design, status = self.design, results.main_results(draws)
        inside = draws["abundance_inside"]
        peak = int(inside.median(["chain", "draw"]).idxmax("year"))
        findings = [
            f"In {design.years[-1]} the whole stock is {interval(100 * status['depletion'], '%')} "
            f"of K, and {interval(status['N_inside'])} whales come into the fished area."
        ]
        if peak != design.years[-1]:
            share = 100 * status["N_inside"] / inside.sel(year=peak)
            findings.append(f"That is {interval(share, '%')} of the number at its peak, in {peak}.")
        headline = results.headline(design, draws)
        if not self.priors["sigma_index"].is_fixed:
            headline["sigma_index"] = "Survey error beyond the CVs (log scale)"
        return Derived(
            headline=headline,
            draws=status,
            status=results.status(draws),
            tables=results.curve_tables(design, draws),
            findings=[*findings, *self._assumptions()],
            warnings=self._warnings(draws),
        )

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.age_length.figures import fit_figures  # slow to import

        return fit_figures(run, self.design, self.priors)

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        return {"base": self._fishery(draws)}

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        rows = self.design.surveys
        return surveys_of(rows, draws["sigma_index"], self.design.years[-1], set(rows["series"]))

    def states(self, draws: xr.Dataset) -> State:
        return self._fishery(draws).history()

    def _fishery(self, draws: xr.Dataset) -> AgeLengthProcess:
        if self.best_fit:
            raise CannotProjectError(
                "This run is a best fit, which has no draws to carry forward, and so can give no "
                'risk. Fit again with options.method = "posterior".'
            )
        if not self._has_catches:
            raise CannotProjectError(
                "This run has no catch table, so it has no fishery to carry forward. Add catch = "
                '"catch.csv" to [data], and fit again.'
            )
        return AgeLengthProcess(self.design, draws)

    def _assumptions(self) -> list[str]:
        held = [f"{name} = {prior.a:g}" for name, prior in self.priors.items() if prior.is_fixed]
        held += ["the same migration every year"] * (self.design.options.migration == "constant")
        return [f"Assumed, not estimated: {', '.join(held)}."] if held else []

    def _warnings(self, draws: xr.Dataset) -> list[str]:
        found = [*self.design.warnings, *results.strains(self.design, draws)]
        if "l50" in draws and ((draws["l50"] > draws["L_inf"]).mean(["chain", "draw"]) > 0.5).any():
            found.append(
                "l50 lies above L_inf, so no whale is fully selected. Read harvestable numbers and "
                "whaling mortality as trends only. If few young whales were taken whatever their "
                'length, try options.selectivity = "age".'
            )
        if self.design.surveys["area"].nunique() == 1 and not self.priors["K"].is_fixed:
            found.append(
                "The surveys cover one area only, so K, depletion and MSY rest largely on the "
                "priors of K, m and m_autumn."
            )
        return found

    def _best_fit(
        self, engine: Engine, rng: np.random.Generator, progress: Progress | None
    ) -> BestFit:
        design = self.design
        filled = design.cells[design.cells["count"] > 0].groupby("kind").size()
        found = reweight(
            lambda weights: engine.build(self.program, self.data | {"weights": weights}),
            [self.start(rng, spread=0), *(self.start(rng) for _ in range(_BEST_FIT_STARTS - 1))],
            {"surveys": len(design.surveys)} | {kind: int(filled[kind]) for kind in design.kinds},
            rng,
            progress,
        )
        draw = results.single_draw(design, self.priors, found.fit.variables)
        tables = results.point_tables(design, draw, self.parameters, "best_fit")
        rows = results.headline_rows(design, draw)
        return BestFit(
            tables=tables | {"reweighting": found.table},
            display=[
                {"header": ["", "Best fit"], "rows": rows, "caption": "The best fit."},
                _table_one(found),
            ],
            findings=[
                "This is a best fit by iterative reweighting, not a posterior: it has no "
                'uncertainty. For the posterior, set options.method = "posterior".',
                *self._assumptions(),
            ],
            warnings=[*self._warnings(draw), *found.warnings, *self._at_limits(draw)],
            shortfalls=found.shortfalls,
            status=results.status(draw),
        )

    def _at_limits(self, draw: xr.Dataset) -> list[str]:
        ends = [
            f"{label} = {rounded(value.item())}"
            for name, prior in self._bounds.items()
            for label, value in elements(draw[[name]])
            if not prior.is_fixed and not _is_well_inside(value.item(), prior.lower, prior.upper)
        ]
        advice = "The data do not settle these, or their priors are too narrow."
        return [f"At a limit of the search: {', '.join(ends)}. {advice}"] if ends else []


def _is_well_inside(value: float, lower: float, upper: float) -> bool:
    margin = 0.01 * min(upper - lower, value)
    return lower + margin < value < upper - margin


def _table_one(found: Reweighted) -> dict[str, Any]:
    labels = {name: f"{label} emphasised" for name, label in _COMPONENTS.items()}
    labels |= {"final": "Final fit", "weight": "Final weight"}
    return {
        "header": ["Sums of squares", *(_COMPONENTS[name] for name in found.table.columns[1:])],
        "rows": [[labels[name], *map(rounded, row)] for name, *row in found.table.to_numpy()],
        "caption": "Sums of squares with each component emphasised, and at the end (Table 1 of "
        "the paper).",
    }


def _refuse_sampling_keys(config: AgeLengthConfig) -> None:
    given = [f"sampler.{key}" for key in sorted(config.sampler.model_fields_set - {"seed"})]
    for key in given + ["options.compositions"] * config.options.given("compositions"):
        raise ignored_key(key, "reweighting fits sums of squares, and draws nothing")
