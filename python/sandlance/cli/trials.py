"""`sandlance trials`."""

from typing import Annotated

import typer

import sandlance
from sandlance.cli.shared import (
    Config,
    Engine,
    Jobs,
    Output,
    Quiet,
    Scheduler,
    Seed,
    Settings,
    finish,
    overrides,
)


def trials(
    config: Config,
    output: Output,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run just this trial and the base. May be repeated."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Fit the base case and each trial, and compare them."""
    run = sandlance.trials(
        config,
        output,
        overrides=overrides(settings),
        only=only or None,
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    finish(run, quiet)
