"""Reading a user's table."""

import csv
import math
from pathlib import Path
from typing import Any

import pandas as pd

from sandlance.config.schema import Section, validate
from sandlance.errors import InputError, suggest
from sandlance.tables.spec import Column, Table, TableSpec


class _Source(Section):
    file: str
    columns: dict[str, str] = {}


def read_table(name: str, source: Any, spec: TableSpec, folder: Path) -> Table:
    """Read and check the table that the config key `data.<name>` gives.

    `source` is a data frame, a path relative to `folder`, or a TOML table with `file`.
    """
    if isinstance(source, pd.DataFrame):
        origin = f'the data frame "{name}"'
        cells = source.astype(object).where(source.notna(), "").astype(str)
        cells.index = range(1, len(cells) + 1)
    else:
        given = {"file": str(source)} if isinstance(source, str | Path) else source
        entry = validate(_Source, given, at=f"data.{name}")
        origin = str(folder / entry.file)
        cells = _cells(folder / entry.file)
        cells = cells.rename(columns={theirs: ours for ours, theirs in entry.columns.items()})
    return _checked(Table(cells, origin), spec)


def _cells(path: Path) -> pd.DataFrame:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = list(csv.reader(file)) or [[]]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its path under [data].") from None
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: this is not a UTF-8 CSV file. Save it as one.") from None
    numbered = {number: row for number, row in enumerate(rows, 2) if any(row)}
    for number, row in numbered.items():
        if len(row) != len(header):
            raise InputError(f"{path}, row {number}: give it {len(header)} cells, as the header.")
    return pd.DataFrame(list(numbered.values()), index=list(numbered), columns=header)


def _checked(raw: Table, spec: TableSpec) -> Table:
    cells, notes, values = raw.frame, [], {}
    for column in spec.columns:
        if column.name not in cells:
            if column.required:
                hint = suggest(column.name, map(str, cells.columns))
                raise raw.error(f'no column "{column.name}". {hint}')
            cells = cells.assign(**{column.name: ""})
        blank = cells[column.name].str.strip() == ""
        if column.blank_drops_row and blank.any():
            notes.append(f"{raw.origin}: {blank.sum()} rows with no {column.name} were left out.")
            cells = cells[~blank]
    if cells.empty:
        raise raw.error("it has no rows. Add the data.")
    for column in spec.columns:
        values[column.name] = [
            _value(text.strip(), column, raw, row) for row, text in cells[column.name].items()
        ]
    frame = pd.DataFrame(values, index=cells.index)
    if spec.key:
        for row in frame.index[frame.duplicated(list(spec.key))]:
            raise raw.error(f"an earlier row has the same {', '.join(spec.key)}. Keep one.", row)
        frame = frame.sort_values(list(spec.key), kind="stable")
    return Table(frame, raw.origin, notes)


def _value(text: str, column: Column, table: Table, row: int) -> str | float:
    def bad(fix: str) -> InputError:
        return table.error(f'{column.name} is "{text}". {fix}', row)

    if not text and not column.required:
        return "" if column.kind == "text" else math.nan
    if column.kind == "text":
        if not text or (column.choices and text not in column.choices):
            raise bad(suggest(text, column.choices) if column.choices else "Fill it in.")
        return text
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise bad("Write a number.")
    if column.kind == "positive" and number <= 0:
        raise bad("It must be above zero: correct it, or remove the row.")
    if column.kind == "nonnegative" and number < 0:
        raise bad("It cannot be negative: correct it.")
    if column.kind in ("year", "integer"):
        if not number.is_integer():
            raise bad("Write a whole number.")
        return int(number)
    return number
