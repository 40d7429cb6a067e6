"""From two saved fits to a folder that explains how they differ."""

import time
import warnings
from collections.abc import Mapping, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from sandlance.engines import choose_engine
from sandlance.errors import ConvergenceWarning, InputError
from sandlance.results.run import Run, load
from sandlance.results.store import (
    check_destination,
    replacing,
    rewriting,
    unfinished,
    write_record,
)
from sandlance.tables.writing import write_csv
from sandlance.workflow import reporting
from sandlance.workflow.advise.wording import MARK
from sandlance.workflow.batch.jobs import Job, make_job
from sandlance.workflow.batch.runs import Batch, Outcome, Venue, venue_of
from sandlance.workflow.compare.assessment import Assessment
from sandlance.workflow.compare.bridge import Step, plan
from sandlance.workflow.compare.changes import Change, changes_table, config_changes, data_changes
from sandlance.workflow.compare.results import BRACKETS, NEW, STEP, Bridge, Update
from sandlance.workflow.compare.wording import describe, in_groups
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.progress import progress_bar
from sandlance.workflow.saved_fit import seed_of
from sandlance.workflow.saving import finish

_KIND = "compare"
#: The folder that holds the steps' runs.
_FOLDER = "bridge"
_UNFINISHED = unfinished("The bridge was not finished.")


