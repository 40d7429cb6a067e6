"""From an entry of [data] to the rows of the file or the data frame that it names."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from sandlance.errors import suggest
from sandlance.keys import bad_key, validate
from sandlance.tables import formats
from sandlance.tables.decoding import decode
from sandlance.tables.delimited import SEPARATORS, split
from sandlance.tables.headers import Names, Row
from sandlance.tables.limits import MAX_FILE_BYTES
from sandlance.tables.log import Log, quoted
from sandlance.tables.source import ERROR_FORMS, Source, locate, read_bytes
from sandlance.tables.spec import TableSpec
from sandlance.tables.workbooks import frame_rows, is_workbook, workbook_rows


@dataclass(frozen=True)
class File:
    """The rows that hold anything, and what the model and the config ask of them."""

    entry: Source
    names: Names
    log: Log
    title: str
    rows: list[Row]
    separator: str | None = None  #: Only a text file has one.
    sheet: str | None = None
    usual_mark: str | None = None  #: The decimal mark, if the numbers do not show one.

    @property
    def spec(self) -> TableSpec:
        return self.names.spec


def read(
    name: str, key: str, source: Any, spec: TableSpec, folder: Path, trusted: bool = False
) -> File:
    """The rows of the table `name`, whose entry `source` stands at the config's `key`."""
    entry, frame = _entry(source, key)
    names = _names(spec, entry, key)
    path = locate(entry.file, folder)
    origin = str(path) if frame is None else f'the data frame "{name}"'
    log = Log(origin, key, entry.confirmed, trusted=trusted)
    if not spec.adds_up:
        _refuse_keys(entry, log, "sum_over")
    if not spec.estimate:
        _refuse_keys(entry, log, "coverage", "errors")
    if frame is not None:
        _refuse_keys(entry, log, "sheet", "encoding", "header")
        return File(entry, names, log, "a data frame", frame_rows(frame, log), usual_mark=".")

    if not entry.header and (advice := formats.about_path(path)):
        raise log.fatal(advice)
    data = read_bytes(path, MAX_FILE_BYTES, "Check the path. In a config, it starts from there.")
    if is_workbook(data):
        _refuse_keys(entry, log, "encoding")
        rows, sheet = workbook_rows(data, entry.sheet, name, log)
        log.note(f"sheet {quoted(sheet)}")
        return File(entry, names, log, path.name, rows, sheet=sheet)

    _refuse_keys(entry, log, "sheet")
    setting = log.setting('encoding = "shift_jis"')
    fix = f'Save it as "CSV UTF-8" or .xlsx, or name its encoding. For example, {setting}.'
    text, encoding = decode(data, log.origin, fix, entry.encoding)
    rows, separator = split(text, names, log)
    log.note(f"{encoding}, separated by {SEPARATORS.get(separator, quoted(separator))}")
    mark = "." if separator in (",", " ") else None
    return File(entry, names, log, path.name, rows, separator, usual_mark=mark)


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


def _names(spec: TableSpec, entry: Source, key: str) -> Names:
    known = [column.name for column in spec.columns]
    known += spec.choices if spec.measurement else []
    known += [form for form in ERROR_FORMS if spec.estimate]
    for name in entry.columns:
        if name not in known:
            raise bad_key(
                f"{key}.columns.{name}",
                f'unknown key. Write our name first, as in {known[0]} = "Your header". '
                + suggest(name, known),
            )
    return Names(spec, entry.columns, entry.header)


def _refuse_keys(entry: Source, log: Log, *keys: str) -> None:
    for key in filter(entry.given, keys):
        raise bad_key(f"{log.key}.{key}", f"would be ignored for {log.origin}. Remove it.")
