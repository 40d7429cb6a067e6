"""Reading a user's table.

It is one pass through these stages, each in a module of its own:

| From | To | Modules |
|---|---|---|
| A file | Rows of cells | `source`, `decoding`, `delimited` or `workbooks` |
| Rows | The table among them | `blocks`, `across`, `blanks` |
| The table | Records in long form | `layouts`, `wide`, `years`, `catch_columns`, `error_columns` |
| Records | Values | `values`, `checks` |
| Values | One cv and one catch for each key | `second_table`, `uncertainty`, `sums` |
| Those | A table that is likely to be right | `questions` |

A header only suggests what a column holds. The numbers must bear that out, or the user is asked.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sandlance.config.schema import bad_key, validate
from sandlance.errors import suggest
from sandlance.tables import (
    across,
    blanks,
    cells,
    checks,
    questions,
    second_table,
    sums,
    uncertainty,
)
from sandlance.tables.blocks import Block, cut_out
from sandlance.tables.decoding import decode
from sandlance.tables.delimited import SEPARATORS, split
from sandlance.tables.description import Description
from sandlance.tables.headers import Names, Row
from sandlance.tables.layouts import arrange
from sandlance.tables.limits import MAX_FILE_BYTES
from sandlance.tables.log import Log, Place, listed, quoted
from sandlance.tables.records import Records
from sandlance.tables.source import ERROR_FORMS, Source, locate, read_bytes
from sandlance.tables.spec import Table, TableSpec
from sandlance.tables.values import decimal_mark, read_column
from sandlance.tables.workbooks import frame_rows, is_workbook, workbook_rows


class _File(NamedTuple):
    """The table in a file, before its columns are given any meaning."""

    block: Block
    names: Names
    title: str
    sheet: str | None
    usual_mark: str | None  #: The decimal mark, if the numbers do not show one.
    log: Log


@np.errstate(all="ignore")  # an overflow fails any comparison, and is refused in a result
def read_table(
    name: str, source: Any, spec: TableSpec, folder: Path, *, trusted: bool = False
) -> Table:
    """Read and check the table that the config key `data.<name>` gives.

    `source` is a data frame, a path relative to `folder`, or a TOML table with `file`, which may
    be a data frame too. One error lists all the problems of a stage. A `trusted` table is one that
    sandlance wrote, and its values are not questioned.
    """
    entry, given = _entry(source, f"data.{name}")
    file = _open(name, f"data.{name}", entry, given, spec, folder, trusted)
    log, names = file.log, file.names
    records = arrange(file.block, names, entry, log)
    frame, places = _values(records, spec, entry, file.usual_mark, log)
    if entry.errors:
        frame = _with_second_table(frame, name, entry, spec, folder, log)
        names = Names(spec, names.given | dict.fromkeys(entry.errors, ""))
    frame = uncertainty.with_cv(frame, places, names, log)
    log.raise_problems()
    if spec.adds_up:
        frame = sums.add_parts(frame, records.divisions, places, spec, log)
    frame = frame[[column.name for column in spec.columns]]
    checks.check_finite(frame, places, log)
    frame = frame.sort_values(list(spec.key), kind="stable") if spec.key else frame
    cv_headers = list(filter(None, dict.fromkeys(records.headers.get("cv", []))))
    if renamed := [title for title in cv_headers if "cv" not in title.casefold()]:
        log.interpret(f"cv is {listed(renamed, 3)}")
    questions.ask(frame, places, cv_headers, spec, log)
    log.raise_problems()

    measured = records.headers.get(spec.measurement.name, []) if spec.measurement else []
    description = Description(
        name,
        file.title + (f", sheet {quoted(file.sheet)}" if file.sheet else ""),
        spec.label,
        tuple(log.interpretations),
        tuple(dict.fromkeys(log.unused)),
        log.dropped,
        tuple(title for title in dict.fromkeys(measured) if not log.is_confirmed(title)),
    )
    details = [*log.notes, *(f"left out: {text}" for text in description.left_out())]
    note = f"{name}: {len(frame):,} rows from {file.title}" + "".join(f"; {n}" for n in details)
    return Table(
        frame,
        log.origin,
        [f"{note}."],
        {i: str(places[i]) for i in frame.index} if records.wide else {},
        tuple(entry.far_years),
        tuple(entry.confirmed),
        description,
    )


def check_together(tables: Mapping[str, Table]) -> None:
    """Refuse a column of one file that is read as the catch, and as another table's values too."""
    for (name, table), (other_name, other) in permutations(tables.items(), 2):
        ours, theirs = table.description, other.description
        if "catch" in other.frame and (table.origin, ours.file) == (other.origin, theirs.file):
            for title in (title for title in ours.measured if title in theirs.measured):
                log = Log(table.origin, f"data.{name}")
                raise log.fatal(
                    f"{quoted(title)} is read both as {other_name} and as {name}. If it is the "
                    f"catch, {log.ignoring(title)}. If not, name the catch in "
                    f"data.{other_name}.columns. If it is both, {log.confirming(title)}."
                )


