"""From a fit, a folder of trials or a config to a saved evaluation."""

import hashlib
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from sandlance.config.schema import Sampler
from sandlance.engines import choose_engine
from sandlance.errors import ConvergenceWarning, InputError
from sandlance.figures.base import Figure
from sandlance.figures.evaluation import evaluation_figures
from sandlance.keys import validate
from sandlance.models.status import stock_ratio
from sandlance.results.run import Run, load
from sandlance.results.store import (
    check_destination,
    replacing,
    rewriting,
    unfinished,
    write_record,
)
from sandlance.tables.writing import write_csv
from sandlance.workflow.batch.runs import venue_of
from sandlance.workflow.evaluate.findings import PRECAUTIONARY
from sandlance.workflow.evaluate.functions import Function, load_function
from sandlance.workflow.evaluate.refits import Refits
from sandlance.workflow.evaluate.settings import read_settings
from sandlance.workflow.evaluate.sources import Source, open_source
from sandlance.workflow.evaluate.study import Outcome, Study
from sandlance.workflow.inputs import ConfigLike, naming
from sandlance.workflow.progress import progress_bar
from sandlance.workflow.saved_fit import changes_to
from sandlance.workflow.saving import common_record, finish

_UNFINISHED = unfinished("This evaluation was not finished.")


def evaluate(
    source: Run | ConfigLike,
    output: str | PathLike[str],
    *,
    config: ConfigLike | None = None,
    rules: Mapping[str, Function | str] | None = None,
    years: int | None = None,
    replicates: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Test harvest rules in closed loop, and save how they did as the table "performance".

    Args:
        source: A saved fit, a folder of trials, or a config that has [parameters].
        output: The folder for the results. An earlier evaluation there is replaced.
        config: A TOML file or a dict, whose [evaluation] takes the place of the source's.
        rules: Rules of your own, by name. Each takes a `StockData`, and returns the quotas. Text
            such as "rules.py:cautious" names a function in a file, which is then run.
        years: How many years to manage.
        replicates: How many histories to follow in each world.
        overrides: Values for dotted keys of [evaluation], or for any key of a config.
        jobs: How many refits to run at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the refits.
        engine: For the refits: "auto", "cmdstan" or "embedded".
        seed: By default that of the source.
        quiet: Show no progress.

    Raises:
        InputError: For bad settings, or a source that has no fishery.

    The evaluation of an unconverged fit is saved and returned, with a ConvergenceWarning.
    """
    began, folder = time.monotonic(), Path(output)
    changes = changes_to("evaluation", {"years": years, "replicates": replicates}, overrides)
    check_destination(folder, "evaluate")
    opened = open_source(source, changes)
    functions = {name: load_function(name, given) for name, given in (rules or {}).items()}
    origin = opened.first.inputs.origin if config is None else _named(config)
    with ExitStack() as stack:
        stack.enter_context(naming("The evaluation's settings" if changes else origin))
        settings = read_settings(opened, config, changes)
        own_seed = opened.first.inputs.config.sampler.seed
        seed = validate(Sampler, {"seed": own_seed if seed is None else seed}).seed
        has_refits = any(x.refit for x in next(iter(settings.values())).rules.values())
        _check_batch_options(has_refits, jobs=jobs, scheduler=scheduler, engine=engine)
        chosen, notes = choose_engine(engine if has_refits else "embedded")
        venue = stack.enter_context(venue_of(jobs, scheduler))
        watch = stack.enter_context(progress_bar(quiet))
        watch("Setting up the worlds")
        refits = Refits(opened.first, folder / "refits", chosen, venue, watch, stack)
        study = Study(opened, settings, functions, refits, seed)
        if has_refits:
            refits.check(study.procedures, study.worlds[0])
            _claim(folder, opened)
        outcome = study.run(watch)
        watch("Saving tables and figures")
        record = _record(opened, outcome, refits, seed)
        record["warnings"] += notes
        record["evaluation"] |= {
            "changes": {k: x for k, x in changes.items() if not k.startswith("evaluation")},
            "functions": {k: x if isinstance(x, str) else None for k, x in (rules or {}).items()},
        }
        saving = rewriting(folder) if has_refits else replacing(folder, "evaluate")
        with saving as fresh:
            _save(fresh, opened, study, outcome, record, began)
    run = load(output)
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED. {' '.join(run.info['shortfalls'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return run


def _named(config: ConfigLike) -> str:
    return "config" if isinstance(config, Mapping) else str(config)


def _check_batch_options(has_refits: bool, **options: Any) -> None:
    for name, given in options.items():
        if given not in (None, "auto") and not has_refits:
            raise InputError(f"--{name}: would be ignored, for no rule has `refit`. Remove it.")


def _claim(folder: Path, source: Source) -> None:
    """Make the folder a run, so that refits can be kept in it. A whole one stays as it is."""
    if not (folder / "run.json").exists():
        with replacing(folder, "evaluate") as fresh:
            record = common_record(fresh, source.first.inputs, "evaluate")
            write_record(fresh, record | _UNFINISHED)


def _record(source: Source, outcome: Outcome, refits: Refits, seed: int) -> dict[str, Any]:
    found = outcome.findings.record()
    own = {key: found.pop(key) for key in ("assumptions", "rules")}
    own["source"] = source.text
    own["tuned"] = {
        each.procedure.name: {"value": each.value, "reached": each.reached}
        for each in outcome.findings.tuned
    }
    record: dict[str, Any] = found | source.record | {"seed": seed, "evaluation": own}
    record["findings"].append(own["assumptions"][0])
    record["warnings"] = [*source.warnings, *outcome.warnings, *found["warnings"]]
    if refits.counts:
        own["refits"], shortfalls = dict(refits.counts), refits.shortfalls()
        record["engines"] = {"refits": refits.engine.name}
        record["shortfalls"] = [*record.get("shortfalls", []), *shortfalls]
        record["converged"] = not record["shortfalls"]
    return record


def _save(
    folder: Path, source: Source, study: Study, outcome: Outcome, record: Any, began: float
) -> None:
    inputs, world = source.first.inputs, study.worlds[0]
    for name, table in outcome.tables.items():
        marked = table.assign(converged=False) if record.get("converged") is False else table
        write_csv(marked, folder / f"{name}.csv")
    info = common_record(folder, inputs, "evaluate") | record
    section = study.settings.model_dump(exclude_unset=True, exclude_none=True)
    text = tomli_w.dumps({"evaluation": section}).encode()
    (folder / "inputs" / "evaluation.toml").write_bytes(text)
    info["hashes"]["evaluation.toml"] = hashlib.sha256(text).hexdigest()
    limit = float(np.median(stock_ratio(world.stock.biomass_at(world.limit), world.stock.unfished)))
    process = world.stock.process

    def figures(run: Run) -> Iterator[Figure]:
        return evaluation_figures(outcome.tables, limit, PRECAUTIONARY, process.stock, process.unit)

    finish(folder, info, figures, began)
