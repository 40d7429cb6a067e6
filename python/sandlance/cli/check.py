"""`sandlance check`."""

from typing import Annotated

import typer

import sandlance
from sandlance.cli.shared import (
    Engine,
    Jobs,
    Quiet,
    RunFolder,
    Scheduler,
    Seed,
    Settings,
    finish,
    overrides,
)

_ONLY = (
    "Make just this check: retrospective, hindcast, runs, coverage, prior_sensitivity or "
    "self_test. May be repeated."
)


def check(
    run: RunFolder,
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_ONLY)] = None,
    peels: Annotated[
        int | None, typer.Option(metavar="N", help="Last years to peel off. Default: 5.")
    ] = None,
    lifespan: Annotated[
        str | None, typer.Option(metavar="short|long", help="Sets the band for Mohn's rho.")
    ] = None,
    self_test: Annotated[
        int | None, typer.Option(metavar="N", help="Also refit N data sets simulated from the fit.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Check a fit: retrospective, hindcast, residuals and prior sensitivity."""
    checked = sandlance.check(
        run,
        only=only or None,
        peels=peels,
        lifespan=lifespan,
        self_test=self_test,
        overrides=overrides(settings),
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    finish(checked, quiet, "checks")