def _entry(source: Any, key: str) -> tuple[Source, pd.DataFrame | None]:
    """The checked entry of the config, and the data frame if it holds one."""
    if isinstance(source, str | PathLike | pd.DataFrame):
        source = {"file": source}
    elif not isinstance(source, Mapping):
        example = key.rpartition(".")[2]
        raise bad_key(key, f'found {source!r}. Name a file in quotes, such as "{example}.csv".')
    file = source.get("file")
    if isinstance(file, PathLike | pd.DataFrame):
        source = {**source, "file": str(file) if isinstance(file, PathLike) else ""}
    return validate(Source, dict(source), at=key), file if isinstance(file, pd.DataFrame) else None


def _open(
    name: str,
    key: str,
    entry: Source,
    given: pd.DataFrame | None,
    spec: TableSpec,
    folder: Path,
    trusted: bool,
) -> _File:
    names = _names(spec, entry, key)
    path = locate(entry.file, folder)
    origin = str(path) if given is None else f'the data frame "{name}"'
    log = Log(origin, key, entry.confirmed, trusted=trusted)
    _refuse_idle(entry, log, *(() if spec.adds_up else ("sum_over",)))
    _refuse_idle(entry, log, *(() if spec.estimate else ("coverage", "errors")))
    if given is None:
        rows, separator, sheet = _file_rows(path, name, entry, names, log)
    else:
        _refuse_idle(entry, log, "sheet", "encoding", "header")
        rows, separator, sheet = frame_rows(given, log), None, None
    block = cut_out(rows, separator, names, entry.decimal, log)
    if across.has_years_across(block, names):
        block, names = across.turn(block, names, log)
    block = blanks.without_ignored(block, entry.ignore, names, log)
    block = blanks.without_codes(block, entry.missing, names)
    usual_mark = "." if separator in (",", " ") or given is not None else None
    return _File(
        block, names, path.name if given is None else "a data frame", sheet, usual_mark, log
    )


def _names(spec: TableSpec, entry: Source, key: str) -> Names:
    known = [column.name for column in spec.columns]
    known += [choice for column in spec.columns if spec.measurement for choice in column.choices]
    known += [form for form in ERROR_FORMS if spec.estimate]
    for name in entry.columns:
        if name not in known:
            raise bad_key(
                f"{key}.columns.{name}",
                f'unknown key. Write our name first, as in {known[0]} = "Your header". '
                + suggest(name, known),
            )
    return Names(spec, entry.columns, entry.header)


def _refuse_idle(entry: Source, log: Log, *keys: str) -> None:
    for key in filter(entry.given, keys):
        raise bad_key(f"{log.key}.{key}", f"would be ignored for {log.origin}. Remove it.")


