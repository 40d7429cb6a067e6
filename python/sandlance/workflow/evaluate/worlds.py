"""The worlds in which the rules must work: each trial, predator scenario and set of conditions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from sandlance.config.evaluation import Conditions, Evaluation
from sandlance.config.levels import Level
from sandlance.config.trials import BASE
from sandlance.errors import suggest
from sandlance.keys import bad_key, ignored_key
from sandlance.models.process import Fishery
from sandlance.models.surveys import Survey
from sandlance.workflow.evaluate.estimates import EstimateError, estimate_error
from sandlance.workflow.evaluate.sources import Case, Source
from sandlance.workflow.project.scenarios import Scenario


@dataclass(frozen=True)
class World:
    """Its draws are the replicates."""

    name: str
    stock: Scenario  #: The truth.
    scenarios: Mapping[str, Scenario]  #: Of the same draws. The manager believes in one.
    surveys: Mapping[str, Survey]
    conditions: Conditions
    error: EstimateError
    limit: Level

    @property
    def last_fitted(self) -> int:
        return int(self.stock.years[-1])

    @property
    def replicates(self) -> int:
        return len(self.stock.unfished)


@dataclass(frozen=True)
class Assessment:
    """What the manager holds to in every world. It rests on all the draws of the first case."""

    scenarios: Mapping[str, Scenario]
    surveys: Mapping[str, Survey]
    error: EstimateError
    limit: Level

    @cached_property
    def F_MSY(self) -> dict[str, float]:
        """The median under each scenario, of the draws that have one."""
        defined = {name: x.F_MSY[np.isfinite(x.F_MSY)] for name, x in self.scenarios.items()}
        return {name: float(np.median(x)) if len(x) else 0.0 for name, x in defined.items()}

    @property
    def base(self) -> Scenario:
        return self.scenarios[BASE]


def assessment_of(source: Source, settings: Evaluation) -> Assessment:
    case = source.first
    scenarios = case.scenarios(case.draws)
    error = estimate_error(scenarios[BASE] if source.is_fitted else None, settings)
    limit = scenarios[BASE].limit(settings)
    return Assessment(scenarios, scenarios[BASE].surveys(), error, limit)


def worlds_of(
    source: Source,
    assessment: Assessment,
    settings: Mapping[str, Evaluation],
    *,
    for_tuning: bool = False,
) -> Iterator[World]:
    """`settings` are those of each case. Tuning takes other draws, if the fit has some to spare."""
    shared, names = next(iter(settings.values())), set()
    for trial, case in source.cases.items():
        is_first, error, limit = case is source.first, assessment.error, assessment.limit
        if source.is_fitted and not is_first:
            error = estimate_error(case.scenarios(case.draws)[BASE], shared)
        draws = _replicates(case.draws, shared.replicates, 0.5 * for_tuning)
        scenarios = case.scenarios(draws)
        surveys = _planned(scenarios[BASE].surveys(), shared, check=is_first)
        stated = settings[trial].stated()
        found = [
            (_name(trial, scenario, shared), stock, stated) for scenario, stock in scenarios.items()
        ]
        if is_first:
            extra = shared.worlds.items()
            found += [(name, scenarios[BASE], stated | own.stated()) for name, own in extra]
        for name, stock, conditions in found:
            if name in names or not name.strip():
                raise bad_key(
                    "evaluation.worlds", f'"{name}" is taken or blank. Rename that world.'
                )
            names.add(name)
            world = World(name, stock, scenarios, surveys, Conditions(**conditions), error, limit)
            _check_recruitment(world, case)
            yield world


def _name(trial: str, scenario: str, settings: Evaluation) -> str:
    if scenario == BASE:
        return settings.base_name if trial == BASE else trial
    return scenario if trial == BASE else f"{trial}/{scenario}"


def _replicates(draws: xr.Dataset, count: int, offset: float) -> xr.Dataset:
    """Evenly spaced draws, as one chain. With too few of them, each is taken several times."""
    length = draws.sizes["draw"]
    places = ((np.arange(count) + offset) * draws.sizes["chain"] * length // count).astype(int)
    chain, draw = (xr.DataArray(x, dims="replicate") for x in np.divmod(places, length))
    picked = draws.drop_vars(["chain", "draw"], errors="ignore").isel(chain=chain, draw=draw)
    picked = picked.rename(replicate="draw").expand_dims(chain=[0])
    return picked.assign_coords(draw=np.arange(count)).transpose("chain", "draw", ...)


def _planned(surveys: Mapping[str, Survey], settings: Evaluation, check: bool) -> dict[str, Survey]:
    """The fit's own design, with any changes. A trial may lack a series that the first case has."""
    found = dict(surveys)
    for name, plan in settings.surveys.items():
        at = f"evaluation.surveys.{name}"
        if name in found:
            found[name] = replace(found[name], **plan.model_dump(exclude_none=True))
            if plan.cv is not None and not found[name].every:
                raise ignored_key(
                    f"{at}.cv", "this series has ended, and `every` does not renew it"
                )
            if plan.cv is not None and not found[name].takes_cv:
                raise ignored_key(f"{at}.cv", "this model's surveys make their own cv")
        elif check:
            raise bad_key(at, f"there is no such series. {suggest(name, surveys)}")
    return found


def _check_recruitment(world: World, case: Case) -> None:
    step = type(world.stock.process).step_with_recruitment
    if world.conditions.poor_recruitment and step is Fishery.step_with_recruitment:
        reason = f"the {case.inputs.model_name} model does not keep its recruits apart"
        raise ignored_key("evaluation.poor_recruitment", reason)
