"""`sandlance report`."""

from pathlib import Path
from typing import Annotated

import typer

import sandlance
from sandlance.cli.shared import Quiet, RunFolder


def report(
    run: RunFolder,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE.qmd", help="A source of your own.")
    ] = None,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="html, or docx for Word.")] = "html",
    renderer: Annotated[
        str, typer.Option(metavar="NAME", help="auto, quarto or embedded.")
    ] = "auto",
    quiet: Quiet = False,
) -> None:
    """Render the report of a run, or of a folder of trials."""
    written = sandlance.report(run, template=template, to=to, renderer=renderer, quiet=quiet)
    if not quiet:
        typer.echo(f"Saved {written}")
    if sandlance.load(run).converged is False:
        typer.echo("Warning: this run has NOT CONVERGED, and its report says so.", err=True)
