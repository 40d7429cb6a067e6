"""From a config's trials to a folder of runs."""

import time
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from sandlance.config.trials import BASE, describe_trial, trial_sections
from sandlance.engines import choose_engine
from sandlance.engines.base import Engine
from sandlance.errors import ConvergenceWarning, InputError, suggest
from sandlance.results.run import Run, load
from sandlance.results.store import (
    amending,
    check_destination,
    replacing,
    rewriting,
    unfinished,
    write_record,
)
from sandlance.startup import available_cores
from sandlance.tables.writing import write_csv
from sandlance.workflow.batch.jobs import Job, make_job
from sandlance.workflow.batch.runs import Batch, Outcome, Venue, venue_of
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.inputs import (
    ConfigLike,
    Draft,
    Inputs,
    check_draft,
    each_trial,
    naming,
    read_draft,
)
from sandlance.workflow.progress import progress_bar, tell_inputs
from sandlance.workflow.saving import common_record, finish
from sandlance.workflow.trials.standard import with_standard_trials

_UNFINISHED = unfinished("These trials were not finished.")


def trials(
    config: ConfigLike,
    output: str | PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | Sequence[str] | None = None,
    standard: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Fit the base case and each [trials.NAME] of a config, and set them side by side.

    Each is saved as an ordinary run in `output`/NAME, and is not run again while nothing that it
    depends on has changed. `data`, `overrides` and `seed` change the base case, and a trial's
    own keys are laid over the result.

    Args:
        only: The trials to run beside the base case. By default, all of them.
        standard: Run the model's standard trials, in place of the config's.
        jobs: How many to run at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run them.

    The other arguments are those of `fit`.

    Raises:
        InputError: For bad input in any trial, before any is run.

    If a trial fails or does not converge, the rest are saved and returned all the same, with a
    ConvergenceWarning.
    """
    draft = read_draft(config, data=data, overrides=overrides, seed=seed)
    chosen, notes = choose_engine(engine)
    planned = Trials.plan(draft, check_draft(draft), chosen, standard=standard)
    picked = _pick(only, list(planned.changes))
    tell_inputs(planned.describe(), quiet)
    check_destination(Path(output), "trials")
    with venue_of(jobs, scheduler) as venue, progress_bar(quiet) as watch:
        replace(planned, notes=notes + planned.notes).run(Path(output), venue, watch, picked)
    run = load(output)
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED. {' '.join(run.info['shortfalls'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return run


@dataclass(frozen=True)
class Trials:
    """A base case and its trials, checked and ready to run."""

    jobs: list[Job]  #: The base case first.
    changes: dict[str, str]  #: What each changes.
    notes: list[str]

    @classmethod
    def plan(
        cls,
        draft: Draft,
        inputs: Inputs,
        engine: Engine,
        *,
        standard: bool,
        base: Job | None = None,
    ) -> "Trials":
        """The trials save as much as `base` does, if that job is given."""
        draft, notes = with_standard_trials(draft, inputs) if standard else (draft, [])
        with naming(draft.origin):
            sections = trial_sections(draft.content)
        base = base or make_job(BASE, inputs, engine)
        jobs = [base, *each_trial(draft, partial(make_job, engine=engine, extras=base.extras))]
        changes = {BASE: ""} | {name: describe_trial(each) for name, each in sections.items()}
        return cls(jobs, changes, notes)

    def describe(self) -> list[str]:
        return list(dict.fromkeys(line for job in self.jobs for line in job.inputs.describe()))

    def is_saved(self, folder: Path) -> bool:
        """Whether the folder holds just these runs, and their finished tables."""
        if not (folder / "run.json").exists() or (info := load(folder).info).get("unfinished"):
            return False
        same = {name: entry["changes"] for name, entry in info["trials"].items()} == self.changes
        whole = all((folder / file).is_file() for file in info["files"]) and not info["failed"]
        return same and whole and len(Batch.survey(self.jobs, folder).up_to_date) == len(self.jobs)

    def run(
        self,
        folder: Path,
        venue: Venue,
        watch: Watcher,
        picked: Collection[str] | None = None,
        lender: Run | None = None,
    ) -> None:
        """Run those that are `picked` and out of date. One may borrow the draws of `lender`."""
        began, batch = time.monotonic(), Batch.survey(self.jobs, folder)
        outcomes = batch.up_to_date
        batch.saved.update({"": lender} if lender else {})
        todo = [job for job in self.jobs if job.name not in outcomes]
        if todo := [job for job in todo if picked is None or job.name in picked]:
            _mark_unfinished(folder, self.jobs[0].inputs)
            tell = venue.watcher(watch, len(todo), "runs")
            outcomes |= batch.complete(todo, venue, partial(_keep_watch, tell, len(todo)))
        watch("Comparing the trials")
        outcomes = {job.name: outcomes[job.name] for job in self.jobs if job.name in outcomes}
        notes = self.notes + _idle_trials(self.jobs) + _left_over(folder, outcomes)
        _save(folder, self.jobs[0].inputs, outcomes, self.changes, notes, began)


def _pick(only: str | Sequence[str] | None, names: list[str]) -> set[str]:
    if only is None:
        return set(names)
    asked = [only] if isinstance(only, str) else list(only)
    for name in asked:
        if name not in names:
            raise InputError(f'--only: there is no trial "{name}". {suggest(str(name), names)}')
    return {BASE, *asked}


def _keep_watch(tell: Callable[[int], None], total: int, done: int) -> None:
    tell(done)
    if total - done < available_cores():  # a core is idle, so load what the comparison will need
        import_module("sandlance.workflow.trials.results")
        import_module("matplotlib.pyplot")


def _idle_trials(planned: Sequence[Job]) -> list[str]:
    base, *others = planned
    if not others:
        return [
            "The config has no [trials.NAME] section, so there is only the base case.",
        ]
    return [
        f'Trial "{job.name}" is the same as the base case.' for job in others if job.key == base.key
    ]


def _left_over(folder: Path, outcomes: Mapping[str, Outcome]) -> list[str]:
    current = {name for name, outcome in outcomes.items() if outcome.run is not None}
    names = sorted(path.parent.name for path in folder.glob("*/run.json"))
    if stale := [name for name in names if name not in current]:
        return [
            "These folders hold runs of an earlier config. They are kept, but left out of the "
            f"tables: {', '.join(stale)}."
        ]
    return []


def _mark_unfinished(folder: Path, base: Inputs) -> None:
    """Until the tables are written again, run.json says that they are not to be trusted."""
    if (folder / "run.json").exists():
        with amending(folder, _UNFINISHED):
            return
    with replacing(folder, "trials") as fresh:
        empty: dict[str, Any] = {"trials": {}, "figures": {}}
        write_record(fresh, common_record(fresh, base, "trials") | empty | _UNFINISHED)


def _save(
    folder: Path,
    base: Inputs,
    outcomes: Mapping[str, Outcome],
    changes: Mapping[str, str],
    notes: list[str],
    began: float,
) -> None:
    """Replace the folder's own files, and leave the trials' runs and the user's files in place."""
    from sandlance.workflow.trials.results import TrialResults  # slow: see _keep_watch

    results = TrialResults(outcomes, changes)
    with rewriting(folder) as fresh:
        for name, table in results.tables().items():
            write_csv(table, fresh / f"{name}.csv")
        info: dict[str, Any] = (
            common_record(fresh, base, "trials") | results.record() | {"notes": base.notes}
        )
        info["warnings"] = [*notes, *info["warnings"]]
        info["simulated"] |= any(
            each.run.info["simulated"] for each in outcomes.values() if each.run
        )
        finish(fresh, info, results.figures, began)
