"""A user's own rule. Code is loaded only from an argument, never from a config or a saved run."""

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sandlance.errors import InputError, suggest

#: Takes a `StockData`, and any `parameters` by name. Returns a quota, or one for each replicate.
Function = Callable[..., Any]


def load_function(name: str, given: Function | str) -> Function:
    """`given` is the function itself, or "FILE.py:FUNCTION"."""
    if callable(given):
        return given
    file, _, wanted = str(given).rpartition(":")  # a path on Windows has a colon too
    where = f"--rule {name}"
    if not isinstance(given, str) or not file or not wanted.isidentifier():
        raise InputError(f"{where}: found {given!r}. Write it as NAME=FILE.py:FUNCTION.")
    if not Path(file).is_file():
        raise InputError(f"{where}: there is no file {file}. Check the path.")
    try:
        names = runpy.run_path(file)
    except Exception as error:
        raise InputError(f"{where}: {file} raised {type(error).__name__}: {error}") from error
    if not callable(names.get(wanted)):
        known = [key for key, value in names.items() if callable(value) and key[0] != "_"]
        raise InputError(f'{where}: {file} has no function "{wanted}". {suggest(wanted, known)}')
    return names[wanted]
