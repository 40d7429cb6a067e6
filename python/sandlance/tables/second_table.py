"""Errors that are kept in a second table of the same shape, as JABBA's users keep them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sandlance.tables import across, blanks, blocks, cells, files, layouts, values, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.files import File
from sandlance.tables.headers import Names, words
from sandlance.tables.log import BLANK, listed, quoted
from sandlance.tables.records import header_column
from sandlance.tables.source import ERROR_FORMS, Source
from sandlance.tables.spec import Column, TableSpec


def join(frame: pd.DataFrame, name: str, first: File, folder: Path) -> pd.DataFrame:
    """The values of the first table, with the errors from any second one that its entry names."""
    entry, log = first.entry, first.log
    if not entry.errors:
        return frame
    if own := [form for form in ERROR_FORMS if form in frame and frame[form].notna().any()]:
        titles = sorted(set(frame[header_column(own[0])]) - {""})
        raise log.fatal(
            f"it has errors of its own, and {log.key}.errors names a second table. Remove that "
            f"key, or {log.ignoring(*titles)}."
        )
    for form, source in entry.errors.items():
        key = f"{log.key}.errors.{form}"
        second = files.read(name, key, _completed(source, entry), _spec(first.spec, form), folder)
        frame = _joined(frame, _errors(second, form, entry), form, first, second)
    if "lower" in entry.errors and entry.coverage is None:
        raise log.fatal(
            f"the interval's coverage is not given. For 95%, {log.setting('coverage = 0.95')}."
        )
    if "lower" not in entry.errors and entry.coverage is not None:
        raise log.fatal(f"{log.key}.coverage is given, but its errors are no interval. Remove it.")
    return frame.assign(coverage=entry.coverage) if entry.coverage else frame


def _errors(file: File, form: str, first: Source) -> pd.DataFrame:
    """The second table's values, by the stages that gave those of the first."""
    block = across.turn(blocks.cut_out(file), file.log)
    block = blanks.leave_out(block, file.entry, file.log)
    records = layouts.arrange(_as_first(block, first), file.entry, file.log)
    if form == "cv_percent":
        records.cells["value"] = list(map(cells.as_percentage, records.cells["value"]))
    blanks.drop_blanks(records, file.spec, file.log)
    return values.read(records, file)[0]


def _spec(spec: TableSpec, form: str) -> TableSpec:
    """The spec of the second table: the key of the first, and a value."""
    key = tuple(column for column in spec.columns if column.name in spec.key)
    value = Column("value", "number" if form == "lower" else "nonnegative", blank_drops_row=True)
    return TableSpec((*key, value), spec.key)


def _completed(source: Any, first: Source) -> Any:
    """The second table's entry, which is taken to be saved as the first is unless it says more."""
    shared = {"decimal", "missing", "far_years", "confirmed"}
    if not isinstance(source, Mapping):
        shared |= set() if isinstance(source, pd.DataFrame) else {"encoding", "header"}
        source = {"file": source}
    return (
        {"file": first.file} | first.model_dump(include=shared, exclude_unset=True) | dict(source)
    )


def _as_first(block: Block, first: Source) -> Block:
    """The second table under the headers of the first: "se" is the value, and "A_se" is "A"."""
    if block.names.given:
        return block
    header = list(block.header)
    for j, title in enumerate(header):
        if guess := vocabulary.error_form(title):
            header[j] = "value" if vocabulary.says_nothing(guess[1]) else " ".join(guess[1])
    names = Names(block.spec, first.columns)
    given = {
        key: wanted
        for key, wanted in first.columns.items()
        if key in (*block.spec.key, "value")
        if all(names.find(title, header) for title in names.stated(key))
    }
    return replace(block, header=header, names=Names(block.spec, given))


def _joined(
    frame: pd.DataFrame, errors: pd.DataFrame, form: str, first: File, second: File
) -> pd.DataFrame:
    """The first table, with the error of each of its rows. Errors of no observation are unused."""
    spec, log, title = first.spec, first.log, second.sheet or second.title
    if label := spec.label:
        ours, theirs = (list(table[label].unique()) for table in (frame, errors))
        spelt = {"".join(words(name)): name for name in ours}
        same = {name: name if name in ours else spelt.get("".join(words(name))) for name in theirs}
        if theirs == ["index"] and len(ours) == 1:
            same = {"index": ours[0]}
        absent = [name for name in ours if name not in same.values()]
        spare = [name for name in theirs if same[name] is None]
        if (absent and spare) or len(set(same.values()) - {None}) < len(theirs) - len(spare):
            raise second.log.fatal(
                f"it has the {label} {listed(theirs)}, and the first table has {listed(ours)}. "
                "Name them alike."
            )
        errors = errors.assign(**{label: errors[label].map(same)}).dropna(subset=label)
    key = list(spec.key)
    found = frame[key].merge(errors[[*key, "value"]], how="left", on=key)["value"].to_numpy()
    if (lacking := pd.isna(found)).all():
        raise second.log.fatal(
            "none of its rows matches a row of the first table. Check its years."
        )
    if lacking.any():
        log.interpret(f"{quoted(title)} has no error for {lacking.sum():,} of the values")
    if form == "cv":
        log.interpret(f"cv is from {quoted(title)}")
    for reason, rows in second.log.dropped.items():
        if reason != BLANK:
            log.drop(f"{reason}, in {quoted(title)}", rows)
    return frame.assign(**{form: found, header_column(form): title})
