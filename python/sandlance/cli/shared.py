"""The options and exit codes that the commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sandlance

FAILED, BAD_INPUT, NOT_CONVERGED = 1, 2, 3

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config file.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")]
Engine = Annotated[str, typer.Option(help="auto, cmdstan or embedded.", metavar="NAME")]
Seed = Annotated[int | None, typer.Option(help="Replaces sampler.seed.", metavar="N")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a config key. May be repeated."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors and warnings.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A saved run.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Fits to run at once. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from sandlance.config.files import parse_setting  # too slow to import for --help

    return dict(map(parse_setting, settings or []))


def finish(run: "sandlance.Run", quiet: bool, part: str | None = None) -> None:
    """Print a run, or one part of its record, and exit with the code that it has earned."""
    from sandlance.cli.printing import show

    show(run, quiet=quiet, part=part)
    if run.info.get("failed"):
        raise typer.Exit(FAILED)
    if run.converged is False:
        raise typer.Exit(NOT_CONVERGED)
