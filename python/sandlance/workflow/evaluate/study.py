"""Every rule in every world."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.evaluation import Conditions, EvaluatedRule, Evaluation
from sandlance.config.projection import Projection
from sandlance.errors import suggest
from sandlance.keys import bad_key, ignored_key
from sandlance.workflow.evaluate import performance
from sandlance.workflow.evaluate.findings import Findings
from sandlance.workflow.evaluate.loop import History, manage
from sandlance.workflow.evaluate.procedures import Procedure, Refitter, procedures_of
from sandlance.workflow.evaluate.settings import check_years
from sandlance.workflow.evaluate.sources import Source
from sandlance.workflow.evaluate.tuning import TUNING_SEED, Tuned, check_tuning, tune
from sandlance.workflow.evaluate.worlds import World, assessment_of, worlds_of
from sandlance.workflow.fit.sampling import Watcher


class Study:
    """Building one checks the settings against the source, and raises any InputError."""

    def __init__(
        self,
        source: Source,
        settings: Mapping[str, Evaluation],
        functions: Mapping[str, Callable[..., Any]],
        refitter: Refitter,
        seed: int,
    ) -> None:
        self._source, self._by_case, self._seed = source, settings, seed
        self.settings = shared = next(iter(settings.values()))
        self._assessment = assessment_of(source, shared)
        self.worlds = list(worlds_of(source, self._assessment, settings))
        first, names = self.worlds[0], [world.name for world in self.worlds]
        self.procedures = procedures_of(shared, self._assessment, first, functions, refitter)
        for world in self.worlds:
            check_years(shared, world)
        if shared.interim_catch is not None and all(x.stock.last_catch_known for x in self.worlds):
            reason = f"the catch of the last fitted year, {first.last_fitted}, is known"
            raise ignored_key("evaluation.interim_catch", reason)
        projection = getattr(source.first.inputs.config, "projection", Projection())
        if shared.interim_catch is None and not first.stock.last_catch_known:
            self.settings = shared.model_copy(update={"interim_catch": projection.interim_catch})
        for each in self.procedures:
            if tuning := each.rule.tune:
                check_tuning(each, tuning)
                able = [x.name for x in self.worlds if not _lacking(x, each)]
                if tuning.world not in (None, *able):
                    hint = suggest(str(tuning.world), able or names)
                    raise bad_key(f"{each.at}.tune.world", f'found "{tuning.world}". {hint}')

    def run(self, watch: Watcher) -> "Outcome":
        tuned = {x.name: self._tuned(x, watch) for x in self.procedures if x.rule.tune}
        procedures = [tuned[x.name].procedure if x.name in tuned else x for x in self.procedures]
        weights = performance.resamples(self.settings.replicates, self._seed)
        results, paths, warnings = {}, {}, []
        for number, world in enumerate(self.worlds, 1):
            if world.last_fitted != self.worlds[0].last_fitted:
                warnings.append(f"In {world.name}, management starts in {world.last_fitted + 1}.")
            unfished = self._unfished(world, self._seed)
            stage = f"Managing {world.name}, world {number} of {len(self.worlds)}"
            progress = watch(stage)
            for place, each in enumerate(procedures):
                if lacking := _lacking(world, each):
                    warnings.append(f"{each.name} is not tested in {world.name}, {lacking}.")
                    continue
                tell = _Share(progress, place, len(procedures)) if progress else None
                tell = None if each.rule.refit else tell  # refits show their own progress
                history = manage(world, each, self.settings, self._seed, tell)
                progress = watch(stage) if each.rule.refit else progress
                key = world.name, each.name
                results[key] = performance.statistics(
                    history, world, self.settings, unfished, weights
                )
                paths[key] = performance.trajectories(history, world)
        conditions: dict[str, Conditions] = {x.name: x.conditions for x in self.worlds}
        at_start = next(iter(paths.values()))[0]["p_below_limit"].iloc[0]
        findings = Findings(
            results,
            self.worlds[0],
            conditions,
            procedures,
            list(tuned.values()),
            self.settings,
            at_start,
        )
        tables = {
            "performance": performance.performance_table(results),
            "comparisons": findings.comparisons,
            "worst_worlds": findings.worst_worlds,
        }
        for i, name in enumerate(("projections", "replicates")):
            table = pd.concat({key: x[i] for key, x in paths.items()}, names=["world", "rule"])
            tables[name] = table.reset_index(level=[0, 1])
        return Outcome(findings, tables, warnings)

    def _unfished(self, world: World, seed: int) -> History | None:
        """Needed only to say what share of their food the predators keep."""
        stock = world.stock
        if stock.process.eaten(stock.last, world.last_fitted, 0 * stock.unfished) is None:
            return None
        rule = EvaluatedRule(rule="constant_catch", catch=0)
        return manage(world, Procedure("", rule, 1, 1, self._assessment), self.settings, seed)

    def _tuned(self, procedure: Procedure, watch: Watcher) -> Tuned:
        tuning, seed = procedure.rule.tune, self._seed + TUNING_SEED
        assert tuning
        worlds = worlds_of(self._source, self._assessment, self._by_case, for_tuning=True)
        world = next(each for each in worlds if tuning.world in (None, each.name))
        unfished = self._unfished(world, seed) if tuning.statistic == "eaten_share" else None
        progress = watch(f"Tuning {procedure.name}")
        no_resamples: Floats = np.empty((0, world.replicates))

        def measure(trying: Procedure) -> float:
            history = manage(world, trying, self.settings, seed, progress)
            found = performance.statistics(history, world, self.settings, unfished, no_resamples)
            if tuning.statistic not in found:
                reason = f"{world.name} has no figure for what predators eat. Choose another."
                raise bad_key(f"{procedure.at}.tune.statistic", reason)
            return found[tuning.statistic].value

        return tune(procedure, tuning, world.name, measure)


@dataclass(frozen=True)
class Outcome:
    findings: Findings
    tables: dict[str, pd.DataFrame]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Share:
    """Turns the progress of one rule into that of its world."""

    progress: Callable[[float], None]
    place: int
    count: int

    def __call__(self, done: float) -> None:
        self.progress((self.place + done) / self.count)


def _lacking(world: World, procedure: Procedure) -> str:
    """Why a rule cannot be followed in a trial's world, if it cannot."""
    if procedure.index and procedure.index not in world.surveys:
        return f'which has no series "{procedure.index}"'
    if procedure.rule.assumes not in world.scenarios:
        return f'which has no scenario "{procedure.rule.assumes}"'
    if procedure.rule.refit and not world.surveys.keys() & procedure.assessment.surveys.keys():
        return "which has none of the series that it refits"
    return ""