def _file_rows(
    path: Path, name: str, entry: Source, names: Names, log: Log
) -> tuple[list[Row], str | None, str | None]:
    """The rows, and the separator of a text file or the sheet of a workbook."""
    data = read_bytes(path, MAX_FILE_BYTES, "Check the path. In a config, it starts from there.")
    if is_workbook(data):
        _refuse_idle(entry, log, "encoding")
        rows, sheet = workbook_rows(data, entry.sheet, name, log)
        log.note(f"sheet {quoted(sheet)}")
        return rows, None, sheet
    _refuse_idle(entry, log, "sheet")
    setting = log.setting('encoding = "shift_jis"')
    fix = f'Save it as "CSV UTF-8" or .xlsx, or name its encoding. For example, {setting}.'
    text, encoding = decode(data, log.origin, fix, entry.encoding)
    rows, separator = split(text, names, log)
    log.note(f"{encoding}, separated by {SEPARATORS.get(separator, quoted(separator))}")
    return rows, separator, None


def _values(
    records: Records, spec: TableSpec, entry: Source, usual_mark: str | None, log: Log
) -> tuple[pd.DataFrame, dict[int, Place]]:
    """The records' values, and the place in the file of each value of their index."""
    blanks.drop_blanks(records, spec, log)
    columns = list(spec.columns)
    if records.divisions:  # a blank part is judged beside the other parts
        columns = [replace(c, required=False) if c == spec.measurement else c for c in columns]
    columns += [c for c in uncertainty.COLUMNS if spec.estimate and c.name in records.cells]
    present = [column for column in columns if column.name in records.cells]
    numeric = [column.name for column in present if column.kind not in ("text", "year")]
    mark = entry.decimal or decimal_mark(records, numeric, usual_mark)
    if mark == "," or any("," in cell for name in numeric for cell in records.cells[name]):
        log.note("decimal commas" if mark == "," else "commas between thousands")
    count = len(records.records)
    values: dict[str, Any] = {
        column.name: read_column(column, records, mark, entry.decimal is not None, log)
        if column in present
        else ["" if column.kind == "text" else math.nan] * count
        for column in columns
    }
    values |= {name: list(map(cells.name, records.cells[name])) for name in records.divisions}
    checks.check_names(values, records.records, spec, list(records.divisions), log)
    checks.check_repeats(values, records.records, [*spec.key, *records.divisions], log)
    if spec.year in present and spec.year is not None:
        year = spec.year.name
        checks.check_years(values[year], records.places[year], entry.far_years, log)
    log.raise_problems()
    for form in (form for form in ERROR_FORMS if spec.estimate and form in records.cells):
        values[uncertainty.header_column(form)] = records.headers[form]
    index = range(1, count + 1) if records.wide else [place.row for place in records.records]
    return pd.DataFrame(values, index=index), dict(zip(index, records.records, strict=True))


def _with_second_table(
    frame: pd.DataFrame, name: str, entry: Source, spec: TableSpec, folder: Path, log: Log
) -> pd.DataFrame:
    """The values, with the errors that a second table holds in place of any of their own."""
    own = [f for f in ERROR_FORMS if f in frame and frame[f].notna().any()]
    if own:
        titles = sorted(set(frame[uncertainty.header_column(own[0])]) - {""})
        raise log.fatal(
            f"it has errors of its own, and {log.key}.errors names a second table. Remove that "
            f"key, or {log.ignoring(*titles)}."
        )
    for form, source in entry.errors.items():
        key, wanted = f"{log.key}.errors.{form}", second_table.spec_of(spec, form)
        second, given = _entry(second_table.completed(source, entry), key)
        file = _open(name, key, second, given, wanted, folder, False)
        block, names = second_table.as_first(file.block, file.names, entry)
        records = arrange(block, names, second, file.log)
        if form == "cv_percent":
            records.cells["value"] = list(map(cells.as_percentage, records.cells["value"]))
        errors, _ = _values(records, wanted, second, file.usual_mark, file.log)
        title = file.sheet or file.title
        frame = second_table.joined(frame, errors, form, title, spec, log, file.log)
    return second_table.with_coverage(frame, entry, log)