def compare(
    old: Run | str | PathLike[str],
    new: Run | str | PathLike[str],
    output: str | PathLike[str],
    *,
    bridge: bool = False,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """List what changed between two fits, and set their status and advice side by side.

    Neither fit is changed. The run that is returned has the tables "changes", "status", and where
    they apply, "advice" and "bridge".

    Args:
        old: The earlier fit, or its folder.
        new: The later one.
        output: The folder for the results.
        bridge: Also refit with one change at a time. A step that is saved is not fitted again.
        report: Whether to write report.html.
        jobs: How many steps to fit at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then fit them.
        engine: For the steps, as for `fit`.
        seed: For the steps. By default that of `new`.
        quiet: Show no progress.

    Raises:
        InputError: If either is not a whole fit, or an option of the bridge is given without it.

    If a run or a step has not converged, the results come with a ConvergenceWarning.
    """
    began, folder = time.monotonic(), Path(output)
    given = {"jobs": jobs, "scheduler": scheduler, "engine": None if engine == "auto" else engine}
    for flag, value in (given | {"seed": seed}).items():
        if value is not None and not bridge:
            raise InputError(f"--{flag}: only a bridge fits anything. Add --bridge, or drop it.")
    before, after = Assessment.open(old), Assessment.open(new)
    _check_output(folder, [before.run, after.run])
    changes = data_changes(before.inputs, after.inputs)
    changes += config_changes(before.inputs, after.inputs, [before.run, after.run])
    with venue_of(jobs, scheduler) as venue, progress_bar(quiet) as watch:
        watch("Comparing the two runs")
        update = Update(before, after)
        planned: list[Job] = []
        steps: dict[str, Step] = {}
        notes: list[str] = []
        if bridge:
            chosen, notes = choose_engine(engine)
            for i, step in enumerate(plan(before, after, changes, seed_of(after.run, seed)), 1):
                steps[f"{STEP}{i}"] = step
            planned = [make_job(name, x.inputs, chosen, "draws") for name, x in steps.items()]
            notes += ["No change could move the results, so there is no bridge."] * (not steps)
        if not (folder / "run.json").exists() or planned:
            _mark_unfinished(folder, update)
        outcomes = _fit(planned, folder / _FOLDER, venue, watch)
        watch("Writing the comparison")
        _save(folder, update, changes, steps, outcomes, notes, began)
        if report:
            reporting.report(folder, quiet=True)
    run = load(folder)
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED. {' '.join(run.info['shortfalls'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return run


def _check_output(folder: Path, runs: Sequence[Run]) -> None:
    check_destination(folder, _KIND)
    for run in runs:
        if run.path.resolve().is_relative_to(folder.resolve() / _FOLDER):
            raise InputError(
                f"{run.path}: this is a step of the comparison in {folder}, which would be "
                "replaced. Give -o another folder."
            )


def _identity(update: Update) -> dict[str, Any]:
    """The entries of run.json that say what is compared."""
    new = update.fits[NEW].run.info
    keys = ("model", "title", "created", "converged", "simulated", "method", "versions")
    runs = {
        name: {"path": str(fit.run.path)} | {key: fit.run.info.get(key) for key in keys}
        for name, fit in update.fits.items()
    }
    simulated = any(run["simulated"] for run in runs.values())
    return {"kind": _KIND, "model": new["model"], "title": new["title"]} | {
        "simulated": simulated,
        "runs": runs,
    }


def _mark_unfinished(folder: Path, update: Update) -> None:
    """Until the results are written, the folder holds none that its steps could contradict."""
    with rewriting(folder) if (folder / "run.json").exists() else replacing(folder, _KIND) as fresh:
        write_record(fresh, _identity(update) | _UNFINISHED)


def _fit(planned: Sequence[Job], folder: Path, venue: Venue, watch: Watcher) -> dict[str, Outcome]:
    batch = Batch.survey(planned, folder)
    outcomes = batch.up_to_date
    if todo := [job for job in planned if job.name not in outcomes]:
        outcomes |= batch.complete(todo, venue, venue.watcher(watch, len(todo), "steps"))
    return {job.name: outcomes[job.name] for job in planned}


def _save(
    folder: Path,
    update: Update,
    changes: Sequence[Change],
    steps: Mapping[str, Step],
    outcomes: Mapping[str, Outcome],
    notes: list[str],
    began: float,
) -> None:
    fits = {name: Assessment(x.run) for name, x in outcomes.items() if x.run is not None}
    parts: list[Update | Bridge] = [update, *([Bridge(update, steps, fits)] if steps else [])]
    failed = [name for name in steps if name not in fits]
    shortfalls = [f"{name} failed: {outcomes[name].error.rstrip('.')}." for name in failed] + [
        f"{name if name in fits else f'The {name} run'}: {' '.join(fit.run.info['shortfalls'])}"
        for name, fit in (update.fits | fits).items()
        if fit.run.converged is False
    ]
    if len(shortfalls) > len(failed):
        shortfalls.insert(0, f"Numbers marked {MARK} are from a fit that did not converge.")
    if stale := [
        x.name for x in sorted((folder / _FOLDER).glob(f"{STEP}*")) if x.name not in steps
    ]:
        notes.append(f"{_FOLDER}/ keeps steps that are not of this comparison: {', '.join(stale)}.")
    shown = {name: table for part in parts for name, table in part.display().items()}
    listed = [describe(group) for group in in_groups(changes)]
    outline = [f"- {line}" for line in listed or ["nothing in the data or the config"]]
    conclusions = [line for part in parts for line in part.findings()]
    info = _identity(update) | {
        "converged": not shortfalls,
        "shortfalls": shortfalls,
        "failed": failed,
        "changes": listed,
        "steps": {
            k: {"changes": steps[k].changes, "status": x.status} for k, x in outcomes.items()
        },
        "display": [table | {"name": name} for name, table in shown.items()],
        "conclusions": conclusions,
        "findings": [BRACKETS, "", "What changed:", *outline, "", *conclusions],
        "warnings": [*notes, *chain.from_iterable(part.warnings() for part in parts)],
    }
    both = all(fit.run.converged is not False for fit in update.fits.values())
    tables = {"changes": changes_table(changes)}
    tables |= {name: table for part in parts for name, table in part.tables().items()}
    with rewriting(folder) as fresh:
        for name, table in tables.items():
            marks = {"converged": table.get("converged", both), "simulated": info["simulated"]}
            write_csv(table.assign(**marks), fresh / f"{name}.csv")
        finish(fresh, info, lambda _: chain.from_iterable(x.figures() for x in parts), began)
