"""A full assessment of each replicate's data at each decision, as `fit` and `advise` would make it.

Each answer is saved under a hash of all that it depends on. So a command that is given again goes
through the same years, finds the answers that it has, and refits only the rest.
"""

import gc
import hashlib
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.advice import Advice
from sandlance.config.evaluation import REFITTED_MODEL, Refit
from sandlance.config.files import merge
from sandlance.config.rules import RULES
from sandlance.engines.base import Engine
from sandlance.errors import InputError, SandlanceError
from sandlance.keys import validate
from sandlance.models import find_model
from sandlance.startup import available_cores
from sandlance.workflow.advise.calendar import Calendar
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.advise.harvest import rule_options
from sandlance.workflow.batch.jobs import Job, make_job
from sandlance.workflow.batch.runs import Venue
from sandlance.workflow.batch.workers import Workers
from sandlance.workflow.evaluate.monitoring import Monitoring
from sandlance.workflow.evaluate.procedures import Procedure
from sandlance.workflow.evaluate.sources import Case
from sandlance.workflow.evaluate.worlds import World
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.inputs import Draft, check_draft, resolved_config
from sandlance.workflow.progress import unwatched
from sandlance.workflow.project.scenarios import scenarios_of
from sandlance.workflow.stock_data import StockData

#: A refit's `quota` and whether it `converged`, or else the `error` that stopped it.
Answer = dict[str, Any]
#: A table takes only calendar years, so a history that starts before year 1 is moved to this one.
_START = 2000


@dataclass(frozen=True)
class _Task:
    job: Job
    settings: Advice
    calendar: Calendar

    @property
    def key(self) -> str:
        parts = (self.job.key, self.settings.model_dump(), self.calendar)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _perform(task: _Task) -> Answer:
    """On a worker. A fit that the simulated data defeat is an answer too, and is kept."""
    gc.collect()  # a worker seldom does so itself, and the last refit's draws are large
    inputs = task.job.inputs
    try:
        problem = inputs.problem()
        found, _ = estimate(inputs, problem, task.job.engine, cores=1, watch=unwatched)
    except SandlanceError as error:
        return {"error": str(error)}
    stock = scenarios_of(problem, found.posterior["posterior"].to_dataset())["base"]
    forecast = Forecast.of(stock, task.calendar, inputs.config.sampler.seed)
    ensemble = Ensemble([forecast], [1.0], stock.limit(task.settings))
    quota = rule_options(ensemble, task.settings)[1].catch
    return {"quota": float(quota), "converged": not found.convergence.shortfalls}


