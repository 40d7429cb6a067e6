"""`sandlance doctor`."""

import typer

import sandlance


def doctor() -> None:
    """Say which engine and renderer would run, and how to mend what is broken."""
    typer.echo(sandlance.doctor())
