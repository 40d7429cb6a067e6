"""`sandlance assess`: the other commands in their order, each only where it is out of date."""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from sandlance.engines import choose_engine
from sandlance.errors import CannotProjectError, ConvergenceWarning, InputError
from sandlance.results.influence import most_influential
from sandlance.results.run import Run, load
from sandlance.results.store import amending, check_destination, replacing
from sandlance.startup import available_cores
from sandlance.workflow.advise.command import advise
from sandlance.workflow.advise.sheet import write_sheet
from sandlance.workflow.batch.jobs import Job, is_whole, make_job, pack, perform, unpack
from sandlance.workflow.batch.runs import venue_of
from sandlance.workflow.batch.spare import sparing
from sandlance.workflow.check.settings import read_settings
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.inputs import ConfigLike, check_draft, naming, read_draft
from sandlance.workflow.progress import progress_bar, tell_inputs
from sandlance.workflow.reporting import check_renderer, report
from sandlance.workflow.saved_fit import changes_to
from sandlance.workflow.trials.command import Trials

_SAME, _DONE = "up to date", "done"


def assess(
    config: ConfigLike,
    output: str | PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    peels: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    to: str = "html",
    renderer: str = "auto",
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Fit, check, run the trials, advise and report. The trials go in `output`/trials.

    A config with no trials gets the standard ones. What a model cannot do is skipped, and what is
    saved and up to date is not done again. The arguments are as in `check`, `trials` and
    `report`.

    Raises:
        InputError: For bad input in the config or any trial, before anything is run.

    If the fit does not converge, it is neither checked nor tried. Its advice and report are
    marked, and it is returned with a ConvergenceWarning.
    """
    folder, trials, steps = Path(output), Path(output) / "trials", {}
    draft = read_draft(config, data=data, overrides=overrides, seed=seed)
    inputs, (chosen, notes) = check_draft(draft), choose_engine(engine)
    job = make_job("base", inputs, chosen, "draws")
    tried = Trials.plan(draft, inputs, chosen, standard=not draft.content.get("trials"), base=job)
    asked = changes_to("checks", {"peels": peels}, None)
    with naming("The checks' settings"):
        read_settings(asked)
    check_renderer(to, renderer)
    check_destination(folder, job.kind)
    check_destination(trials, "trials")
    tell_inputs(tried.describe(), quiet)
    notes += tried.notes

    with venue_of(jobs, scheduler) as venue, progress_bar(quiet) as watch:

        def step(name: str, skip: str, is_saved: bool, work: Callable[[Watcher], Any]) -> None:
            if skip or is_saved:
                steps[name] = f"skipped: {skip}" if skip else _SAME
                return
            watch(name)
            try:
                work(lambda stage: watch(f"{name}: {stage}"))
            except CannotProjectError:
                steps[name] = "skipped: this fit has no fishery to carry forward"
            else:
                steps[name] = _DONE

        name = "Fit" if job.kind == "fit" else "Forward run"
        saved = _saved(folder)
        is_saved = saved is not None and saved.info["job"]["key"] == job.key
        step(name, "", is_saved, lambda watch: _fit(job, saved, folder, watch))
        run = load(folder)
        no_draws = "there is no posterior" * ("posterior.nc" not in run.info["files"])
        doubtful = "the fit did not converge" * (run.converged is False)

        def check(watch: Watcher) -> None:
            from sandlance.workflow.check.command import check_into  # slow to import

            check_into(load(folder), asked, None, chosen, [], venue, watch)

        def try_all(watch: Watcher) -> None:
            if not tried.is_saved(trials):
                tried.run(trials, venue, watch, lender=run)
            _record(folder, steps, notes, with_trials=True)  # for the sheet to find them
            notes.extend(_advise_on_trials(folder))

        # The advice comes first, for the user need not wait for the rest to see it.
        step("Advice", no_draws, "advice.html" in run.info["files"], lambda _: _advise(run))
        step("Checks", no_draws or doubtful, _is_checked(run, asked), check)
        alone = "the config has none, and the model no standard ones" * (len(tried.jobs) == 1)
        is_saved = tried.is_saved(trials) and _asked_of(trials) == _asked_of(folder)
        step("Trials", alone or doubtful, is_saved, try_all)
        if "projection" in draft.content:
            step("Projection", no_draws, "projection" in run.info, lambda _: _project(folder))

        with_trials = not (alone or doubtful)
        _record(folder, steps, notes, with_trials=with_trials)
        key = _report_key([folder, *[trials] * with_trials], to, renderer)
        is_saved = load(folder).info.get("reported") == key and (folder / f"report.{to}").is_file()
        with sparing(venue.workers if (jobs or available_cores()) > 1 else None):
            step(
                "Report",
                "",
                is_saved,
                lambda _: report(folder, to=to, renderer=renderer, quiet=True),
            )
        _record(folder, steps, notes, with_trials=with_trials, reported=key)
    run = load(output)
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED. {' '.join(run.info['shortfalls'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return run


def _saved(folder: Path) -> Run | None:
    return run if (folder / "run.json").exists() and is_whole(run := load(folder)) else None


def _fit(job: Job, saved: Run | None, folder: Path, watch: Watcher) -> None:
    """Here, on every core. An edit that leaves the draws as they were samples nothing."""
    lends = saved and job.draws_key and saved.info["job"]["draws_key"] == job.draws_key
    donor = pack(saved) if saved and lends and "posterior.nc" in saved.info["files"] else None
    files = perform(job, available_cores(), donor, watch)
    with replacing(folder, job.kind) as fresh:
        unpack(files, fresh)


def _is_checked(run: Run, asked: Mapping[str, Any]) -> bool:
    """Checks that the user chose with `sandlance check` stand. A failed refit is tried again."""
    record = run.info.get("checks")
    return bool(record and not record.get("crashed") and asked in ({}, record["changes"]))


def _project(folder: Path) -> None:
    from sandlance.workflow.project.command import project  # slow to import

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        project(folder, quiet=True)


def _asked_of(folder: Path) -> list[Any]:
    return [load(folder).info.get("advice", {}).get(key) for key in ("changes", "seed")]


def _advise(run: Run) -> None:
    """Advice that the user asked for with `sandlance advise` stands."""
    if "advice" in run.info:
        write_sheet(run)
        return
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        advise(run, quiet=True)


def _advise_on_trials(folder: Path) -> list[str]:
    """As on the fit, if that has advice. What goes wrong is only a warning."""
    changes, seed = _asked_of(folder)
    if seed is None:
        return []
    try:
        advise(folder / "trials", overrides=changes, seed=seed, sheet=False, quiet=True)
    except InputError as error:
        return [f"The trials give no advice. {error}"]
    finally:
        write_sheet(load(folder))
    return []


def _record(
    folder: Path, steps: Mapping[str, str], notes: list[str], *, with_trials: bool, **more: str
) -> None:
    """The entry `assessment` of run.json."""
    info = load(folder).info
    findings = [*info["findings"], *info.get("checks", {}).get("findings", [])]
    doubts = [*notes, *info["warnings"], *info.get("checks", {}).get("warnings", [])]
    if with_trials:
        trials = load(folder / "trials")
        findings += filter(None, [most_influential(trials)])
        doubts += [f"Trial {line}" for line in trials.info["shortfalls"]]
    if advice := info.get("advice"):
        findings, doubts = [*findings, advice["sentence"]], doubts + advice["warnings"]
    table = {
        "header": ["Step", "This time"],
        "rows": [*map(list, steps.items())],
        "text_columns": 2,
    }
    record = {"steps": dict(steps), "with_trials": with_trials, "headline": info.get("headline")}
    record |= {"display": [table], "findings": findings, "warnings": list(dict.fromkeys(doubts))}
    with amending(folder, {"assessment": record, **more}):
        pass


def _report_key(folders: list[Path], to: str, renderer: str) -> str:
    """A hash of all that the report shows."""
    shown = ("created", "checksums", "advice", "checks", "projection", "trials")
    parts = [[load(folder).info.get(key) for key in shown] for folder in folders]
    return hashlib.sha256(json.dumps([parts, to, renderer], sort_keys=True).encode()).hexdigest()
