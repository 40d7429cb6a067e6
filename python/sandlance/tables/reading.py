"""Reading a user's table.

The steps, each in a module of its own: bytes (`source`), text (`decoding`), rows (`delimited` or
`workbooks`), the table among them (`blocks`), long form (`layouts`), values (`values`), and the
table as a whole (`checks`).
"""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sandlance.config.schema import bad_key, validate
from sandlance.errors import suggest
from sandlance.tables import cells, checks
from sandlance.tables.blocks import cut_out
from sandlance.tables.decoding import decode
from sandlance.tables.delimited import SEPARATORS, split
from sandlance.tables.headers import Names, Row
from sandlance.tables.layouts import Records, arrange
from sandlance.tables.limits import MAX_FILE_BYTES
from sandlance.tables.log import Log, quoted
from sandlance.tables.source import Source, locate, read_bytes
from sandlance.tables.spec import Table, TableSpec
from sandlance.tables.values import decimal_mark, is_blank, read_column
from sandlance.tables.workbooks import frame_rows, is_workbook, workbook_rows


def read_table(name: str, source: Any, spec: TableSpec, folder: Path) -> Table:
    """Read and check the table that the config key `data.<name>` gives.

    `source` is a data frame, a path relative to `folder`, or a TOML table with `file`, which may
    be a data frame too. One error lists all the problems.
    """
    key = f"data.{name}"
    if isinstance(source, str | PathLike | pd.DataFrame):
        source = {"file": source}
    elif not isinstance(source, Mapping):
        raise bad_key(key, f'found {source!r}. Name a file in quotes, such as "{name}.csv".')
    file = source.get("file")
    if isinstance(file, PathLike | pd.DataFrame):
        source = {**source, "file": str(file) if isinstance(file, PathLike) else ""}
    entry = validate(Source, dict(source), at=key)
    names = _names(spec, entry, key)
    if isinstance(file, pd.DataFrame):
        log = Log(f'the data frame "{name}"', key)
        _refuse_idle(entry, log, "sheet", "encoding")
        rows, separator, title = frame_rows(file, log), None, "a data frame"
    else:
        path = locate(entry.file, folder)
        log = Log(str(path), key)
        (rows, separator), title = _file_rows(path, name, entry, names, log), path.name
    records = arrange(cut_out(rows, separator, names, log), names, log)
    _drop_blanks(records, spec, log)
    point_is_usual = separator in (",", " ") or isinstance(file, pd.DataFrame)
    frame = _frame(records, spec, entry, "." if point_is_usual else None, log)
    note = f"{name}: {len(frame):,} rows from {title}" + "".join(f"; {n}" for n in log.notes) + "."
    places = dict(enumerate(map(str, records.records), 1)) if records.wide else {}
    return Table(frame, log.origin, [note], places, tuple(entry.far_years))


def _names(spec: TableSpec, entry: Source, key: str) -> Names:
    known = [column.name for column in spec.columns]
    known += [choice for column in spec.columns if spec.measurement for choice in column.choices]
    for name in entry.columns:
        if name not in known:
            raise bad_key(
                f"{key}.columns.{name}",
                f'unknown key. Write our name first, as in {known[0]} = "Your header". '
                + suggest(name, known),
            )
    return Names(spec, entry.columns)


def _refuse_idle(entry: Source, log: Log, *keys: str) -> None:
    for key in filter(entry.given, keys):
        raise bad_key(f"{log.key}.{key}", f"would be ignored for {log.origin}. Remove it.")


def _file_rows(
    path: Path, name: str, entry: Source, names: Names, log: Log
) -> tuple[list[Row], str | None]:
    data = read_bytes(path, MAX_FILE_BYTES, "Check the path. In a config, it starts from there.")
    if is_workbook(data):
        _refuse_idle(entry, log, "encoding")
        rows, sheet = workbook_rows(data, entry.sheet, name, log)
        log.note(f"sheet {quoted(sheet)}")
        return rows, None
    _refuse_idle(entry, log, "sheet")
    setting = log.setting('encoding = "shift_jis"')
    fix = f'Save it as "CSV UTF-8" or .xlsx, or name its encoding. For example, {setting}.'
    text, encoding = decode(data, log.origin, fix, entry.encoding)
    rows, separator = split(text, names, log)
    log.note(f"{encoding}, separated by {SEPARATORS.get(separator, quoted(separator))}")
    return rows, separator


def _drop_blanks(records: Records, spec: TableSpec, log: Log) -> None:
    """Leave out the records that hold no observation."""
    dropped: set[int] = set()
    for column in spec.columns:
        is_hole = records.wide and column == spec.measurement
        if column.name not in records.cells or not (
            column.blank_drops_row or column == spec.measurement
        ):
            continue
        blank = {i for i, cell in enumerate(records.cells[column.name]) if is_blank(cell, column)}
        if not (is_hole or column.blank_drops_row):
            blank = _beyond_the_ends(blank, records, spec)
        if blank:
            log.note(f"{len(blank):,} with no {column.name} left out")
        dropped |= blank
    if len(dropped) == len(records.records):
        raise log.fatal("none of its rows has a value. Add the data.")
    records.drop(dropped)


def _beyond_the_ends(blank: set[int], records: Records, spec: TableSpec) -> set[int]:
    """Of the blank records, those that only another series in the same file reaches to."""
    if not blank or spec.year is None or spec.year.name not in records.cells:
        return set()
    years = [cells.year(cell) for cell in records.cells[spec.year.name]]
    filled = [year for i, year in enumerate(years) if i not in blank and year is not None]
    first, last = min(filled, default=-math.inf), max(filled, default=math.inf)
    return {
        i
        for i in blank
        if not first <= (years[i] or first) <= last
        and any(cells.is_number(column[i]) for column in records.unused)
    }


def _frame(
    records: Records, spec: TableSpec, entry: Source, usual_mark: str | None, log: Log
) -> pd.DataFrame:
    present = [column for column in spec.columns if column.name in records.cells]
    numeric = [column.name for column in present if column.kind not in ("text", "year")]
    mark = entry.decimal or decimal_mark(records, numeric, usual_mark)
    if mark == "," or any("," in cell for name in numeric for cell in records.cells[name]):
        log.note("decimal commas" if mark == "," else "commas between thousands")
    count = len(records.records)
    values = {
        column.name: read_column(column, records, mark, entry.decimal is not None, log)
        if column in present
        else ["" if column.kind == "text" else math.nan] * count
        for column in spec.columns
    }
    checks.check_names(values, records.records, spec, log)
    checks.check_totals(values, records.records, spec, log)
    checks.check_repeats(values, records.records, spec, log)
    if spec.year in present and spec.year is not None:
        year = spec.year.name
        checks.check_years(values[year], records.places[year], entry.far_years, log)
    log.raise_problems()
    index = range(1, count + 1) if records.wide else [place.row for place in records.records]
    frame = pd.DataFrame(values, index=index)
    return frame.sort_values(list(spec.key), kind="stable") if spec.key else frame
