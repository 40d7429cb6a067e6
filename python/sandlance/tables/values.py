"""Turning a column's cells into values, and saying what is wrong with each that has none."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from sandlance.errors import suggest
from sandlance.tables import cells, checks, vocabulary
from sandlance.tables.cells import Value
from sandlance.tables.files import File
from sandlance.tables.log import Log, Places, quoted, row_ranges
from sandlance.tables.records import ERROR_COLUMNS, Records, header_column
from sandlance.tables.source import ERROR_FORMS
from sandlance.tables.spec import Column

_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SIMPLE = re.compile(r"\d{1,20}(?:\.\d+)?(?:e[+-]?\d\d)?", re.ASCII)
_NEGATIVE_CODE = re.compile(r"-9{2,}(?:[.,](?:0*|9+))?")
_POSITIVE_CODE = re.compile(r"9{3,}")
_MARK_NAMES = {".": "point", ",": "comma"}


class BadCell(Exception):
    """The end of a sentence that starts with what the cell holds."""


def read(records: Records, file: File) -> tuple[pd.DataFrame, Places]:
    """The records' values, and the place in the file of each value of their index."""
    spec, entry, log = file.spec, file.entry, file.log
    columns = list(spec.columns)
    if records.divisions:  # a blank part is judged beside the other parts
        columns = [replace(c, required=False) if c == spec.measurement else c for c in columns]
    columns += [c for c in ERROR_COLUMNS if spec.estimate and c.name in records.cells]
    present = [column for column in columns if column.name in records.cells]
    numeric = [column.name for column in present if column.kind not in ("text", "year")]
    mark = entry.decimal or _decimal_mark(records, numeric, file.usual_mark)
    if mark == "," or any("," in cell for name in numeric for cell in records.cells[name]):
        log.note("decimal commas" if mark == "," else "commas between thousands")
    count = len(records.records)
    values: dict[str, Any] = {
        column.name: _read_column(column, records, mark, entry.decimal is not None, log)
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
        values[header_column(form)] = records.headers[form]
    index = range(1, count + 1) if records.wide else [place.row for place in records.records]
    return pd.DataFrame(values, index=index), dict(zip(index, records.records, strict=True))


def _decimal_mark(records: Records, numeric: list[str], default: str | None) -> str | None:
    """The mark that most of the file's numbers show beyond doubt, or else `default`."""
    ours = chain.from_iterable(records.cells[name][:5000] for name in numeric)
    others = chain.from_iterable(column[:200] for column in records.unused[:20])
    return cells.shown_mark(ours) or default or cells.shown_mark(others)


def _read_column(
    column: Column, records: Records, mark: str | None, stated: bool, log: Log
) -> list[Value | None]:
    """The column's values. A blank is NaN or "", and a cell with a problem is None.

    `stated` says that the user gave the decimal mark, so that nothing is in doubt.
    """
    texts = records.cells[column.name]
    if column.kind == "year":
        _check_periods(column, records, log)
    elif column.kind != "text":
        texts = _without_marks(column, records, log)
    may_be_total = "catch" in records.cells
    known: dict[tuple[type, str], Value | BadCell] = {}
    values: list[Value | None] = []
    quick = mark == "." and column.kind in ("number", "nonnegative", "positive")
    for text, place in zip(texts, records.places[column.name], strict=True):
        if quick and _SIMPLE.fullmatch(text) and (simple := float(text)):
            values.append(simple)  # nearly every cell of a large table
            continue
        if (key := (type(text), text)) not in known:
            try:
                known[key] = _value(text, column, mark, may_be_total, log)
            except BadCell as problem:
                known[key] = problem
        if isinstance(found := known[key], BadCell):
            shown = quoted(text.strip()) if text.strip() else "empty"
            shown = "a code for no data" if isinstance(text, cells.Coded) else shown
            log.problem(f"{column.name} is {shown}{found}", place)
        values.append(None if isinstance(found, BadCell) else found)
    if column.kind not in ("text", "year"):
        for rows in _series(records):
            given = [texts[i] for i in rows], [values[i] for i in rows]
            for k, message in _out_of_place(*given, None if stated else mark, log):
                place = records.places[column.name][rows[k]]
                log.problem(f"{column.name} is {quoted(given[0][k].strip())}{message}", place)
    return values


def _without_marks(column: Column, records: Records, log: Log) -> list[str]:
    """The cells, without the marks that point to footnotes.

    A raised digit could be a power, so it goes only if the text around the table has that digit.
    """
    texts, rows = list(records.cells[column.name]), []
    explained = re.findall(r"(?<![\d.,])\d\d?(?![.,]?\d)", cells.normalized(records.remarks))
    for i, text in enumerate(texts):
        bare, marks = cells.split_marks(cells.plain(text))
        digits = re.findall(r"\d+", cells.normalized(marks)) if marks else []
        if marks and cells.holds_number(bare) and set(digits) <= set(explained):
            texts[i] = bare
            rows.append(records.places[column.name][i].row)
    if rows:
        log.interpret(f"a footnote's mark is taken off the {column.name} in {row_ranges(rows, 8)}")
    return texts


def _check_periods(column: Column, records: Records, log: Log) -> None:
    """Note seasons, and refuse those that could be something else or could overlap a year."""
    texts, places = records.cells[column.name], records.places[column.name]
    distinct = dict.fromkeys(texts)
    months = Counter(cells.year(text) for text in distinct if cells.is_date(text))
    for text in filter(cells.is_year_month, distinct):
        if months[cells.year(text)] == 1:
            log.problem(
                f"{column.name} is {quoted(text)}, which is not one year. Write it in four digits, "
                "such as 1987.",
                places[texts.index(text)],
            )
    if marked := {text for text in distinct if cells.split_marks(cells.plain(text))[1]}:
        rows = row_ranges((p.row for t, p in zip(texts, places, strict=True) if t in marked), 8)
        log.interpret(f"a footnote's mark is taken off the {column.name} in {rows}")
    seasons = [t for t in distinct if cells.is_season(t) and months[cells.year(t)] < 2]
    if not seasons:
        return
    first = f"{quoted(seasons[0])} is {cells.year(seasons[0])}"
    log.interpret(f"a season counts as the year in which it starts ({first})")
    is_season = {t: t in seasons for t in distinct if cells.year(t) is not None}
    for own in _series(records) if not log.is_confirmed(column.name) else ():
        if len({is_season[texts[i]] for i in own if texts[i] in is_season}) > 1:
            i = next(i for i in own if is_season.get(texts[i]))
            log.problem(
                f"{column.name} is {quoted(texts[i])}, which is not one year as in other rows. "
                "Write all years one way. To count each season as the year in which it starts, "
                f"{log.confirming(column.name)}.",
                places[i],
            )


def _series(records: Records) -> Iterable[list[int]]:
    """The positions of each series' records. Series may differ in scale by any factor."""
    groups: dict[tuple[str, ...], list[int]] = {}
    labels = [
        records.cells[name] for name in ("series", *records.divisions) if name in records.cells
    ]
    for i, label in enumerate(zip([""] * len(records.records), *labels, strict=True)):
        groups.setdefault(label, []).append(i)
    return groups.values()


def _value(cell: str, column: Column, mark: str | None, may_be_total: bool, log: Log) -> Value:
    text = cells.plain(cell)
    if text.startswith(("#", "Err:")) and cells.is_error(text):
        raise BadCell(
            ", a spreadsheet error. Mend or recalculate its formula, or clear the cell, and save."
        )
    if column.is_blank(cell):
        if not column.required:
            return "" if column.kind == "text" else math.nan
        if column.kind == "nonnegative":
            raise BadCell(". Fill it in, with 0 if there was none.")
        raise BadCell(". Fill it in on every row, or remove the row.")
    if column.kind == "text":
        return (
            cells.name(cell) if may_be_total and vocabulary.is_total(cell) else _label(cell, column)
        )
    if column.kind == "year":
        return _year(text, log)
    return _number(text, column, mark, log)


def _label(cell: str, column: Column) -> str:
    label = cells.name(cell)
    if column.name == "age":
        label = re.sub(r"^(\d+)(?:[.,]0+)? ?(\+?)$", r"\1\2", cells.plain(label))
    if not column.choices or label in column.choices:
        return label
    for choice in column.choices:
        if cells.folded(label) in (cells.folded(choice), f"{cells.folded(choice)}s"):
            return choice
    raise BadCell(f". {suggest(label, column.choices)}")


def _year(text: str, log: Log) -> int:
    found = cells.year(text)
    if found is None:
        raise BadCell(", which is not one year. Write it in four digits, such as 1987.")
    if not re.fullmatch(r"[\d.,]+", cells.split_marks(text)[0]) and not cells.is_season(text):
        log.note(f"years such as {quoted(text)} are read as {found}", once="years such as")
    return found


def _number(text: str, column: Column, mark: str | None, log: Log) -> float | int:
    percent = text.endswith("%") and column.kind != "integer"
    text = text[:-1].strip() if percent else text
    found = cells.number(text, mark or ".")
    if mark is None and not isinstance(text, cells.Exact) and _TWO_WAYS.fullmatch(text):
        raise BadCell(_two_ways(text, log))
    if found is None:
        if cells.holds_number(text) and cells.split_marks(text)[1]:
            raise BadCell(
                ", which is not a number: no footnote explains its raised digit. Take that off."
            )
        if mark and cells.is_number(text):
            raise BadCell(
                f", but the decimal mark here is a {_MARK_NAMES[mark]}. Write all numbers one way."
            )
        raise BadCell(", which is not a number. Write digits alone, with no unit or remark.")
    if not math.isfinite(found):
        raise BadCell(", which is not a finite number. Correct it.")
    if found < 0 and _NEGATIVE_CODE.fullmatch(text):
        setting = log.setting(f"missing = {found:g}")
        raise BadCell(f", which looks like a code for no data. Clear the cell, or {setting}.")
    if column.kind == "positive" and found <= 0:
        fix = (
            "clear the cell if nothing was observed" if column.blank_drops_row else "remove the row"
        )
        raise BadCell(f", and must be above zero. Correct it, or {fix}.")
    if column.kind == "nonnegative" and found < 0:
        raise BadCell(", and cannot be negative. Correct it.")
    if column.kind == "integer":
        if not found.is_integer() or abs(found) >= 2**31:
            raise BadCell(". Write a whole number, of nine digits at most.")
        return int(found)
    return found / 100 if percent else found


def _two_ways(text: str, log: Log) -> str:
    whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
    setting = log.setting('decimal = "."')
    return f', which could be {whole} or {decimal}. State the decimal mark, "." or ",": {setting}.'


def _out_of_place(
    texts: list[str], values: list[Value | None], mark: str | None, log: Log
) -> Iterable[tuple[int, str]]:
    """Numbers that parse, but that dwarf the rest of their column in a telling way."""
    sizes = {i: abs(v) for i, v in enumerate(values) if isinstance(v, float) and not math.isnan(v)}
    large = {i: cells.plain(texts[i]) for i, size in sizes.items() if size >= 999}
    codes = [i for i, text in large.items() if _POSITIVE_CODE.fullmatch(text)]
    grouped = [
        i
        for i, text in large.items()
        if _TWO_WAYS.fullmatch(text) and mark and mark not in text and type(text) is str
    ]
    for i in (*codes, *grouped):
        del sizes[i]
    top = max(sizes.values(), default=0) or math.inf
    for i in codes:
        if float(large[i]) > 10 * top and not grouped:
            yield i, (
                ", which looks like a code for no data. Clear the cell, or "
                f"{log.setting(f'missing = {large[i]}')}. If the value is real, write it with a "
                "decimal place, such as 999.0."
            )  # fmt: skip
    if all(float(re.sub(r"\D", "", large[i])) > 10 * top for i in grouped):
        for i in grouped:
            yield i, _two_ways(large[i], log)
