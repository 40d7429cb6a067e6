"""What the commands that add to a saved fit share."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

from sandlance.errors import ConvergenceWarning, InputError
from sandlance.results.run import Run, load
from sandlance.workflow.inputs import read_draft


def open_fit(run: Run | str | PathLike[str]) -> Run:
    saved = load(run.path if isinstance(run, Run) else run)
    if (kind := saved.info["kind"]) != "fit":
        fix = "Name a folder that `sandlance fit` wrote."
        fix = f"Name one trial, such as {saved.path / 'base'}." if kind == "trials" else fix
        raise InputError(f"{saved.path}: this holds the results of `sandlance {kind}`. {fix}")
    return saved


def changes_to(
    section: str, flags: Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The dotted keys that a command was given, with NumPy's types made plain."""
    given = {f"{section}.{key}": value for key, value in flags.items() if value is not None}
    return read_draft(dict(overrides or {}) | given).content


def reloaded(run: Run, added: str) -> Run:
    """The run with what was added to it, and a warning if that rests on an unconverged fit."""
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED, so its {added} cannot be relied on."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return load(run.path)
