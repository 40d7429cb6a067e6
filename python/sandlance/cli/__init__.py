"""The command line: argument parsing and printing, nothing else."""

import gc
import sys
import warnings
from typing import Annotated

import typer

import sandlance
from sandlance.cli import commands
from sandlance.errors import ConvergenceWarning, InputError, SandlanceError
from sandlance.startup import lighten
from sandlance.terminal import spell_out_missing_signs

app = typer.Typer(
    help="Bayesian stock assessment for whales, forage fish and their fisheries.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

for _command in commands.COMMANDS:
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sandlance {sandlance.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    spell_out_missing_signs()
    lighten()
    warnings.simplefilter("ignore", ConvergenceWarning)  # `show` says it more fully
    try:
        app(prog_name="sandlance")
    except (SandlanceError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(commands.BAD_INPUT if isinstance(error, InputError) else commands.FAILED)
    finally:
        gc.freeze()  # a last collection would delay the exit by a third of a second
