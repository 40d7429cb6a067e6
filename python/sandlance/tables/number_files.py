"""What the readers of SMS and Lowestoft files share: lines of bare numbers, and tables of them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sandlance.errors import InputError
from sandlance.keys import bad_key
from sandlance.tables.decoding import decode
from sandlance.tables.description import Description
from sandlance.tables.limits import MAX_FILE_BYTES
from sandlance.tables.log import quoted
from sandlance.tables.source import locate, read_bytes
from sandlance.tables.spec import Table, TableSpec

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Folder:
    """The tables in another program's files, and the config keys that those files also settle."""

    tables: dict[str, Table] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)


#: Given an entry of [data], the tables that are wanted of it, and what its paths are relative to.
Reader = Callable[[Any, Mapping[str, TableSpec], Path], Folder]


class Line(NamedTuple):
    path: Path
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"{self.path.name}, line {self.number}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def values(self, count: int | None = None, what: str = "") -> list[float]:
        """Its numbers, with NaN for NA. Given a count, its first so many, which are `what`."""
        words = self.text.split()[:count]
        for word in words:
            if word != "NA" and not (_NUMBER.fullmatch(word) and math.isfinite(float(word))):
                raise self.error(
                    f"found {quoted(word)}, which is not a number. Write digits with a decimal "
                    "point, and part the numbers with spaces or tabs."
                )
        if count is not None and len(words) < count:
            raise self.error(f"it has {len(words)} of {count} numbers. Give {what}.")
        return [math.nan if word == "NA" else float(word) for word in words]

    def integers(self, count: int, what: str) -> list[int]:
        values = self.values(count, what)
        if not all(value.is_integer() and abs(value) < 1e4 for value in values):
            raise self.error(f"found {quoted(self.text)}. Give {what}, as whole numbers.")
        return list(map(int, values))


#: The rows of a table, each with the line that it came from.
Records = list[tuple[Line, dict[str, Any]]]


def read_lines(path: Path, fix: str) -> list[Line]:
    """Every line, blank or not. `fix` is for a file that is not there."""
    text, _ = decode(read_bytes(path, MAX_FILE_BYTES, fix), str(path), "Save it as UTF-8.")
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    return [Line(path, i, line.strip()) for i, line in enumerate(lines, 1)]


def open_folder(name: str, base: Path, key: str) -> tuple[Path, dict[str, Path]]:
    """A folder, and its files by their names in small letters."""
    folder = locate(name, base)
    try:
        return folder, {path.name.casefold(): path for path in sorted(folder.iterdir())}
    except (OSError, ValueError):
        raise bad_key(
            key, f"{folder} is not a folder that can be read. Name the one that holds the files."
        ) from None


def catch_records(line: Line, key: dict[str, Any], number: float, weight: float) -> Records:
    """One catch at age, or none. A negative number or weight is unknown."""
    row = {"number": number, "weight": weight if weight >= 0 else math.nan}
    return [(line, key | row)] if number >= 0 else []


def survey_records(
    line: Line, key: dict[str, Any], ages: Iterable[object], effort: float, values: list[float]
) -> Records:
    """A row of a survey, over its effort. A negative number is no data."""
    if effort == 0 and any(value > 0 for value in values):
        raise line.error("its effort, the first number, is 0. Correct it, or write -1 for no data.")
    return [
        (line, key | {"age": str(age), "value": value / effort})
        for age, value in zip(ages, values, strict=True)
        if effort > 0 and value >= 0
    ]


def as_table(name: str, spec: TableSpec, records: Records, folder: Path, how: str) -> Table:
    """A table from its records and their lines. `how` says what was read, and from which files."""
    if not records:
        raise InputError(f"{folder}: its files hold no value for {name}. Add the data.")
    frame = pd.DataFrame([record for _, record in records]).reindex(
        columns=[column.name for column in spec.columns]
    )
    for column in spec.columns:
        if column.kind == "text":
            frame[column.name] = frame[column.name].fillna("").astype(str)
        elif column.kind not in ("year", "integer"):
            frame[column.name] = frame[column.name].astype(float)
    return Table(
        frame.sort_values(list(spec.key), kind="stable"),
        f"{folder} ({name})",
        [f"{name}: {len(frame):,} rows from {how}."],
        {i: line.place for i, (line, _) in enumerate(records)},
        description=Description(name, how, spec.label),
    )


def known(line: Line, value: float, what: str, most: float = math.inf) -> float:
    """A value that the model cannot do without."""
    if not 0 <= value <= most:
        limits = "0 or more" if most == math.inf else f"from 0 to {most:g}"
        shown = "NA" if math.isnan(value) else f"{value:g}"
        raise line.error(f"{what} is {shown}. Give a value that is {limits}.")
    return value
