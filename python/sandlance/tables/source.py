"""An entry of [data], and the bytes of the file that it names."""

import os
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from sandlance.errors import InputError, suggest
from sandlance.keys import Section
from sandlance.tables.log import quoted

#: What TOML makes of a Windows path in double quotes, such as "data\new.csv".
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


#: The forms in which an estimate's error may be given. They are keys of `columns` and `errors`.
ERROR_FORMS = ("cv", "cv_percent", "log_sd", "se", "lower", "upper")


class Source(Section):
    """Where a table is, and whatever its file cannot say for itself."""

    file: str
    sheet: str | None = None
    #: The user's header for each of our columns. A list names the columns of a wide layout.
    columns: dict[str, Any] = {}
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    far_years: list[int] = []
    header: list[str] = []  #: The names of the columns, for a file that has none.
    missing: list[Any] = []  #: Codes for no data.
    ignore: list[str] = []  #: Columns and series to leave out.
    sum_over: list[str] = []  #: Columns that divide a catch into parts, which are to be added.
    confirmed: list[str] = []  #: Columns and series that are right as they stand.
    coverage: float | None = None  #: Of an interval.
    timing_from_dates: bool = False  #: Whether a date gives the time of year, as well as the year.
    #: A second table of the same shape that holds the errors, under the name of their form.
    errors: dict[str, Any] = {}

    @field_validator("missing", "ignore", "sum_over", "confirmed", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @field_validator("missing")
    @classmethod
    def _codes(cls, given: list[Any]) -> list[Any]:
        if not all(type(code) in (str, int, float) for code in given):
            raise ValueError(f'found {given!r}. Give numbers or text, such as [-999, "n.d."].')
        return given

    @field_validator("coverage")
    @classmethod
    def _share(cls, given: float) -> float:
        if given is not None and not 0.1 <= given < 1:
            raise ValueError(f"found {given:g}. Give a share, such as 0.95 for a 95% interval.")
        return given

    @field_validator("errors", mode="before")
    @classmethod
    def _one_form(cls, given: Any) -> Any:
        forms = [{"lower", "upper"}, *({form} for form in ERROR_FORMS[:-2])]
        if not isinstance(given, dict) or set(given) not in forms:
            raise ValueError(
                'say what the second table holds, as in errors = { log_sd = "se.csv" }. Use '
                "log_sd for an error on the log scale, as in JABBA, se for one in the units of "
                "the values, cv, cv_percent, or both lower and upper."
            )
        return given

    @field_validator("columns")
    @classmethod
    def _headers(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name, headers in given.items():
            each = headers if isinstance(headers, list) else [headers]
            if not each or not all(isinstance(header, str) and header.strip() for header in each):
                raise ValueError(f'found {name} = {headers!r}. Put each header in quotes: "Catch".')
        return given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, given: str) -> str:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise ValueError(
                f'found {quoted(given)}. Name an encoding, such as "cp1252" or "shift_jis".'
            ) from None
        return given


def locate(file: str, folder: Path) -> Path:
    """The path that a config means, also where it was written for Windows."""
    if os.path.exists(folder / file):  # noqa: PTH110 (Path.exists raises for a name too long)
        return folder / file
    return folder / os.path.expanduser(file.translate(_ESCAPES).replace("\\", "/"))  # noqa: PTH111


def read_bytes(path: Path, limit: int, fix: str) -> bytes:
    """A file's content. One over `limit` is refused unread. `fix` is for one that is not there."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path}: this is a pipe or a device. Save its content as a file.")
        if size > limit:
            raise InputError(
                f"{path}: it holds {size / 1e6:,.1f} MB, and the limit is {limit / 1e6:g} MB. "
                "Check that this is the right file, and keep only what is needed."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. {_lookalike(path) or fix}") from None
    except PermissionError:
        raise InputError(
            f"{path}: permission denied. Close any program that has it open, or check its rights."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{quoted(str(path))}: cannot be read ({reason}). {fix}") from None


def _lookalike(path: Path) -> str:
    if os.name != "nt" and any(re.fullmatch("[A-Za-z]:", part) for part in path.parts):
        return "This computer has no Windows drives: write the path relative to the config."
    try:
        hint = suggest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return ""
    return hint if hint.startswith("Did") else ""
