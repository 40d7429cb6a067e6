"""`sandlance fit --prior-only`: draws from the priors, saved so that none takes them for a fit.

The draws are independent, and each is run forward. The Stan programs will not do with their
likelihood switched off, for they measure their states from where the data put them.
"""

import time
from pathlib import Path

import numpy as np
import xarray as xr

from sandlance.errors import InputError
from sandlance.keys import bad_key
from sandlance.models.base import Problem
from sandlance.models.checks import Checks
from sandlance.results.diagnostics import diagnose
from sandlance.results.summary import elements, summary_table
from sandlance.tables.writing import write_csv
from sandlance.workflow.inputs import Inputs, naming
from sandlance.workflow.saving import (
    PRIOR_ONLY,
    common_record,
    draws_record,
    finish,
    fit_figures,
    trajectories,
)

_DRAWS = 1000
_VAST = 1e9
_FINDING = (
    "These figures show what the priors alone imply. A fit whose results look the same has learned "
    "little from its data, and any that are absurd show where the priors could say more."
)


def prior_checks(inputs: Inputs, problem: Problem) -> Checks:
    """Raises an InputError if these inputs have no priors to run forward."""
    if inputs.model.checks is None:
        raise InputError(
            f"--prior-only: the {inputs.config.model} model fits no stock through time, so its "
            "priors imply nothing beyond themselves. A fit's figures show them. Leave it out."
        )
    if problem.best_fit is not None:
        with naming(inputs.origin):
            raise bad_key(
                "options.method", 'a best fit has no priors. For --prior-only, use "posterior".'
            )
    return inputs.model.checks(problem)


def save_prior_draws(
    folder: Path, inputs: Inputs, problem: Problem, checks: Checks, *, figures: bool = True
) -> None:
    """Fill an empty folder with a run that has the files of a fit, less those about its data."""
    began, cpu_before, settings = time.monotonic(), time.process_time(), inputs.config.sampler
    rng = np.random.default_rng(settings.seed)
    with (
        np.errstate(all="ignore"),
        naming(inputs.origin),
    ):  # wide priors make absurd stocks, which is what this shows
        found = checks.from_priors((settings.chains, settings.draws or _DRAWS), rng)
        cpu_seconds = time.process_time() - cpu_before
        derived = problem.derive(found.draws, rng)
    draws = found.draws.assign(derived.draws.data_vars)
    listed = draws[[k for k in (*problem.parameters, *derived.draws.data_vars) if k in draws]]
    summary = summary_table(listed, diagnose(elements(listed)))
    tables = {"summary": summary, "trajectories": trajectories(draws, problem, derived)}
    tables |= {
        k: table for k, table in derived.tables.items() if k in ("reference_points", "hypotheses")
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    marked = draws.assign_attrs(method=PRIOR_ONLY)

    info = common_record(folder, inputs, "fit", problem) | {
        "method": PRIOR_ONLY,
        "engine": "none",
        "engines": inputs.model.engines("priors"),
        "converged": True,  # independent draws have nothing to converge to
        "shortfalls": [],
        "divergences": 0,
        **draws_record(draws, problem, derived),
        "sampling_cpu_seconds": cpu_seconds,
        "findings": [_FINDING],
        "warnings": [*problem.warnings, *found.warnings, *_vagueness(problem)],
        "notes": [*inputs.notes, *problem.notes, *found.notes],
    }
    saved = xr.DataTree.from_dict({"posterior": marked})
    finish(folder, info, fit_figures if figures else None, began, saved)


def _vagueness(problem: Problem) -> list[str]:
    """Name the priors that make absurd stocks. Catchability is left out, as it shapes none."""
    limits = {
        k: p.quantile(np.array([0.05, 0.95]))
        for k, p in problem.priors.items()
        if k.partition("[")[0] != "q"
    }
    vague = [
        name for name, (low, high) in limits.items() if high > _VAST * low > 0 or high == np.inf
    ]
    warning = (
        f"The priors of {', '.join(vague)} span over nine orders of magnitude. Extreme figures "
        "here say only that, and the most extreme were cut off. Narrow these priors to see more."
    )
    return [warning] if vague else []