@dataclass
class Refits:
    """Call it with a rule and its data, for the quotas. `counts` says how the refits went."""

    case: Case  #: The manager's own config and data.
    folder: Path
    engine: Engine
    venue: Venue
    watch: Watcher
    stack: ExitStack  #: Ends any local workers.
    counts: Counter[str] = field(default_factory=Counter)
    first_error: str = ""

    def __call__(self, procedure: Procedure, data: StockData) -> Floats:
        """Where a refit fails, the last quota stands."""
        tasks, answers = {}, {}
        for i in range(len(data.last_quota)):
            try:
                tasks[i] = self.task(procedure, data, i)
            except InputError as error:
                answers[i] = {"error": str(error)}
        known = self._answers({x.key: x for x in tasks.values()}, f"refits for {data.year}")
        answers |= {i: known[task.key] for i, task in tasks.items()}
        quotas = data.last_quota.copy()
        for i, answer in sorted(answers.items()):
            quotas[i] = answer.get("quota", quotas[i])
            self.first_error = self.first_error or answer.get("error", "")
            failed = "error" in answer
            self.counts.update(
                all=1, failed=failed, unconverged=not (failed or answer["converged"])
            )
        return quotas

    def check(self, procedures: Sequence[Procedure], world: World) -> None:
        """Raise any InputError in the config of a refit, before any work is done."""
        last, catch = world.last_fitted, np.full(world.replicates, world.stock.recent_catch)
        for each in (each for each in procedures if each.rule.refit):
            manager = Monitoring(world, each.lag, each.series(world), "base", 0, 0)
            manager.survey(world.stock.last, last, 0.0)
            manager.report(last, catch, catch)
            self.task(each, manager.data(last + 1), 0)

    def shortfalls(self) -> list[str]:
        counts, found = self.counts, []
        if counts["unconverged"]:
            found.append(
                f"{counts['unconverged']} of {counts['all']} refits did not converge, and their "
                "quotas were used. Give them more time, with the rule's refit.sampler.max_minutes."
            )
        if counts["failed"]:
            found.append(
                f"{counts['failed']} of {counts['all']} refits failed, and there the last quota "
                f"stood. The first said: {self.first_error}"
            )
        return found

    def task(self, procedure: Procedure, data: StockData, replicate: int) -> _Task:
        rule, inputs, model = procedure.rule, self.case.inputs, find_model(REFITTED_MODEL)
        assert model.refit
        shift = _START - data.catch_years[0] if data.catch_years[0] <= 0 else 0
        catches = pd.DataFrame(
            {"year": data.catch_years + shift, "catch": data.catch[:, replicate]}
        )
        indices = pd.concat(
            pd.DataFrame({"series": name, "year": years + shift}).assign(
                value=data.index[name][:, replicate], cv=data.cv[name][:, replicate]
            )
            for name, years in data.index_years.items()
        )
        surveys = procedure.assessment.surveys
        indices = indices[indices["series"].isin(list(surveys))]
        own = resolved_config(inputs) if inputs.config.model == REFITTED_MODEL else None
        absolute = [name for name in indices["series"].unique() if surveys[name].absolute]
        content = model.refit(own, inputs.tables, catches, indices, absolute)
        content = merge(content, (rule.refit or Refit()).model_dump()) | {"model": REFITTED_MODEL}
        origin = f"The refit of {procedure.at}"
        job = make_job(
            origin, check_draft(Draft(content, origin, Path()), trusted=True), self.engine
        )
        keys = rule.model_dump(include={"rule", *RULES[str(rule.rule)]}, exclude_unset=True)
        settings = validate(Advice, keys | procedure.assessment.limit.as_key("limit"))
        unreported = range(data.catch_years[-1] + shift + 1, data.year + shift)
        assumed = dict.fromkeys(unreported, float(data.last_quota[replicate]))
        return _Task(job, settings, Calendar(data.year + shift, assumed, {}, []))

    def _answers(self, tasks: dict[str, _Task], what: str) -> dict[str, Answer]:
        answers = {}
        for key in tasks:
            with suppress(OSError, ValueError):  # it is missing, or a kill cut it short
                answers[key] = json.loads((self.folder / f"{key}.json").read_bytes())
        if todo := {key: task for key, task in tasks.items() if key not in answers}:
            self.folder.mkdir(exist_ok=True)
            for key, answer in self._run(todo, what):
                (self.folder / f"{key}.json").write_text(json.dumps(answer), encoding="utf-8")
                answers[key] = answer
                self.counts["made"] += 1
        return answers

    def _run(self, tasks: dict[str, _Task], what: str) -> Iterator[tuple[str, Answer]]:
        tell, waiting = self.venue.watcher(self.watch, len(tasks), what), list(tasks)
        running: dict[Future[Answer], str] = {}
        while waiting or running:
            while waiting and len(running) != self.venue.jobs:
                key = waiting.pop(0)
                running[self._executor.submit(_perform, tasks[key])] = key
            tell(len(tasks) - len(waiting) - len(running))
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if self.venue.cluster and (future.cancelled() or future.exception()):
                    self.venue.cluster.check_connection()
                yield running.pop(future), future.result()

    @cached_property
    def _executor(self) -> Executor:
        count = self.venue.jobs or available_cores()
        return self.venue.cluster or self.stack.enter_context(Workers(count))
