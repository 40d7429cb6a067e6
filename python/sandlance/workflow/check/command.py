"""Checking a saved fit, and adding the verdicts to its run."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from sandlance.engines import choose_engine
from sandlance.engines.base import Engine
from sandlance.errors import SandlanceError
from sandlance.figures.base import Figure
from sandlance.figures.files import save_figures
from sandlance.results.run import Run, is_same_run, load
from sandlance.results.store import amending
from sandlance.tables.writing import write_csv
from sandlance.workflow.advise.sheet import write_sheet
from sandlance.workflow.batch.runs import Venue, venue_of
from sandlance.workflow.check.plan import Plan
from sandlance.workflow.check.refits import reopen
from sandlance.workflow.check.settings import read_settings
from sandlance.workflow.check.verdicts import Result, checks_table, ruled_out, summarise
from sandlance.workflow.fit.sampling import Watcher
from sandlance.workflow.inputs import naming
from sandlance.workflow.progress import progress_bar, unwatched
from sandlance.workflow.saved_fit import changes_to, open_fit, reloaded
from sandlance.workflow.saving import PRIOR_ONLY, stamp

_NO_POSTERIOR = {
    "best fit": 'A best fit has no posterior. Fit with options.method = "posterior".',
    PRIOR_ONLY: "No observation was fitted. Fit without --prior-only.",
}


def check(
    run: Run | str | PathLike[str],
    *,
    only: str | Sequence[str] | None = None,
    peels: int | None = None,
    lifespan: str | None = None,
    self_test: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Check a fit, and add the verdicts to its run as the table "checks".

    Args:
        run: A saved fit, or its folder. Earlier checks there are replaced. Their refits are kept,
            and not made again while nothing that they depend on has changed.
        only: Which of "retrospective", "hindcast", "runs", "bias", "autocorrelation",
            "coverage", "prior_sensitivity" and "self_test" to make. By default, all but the last.
        peels: How many of the last years to peel off, one by one. By default 5.
        lifespan: "short" or "long", which sets the band for Mohn's rho. Each model has a default.
        self_test: How many data sets to simulate from the fit, and refit.
        overrides: Values for dotted keys of [sampler] in the refits, as in `fit`.
        seed: For the refits and the simulated data. By default that of the fit.

    The other arguments are those of `trials`.

    Raises:
        InputError: For bad settings, or a run that is not a fit. A failed check is no error.
    """
    saved = open_fit(run)
    only = [only] if isinstance(only, str) else only
    flags = {"only": only, "peels": peels, "lifespan": lifespan, "self_test": self_test}
    changes = changes_to("checks", flags, overrides)
    chosen, notes = choose_engine(engine)
    with venue_of(jobs, scheduler) as venue, progress_bar(quiet) as watch:
        check_into(saved, changes, seed, chosen, notes, venue, watch)
    return reloaded(saved, "checks")


def check_into(
    run: Run,
    changes: dict[str, Any],
    seed: int | None,
    engine: Engine,
    notes: list[str],
    venue: Venue,
    watch: Watcher,
) -> None:
    """Make the checks, and save them in the run. `notes` are warnings about any refits."""
    with naming("The checks' settings"):
        settings = read_settings(changes)
    sampler = {key: value for key, value in changes.items() if key.startswith("sampler")}
    inputs = reopen(run, sampler | ({} if seed is None else {"sampler.seed": seed}))
    record: dict[str, Any] = {"seed": inputs.config.sampler.seed, "changes": changes, "refits": {}}
    if reason := _NO_POSTERIOR.get(run.info.get("method", "")):
        results = dict.fromkeys(settings.names, ruled_out(reason))
    else:
        plan = Plan(run, inputs, settings)
        record["refits"], record["crashed"] = plan.refit(engine, venue, watch), plan.crashed
        watch("Checking")
        results = {name: plan.result(name) for name in settings.names}
        record["engines"] = {"refits": engine.name} if record["refits"] else {}
    watch("Saving tables and figures")
    record |= summarise(results)
    record["warnings"] += notes if record["refits"] else []
    _save(run, results, record)
    if "advice.html" in (now := load(run.path)).info["files"]:
        write_sheet(now)  # which gives the verdict


def check_figures(run: Run) -> Iterator[Figure]:
    """Saved checks are made again, from the saved refits."""
    record = run.info["checks"]
    settings = read_settings(record["changes"])
    plan = Plan(run, reopen(run, {"sampler.seed": record["seed"]}), settings)
    plan.refit(choose_engine("embedded")[0], None, unwatched)
    return (figure for name in settings.names for figure in plan.result(name).figures)


def _save(run: Run, results: Mapping[str, Result], record: dict[str, Any]) -> None:
    """Put these checks in the place of any earlier ones."""
    now = load(run.path).info  # a projection may have joined it during the refits
    if not is_same_run(now, run.info):
        raise SandlanceError(f"{run.path}: another command replaced this run meanwhile. Try again.")
    info: dict[str, Any] = {"checks": record}
    tables = {"checks": checks_table(results)}
    tables |= {name: table for each in results.values() for name, table in each.tables.items()}
    with amending(run.path, info, now.get("checks", {}).get("files", [])) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        figures = (figure for result in results.values() for figure in result.figures)
        drawn = save_figures(figures, folder, stamp(now))
        others = {k: each for k, each in now.get("figures", {}).items() if each["topic"] != "check"}
        info["figures"] = others | drawn
        record["files"] = [f"{k}.csv" for k in tables] + [f"figures/{k}.png" for k in drawn]
