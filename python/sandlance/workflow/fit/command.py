"""From a config to a saved fit."""

import time
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sandlance.engines import choose_engine
from sandlance.engines.base import Engine
from sandlance.errors import ConvergenceWarning
from sandlance.models.base import Problem
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing
from sandlance.startup import available_cores
from sandlance.workflow.fit.best_fit import save_best_fit
from sandlance.workflow.fit.prior_only import prior_checks, save_prior_draws
from sandlance.workflow.fit.sampling import Estimate, Watcher, sample_until_converged
from sandlance.workflow.inputs import ConfigLike, Inputs, check_draft, read_draft
from sandlance.workflow.progress import progress_bar, tell_inputs
from sandlance.workflow.saving import Extras, save_fit


def fit(
    config: ConfigLike,
    output: str | PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    prior_only: bool = False,
    figures: bool = True,
    engine: str = "auto",
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Fit a model, and save the run.

    Args:
        config: A TOML file, or its content as a dict.
        output: The folder for the run. An earlier fit there is replaced.
        data: Data frames or paths that stand in for entries of [data].
        overrides: Values for dotted config keys, such as {"sampler.draws": 2000}.
        prior_only: Fit no observation, and save what the priors alone imply, marked as such.
        figures: Whether to draw the figures now. If not, `report` draws them.
        engine: "auto", "cmdstan" or "embedded".
        seed: Replaces `sampler.seed`.
        quiet: Show no progress.

    Raises:
        InputError: For bad input, before any sampling.

    A fit that does not converge is saved and returned all the same, with a ConvergenceWarning.
    """
    inputs = check_draft(read_draft(config, data=data, overrides=overrides, seed=seed))
    problem = inputs.problem()
    chosen, notes = choose_engine(engine)
    checks = prior_checks(inputs, problem) if prior_only else None
    check_destination(Path(output), "fit")
    tell_inputs([*inputs.describe(), *(f"Note: {note}" for note in problem.notes)], quiet)
    with progress_bar(quiet) as watch, replacing(Path(output), "fit") as folder:
        if checks is not None:
            watch("Drawing from the priors")
            save_prior_draws(folder, inputs, problem, checks, figures=figures)
        else:
            fit_into(
                folder,
                inputs,
                problem,
                chosen,
                cores=available_cores(),
                watch=watch,
                notes=notes,
                extras="all" if figures else "draws",
            )
    run = load(output)
    if not run.converged:
        message = f"{run.path} has NOT CONVERGED. {' '.join(run.info['shortfalls'])}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return run


def fit_into(
    folder: Path,
    inputs: Inputs,
    problem: Problem,
    engine: Engine,
    *,
    cores: int,
    watch: Watcher,
    notes: list[str],
    extras: Extras = "all",
) -> None:
    """Fit, and fill an empty folder with the run. `notes` join its warnings."""
    began = time.monotonic()
    if problem.best_fit is not None:
        rng = np.random.default_rng(inputs.config.sampler.seed)
        best = problem.best_fit(engine, rng, watch(f"Optimising with the {engine.name} engine"))
        watch("Saving tables and figures")
        save_best_fit(folder, inputs, problem, best, engine, notes, began, figures=extras == "all")
        return
    found, timings = estimate(inputs, problem, engine, cores=cores, watch=watch)
    watch("Saving tables and figures")
    save_fit(folder, inputs, problem, found, engine, notes, timings, began, extras)


def estimate(
    inputs: Inputs, problem: Problem, engine: Engine, *, cores: int, watch: Watcher
) -> tuple[Estimate, dict[str, float]]:
    """Fit in memory. Also return the seconds that each stage took."""
    began = time.monotonic()
    watch(f"Building {problem.program}.stan with the {engine.name} engine")
    sampler = engine.build(problem.program, problem.data)
    built = time.monotonic()
    settings = inputs.config.sampler
    found = sample_until_converged(problem, sampler, settings, cores=cores, watch=watch)
    return found, {"build_seconds": built - began, "sampling_seconds": time.monotonic() - built}
