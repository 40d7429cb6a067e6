"""Writing the files of a run."""

import platform
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.engines.base import Engine
from sandlance.engines.source import source_hash
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, Problem
from sandlance.models.status import Status
from sandlance.results.netcdf import as_netcdf
from sandlance.results.posterior import fit_table
from sandlance.results.run import Run, load
from sandlance.results.store import write_record
from sandlance.results.summary import summary_table, trajectory_table
from sandlance.tables.writing import write_csv
from sandlance.workflow.batch.spare import save_with_help
from sandlance.workflow.fit.sampling import Estimate
from sandlance.workflow.inputs import Inputs, check_draft, read_draft, resolved_config, write_inputs

#: The `method` in run.json of draws from the priors alone.
PRIOR_ONLY = "prior only"
#: What a fit saves beside its tables: the draws and the figures, the draws alone, or neither.
Extras = Literal["all", "draws", "tables"]


def save_fit(
    folder: Path,
    inputs: Inputs,
    problem: Problem,
    found: Estimate,
    engine: Engine,
    notes: list[str],
    timings: Mapping[str, float],
    began: float,
    extras: Extras = "all",
) -> None:
    """Fill an empty folder with a fit. `began` is when the command did, by time.monotonic."""
    draws, derived = found.posterior["posterior"].to_dataset(), found.derived
    listed = draws[[*problem.parameters, *derived.draws.data_vars]]
    tables = {
        "summary": summary_table(listed, found.convergence.table),
        "diagnostics": found.convergence.table.rename_axis("parameter").reset_index(),
        "fits": fit_table(found.posterior, np.random.default_rng([inputs.config.sampler.seed, 3])),
        **derived.tables,
    }
    if problem.trajectories:
        tables["trajectories"] = trajectories(draws, problem, derived)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    info = common_record(folder, inputs, "fit", problem)
    info["hashes"]["stan"] = source_hash(problem.program)
    info["versions"] |= engine.versions()
    info |= found.convergence.record() | {
        "engine": engine.name,
        "engines": {"sampling": engine.name} | inputs.model.engines("results"),
        **draws_record(draws, problem, derived),
        "rounds": found.rounds,
        "sampling_cpu_seconds": found.cpu_seconds,
        **timings,
        "findings": derived.findings,
        "warnings": [*notes, *problem.warnings, *derived.warnings],
        "notes": [*inputs.notes, *problem.notes],
    }
    if found.convergence.too_divergent and problem.against_divergences:
        info["warnings"].append(problem.against_divergences)
    figures = fit_figures if extras == "all" else None
    finish(folder, info, figures, began, None if extras == "tables" else found.posterior)


def trajectories(draws: xr.Dataset, problem: Problem, derived: Derived) -> pd.DataFrame:
    """trajectories.csv: the problem's quantities, and then its status in every year."""
    own = {quantity: draws[name] for quantity, name in problem.trajectories.items()}
    status = {each.quantity or name: each.by_year for name, each in derived.status.items()}
    return trajectory_table(own | {k: by_year for k, by_year in status.items() if k not in own})


def status_records(status: Mapping[str, Status]) -> dict[str, Any]:
    """The entry `status` of run.json."""
    return {
        name: {"year": each.year, "label": each.template, "quantity": each.quantity or name}
        for name, each in status.items()
    }


def draws_record(draws: xr.Dataset, problem: Problem, derived: Derived) -> dict[str, Any]:
    """The entries of run.json for any draws, be they of the posterior or of the priors."""
    return {
        "chains": draws.sizes["chain"],
        "draws": draws.sizes["draw"],
        "priors": prior_records(problem),
        "derived": list(derived.draws.data_vars),
        "headline": derived.headline,
        "status": status_records(derived.status),
    }


def prior_records(problem: Problem) -> dict[str, Any]:
    """The entry `priors` of run.json."""
    return {
        name: {
            "prior": prior.notation,
            "default": prior.is_default,
            "meaning": problem.definitions[name].meaning,
            "q5_q95": [
                float(x) if np.isfinite(x) else None for x in prior.quantile(np.array([0.05, 0.95]))
            ],
        }
        for name, prior in problem.priors.items()
    }


def common_record(
    folder: Path, inputs: Inputs, kind: str, problem: Problem | None = None
) -> dict[str, Any]:
    """Write `inputs/`, and return the entries of run.json that every kind of run has."""
    frames = {name: table.frame for name, table in inputs.tables.items()}
    about = inputs.config.about
    return {
        "kind": kind,
        "model": inputs.model_name,
        "title": about.title,
        "simulated": about.simulated,
        "seed": inputs.config.sampler.seed,
        "versions": {"python": platform.python_version(), "numpy": version("numpy")},
        "hashes": write_inputs(folder / "inputs", resolved_config(inputs, problem), frames),
    }


def fit_figures(run: Run) -> Iterator[Figure]:
    """Those of a saved fit, from its own files."""
    if run.info.get("method") == PRIOR_ONLY:
        from sandlance.figures.prior_only import prior_figures  # slow to import

        return prior_figures(run)
    return saved_inputs(run).problem().figures(run)


def saved_inputs(run: Run) -> Inputs:
    return check_draft(read_draft(run.path / "inputs" / "config.toml"), trusted=True)


def finish(
    folder: Path,
    info: dict[str, Any],
    figures: Callable[[Run], Iterator[Figure]] | None,
    began: float,
    posterior: xr.DataTree | None = None,
) -> None:
    """Write any draws, draw the figures from them and the folder's tables, and write run.json.

    A fit may leave its figures out, for a report to draw.
    """
    if posterior is not None:
        (folder / "posterior.nc").write_bytes(as_netcdf(posterior))
    records = {}
    try:
        if figures is None:
            info = info | {"figures_left_out": True}
        else:
            write_record(folder, info)
            run = load(folder)
            if posterior is not None:
                run.posterior = posterior  # which saves reading it back
            records = save_with_help(partial(figures, run), folder, stamp(info))
    except OSError:
        raise
    except Exception as error:  # a fault in drawing must not cost the user their draws
        warning = f"The figures could not be drawn ({type(error).__name__}: {error})."
        info = info | {"warnings": [*info["warnings"], warning], "figures_error": warning}
    write_record(folder, info | {"figures": records, "total_seconds": time.monotonic() - began})


def stamp(info: Mapping[str, Any]) -> str:
    """What every figure of a run must say about it."""
    marks = ["NOT CONVERGED"] if info.get("converged") is False else []
    marks += ["Best fit, not a posterior"] if info.get("method") == "best fit" else []
    marks += ["PRIORS ONLY: no observation was fitted"] if info.get("method") == PRIOR_ONLY else []
    return ". ".join([*marks, "Simulated data"] if info["simulated"] else marks)
