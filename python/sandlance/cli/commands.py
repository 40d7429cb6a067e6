"""The commands that make one folder. Each calls the function of the same name."""

from pathlib import Path
from typing import Annotated

import typer

import sandlance
from sandlance.cli.shared import Config, Engine, Output, Quiet, Seed, Settings, finish, overrides


def init(
    example: Annotated[str, typer.Argument(help="Such as sanriku.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    quiet: Quiet = False,
) -> None:
    """Copy a working example to start from."""
    config = sandlance.init(example, folder)
    if not quiet:
        typer.echo(f"Copied {example}. Its config is {config}, and README.md there describes it.")


def inspect(
    config: Config,
    output: Output = Path("inspection"),
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Read and draw the data, and fit nothing."""
    finish(sandlance.inspect(config, output, overrides=overrides(settings), quiet=quiet), quiet)


def fit(
    config: Config,
    output: Output,
    prior_only: Annotated[
        bool, typer.Option("--prior-only", help="Fit nothing: show what the priors alone imply.")
    ] = False,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Fit a statistical model."""
    run = sandlance.fit(
        config,
        output,
        overrides=overrides(settings),
        prior_only=prior_only,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    finish(run, quiet)


def simulate(
    config: Config,
    output: Output,
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Run a model forward from given parameters."""
    finish(sandlance.simulate(config, output, overrides=overrides(settings), seed=seed), quiet)


def msy(
    draws: Annotated[Path, typer.Argument(metavar="DRAWS.csv", help="A row for each draw.")],
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Work out the MSY scenarios over draws from any source."""
    finish(sandlance.msy(draws, output), quiet)
