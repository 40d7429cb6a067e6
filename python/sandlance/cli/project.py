"""`sandlance project`."""

from typing import Annotated

import typer

import sandlance
from sandlance.cli.shared import Quiet, RunFolder, Seed, Settings, finish, overrides


def project(
    run: RunFolder,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Years to project. Default: 20.")
    ] = None,
    limit: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The limit, over the unfished stock. Default: 0.2."),
    ] = None,
    catch: Annotated[
        list[float] | None, typer.Option(metavar="C", help="A fixed catch. May be repeated.")
    ] = None,
    rate: Annotated[
        list[float] | None, typer.Option(metavar="F", help="A fixed fishing rate. May be repeated.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Project a fit under catch policies, and write a decision table."""
    projected = sandlance.project(
        run,
        years=years,
        limit=limit,
        catches=catch or None,
        rates=rate or None,
        overrides=overrides(settings),
        seed=seed,
        quiet=quiet,
    )
    finish(projected, quiet, "projection")
