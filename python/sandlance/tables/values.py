"""Turning a column's cells into values, and saying what is wrong with each that has none."""

import math
import re
from collections.abc import Iterable
from itertools import chain

from sandlance.errors import suggest
from sandlance.tables import cells
from sandlance.tables.layouts import Records
from sandlance.tables.log import Log, quoted
from sandlance.tables.spec import Column

Value = str | float | int
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SIMPLE = re.compile(r"\d{1,20}(?:\.\d+)?(?:e[+-]?\d\d)?", re.ASCII)
_NEGATIVE_CODE = re.compile(r"-9{2,}(?:[.,](?:0*|9+))?")
_POSITIVE_CODE = re.compile(r"9{3,}")
_MARK_NAMES = {".": "point", ",": "comma"}


class BadCell(Exception):
    """The end of a sentence that starts with what the cell holds."""


def is_blank(cell: str, column: Column) -> bool:
    text = cells.plain(cell)
    if column.kind == "text":  # a series may be called NA
        return not cells.name(cell) or (not column.required and text == "NA")
    cannot_be_zero = column.kind == "positive" or not column.required
    return cells.is_missing(text) or (cannot_be_zero and cells.is_dash(text))


def decimal_mark(records: Records, numeric: list[str], default: str | None) -> str | None:
    """The mark that most of the file's numbers show beyond doubt, or else `default`."""
    ours = chain.from_iterable(records.cells[name][:5000] for name in numeric)
    others = chain.from_iterable(column[:200] for column in records.unused[:20])
    return _shown_mark(ours) or default or _shown_mark(others)


def read_column(
    column: Column, records: Records, mark: str | None, stated: bool, log: Log
) -> list[Value | None]:
    """The column's values. A blank is NaN or "", and a cell with a problem is None.

    `stated` says that the user gave the decimal mark, so that nothing is in doubt.
    """
    texts = records.cells[column.name]
    known: dict[tuple[type, str], Value | BadCell] = {}
    values: list[Value | None] = []
    quick = mark == "." and column.kind in ("number", "nonnegative", "positive")
    for text, place in zip(texts, records.places[column.name], strict=True):
        if quick and _SIMPLE.fullmatch(text) and (simple := float(text)):
            values.append(simple)  # nearly every cell of a large table
            continue
        if (key := (type(text), text)) not in known:
            try:
                known[key] = _value(text, column, mark, log)
            except BadCell as problem:
                known[key] = problem
        if isinstance(found := known[key], BadCell):
            shown = quoted(text.strip()) if text.strip() else "empty"
            log.problem(f"{column.name} is {shown}{found}", place)
        values.append(None if isinstance(found, BadCell) else found)
    if column.kind not in ("text", "year"):
        for rows in _series(records):
            given = [texts[i] for i in rows], [values[i] for i in rows]
            for k, message in _out_of_place(*given, None if stated else mark, log):
                place = records.places[column.name][rows[k]]
                log.problem(f"{column.name} is {quoted(given[0][k].strip())}{message}", place)
    return values


def _series(records: Records) -> Iterable[list[int]]:
    """The positions of each series' records. Series may differ in scale by any factor."""
    groups: dict[str, list[int]] = {}
    for i, label in enumerate(records.cells.get("series") or [""] * len(records.records)):
        groups.setdefault(label, []).append(i)
    return groups.values()


def _shown_mark(texts: Iterable[str]) -> str | None:
    votes = {".": 0, ",": 0}
    for cell in map(cells.plain, texts):
        text = cell[:-1].strip() if cell.endswith("%") else cell
        if ("." in text or "," in text) and not isinstance(text, cells.Exact):
            possible = [mark for mark in votes if cells.number(text, mark) is not None]
            if len(possible) == 1:
                votes[possible[0]] += 1
                if abs(votes["."] - votes[","]) > 200:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _value(cell: str, column: Column, mark: str | None, log: Log) -> Value:
    text = cells.plain(cell)
    if text.startswith(("#", "Err:")) and cells.is_error(text):
        raise BadCell(
            ", a spreadsheet error. Mend or recalculate its formula, or clear the cell, and save."
        )
    if is_blank(cell, column):
        if not column.required:
            return "" if column.kind == "text" else math.nan
        if column.kind == "nonnegative":
            raise BadCell(". Fill it in, with 0 if there was none.")
        raise BadCell(". Fill it in on every row, or remove the row.")
    if column.kind == "text":
        return _label(cell, column)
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
    if not re.fullmatch(r"[\d.,]+", text):
        log.note(f"years such as {quoted(text)} are read as {found}", once="years such as")
    return found


def _number(text: str, column: Column, mark: str | None, log: Log) -> float | int:
    percent = text.endswith("%") and column.kind != "integer"
    text = text[:-1].strip() if percent else text
    found = cells.number(text, mark or ".")
    if mark is None and not isinstance(text, cells.Exact) and _TWO_WAYS.fullmatch(text):
        raise BadCell(_two_ways(text, log))
    if found is None:
        if mark and cells.is_number(text):
            raise BadCell(
                f", but the decimal mark here is a {_MARK_NAMES[mark]}. Write all numbers one way."
            )
        raise BadCell(", which is not a number. Write digits alone, with no unit or remark.")
    if not math.isfinite(found):
        raise BadCell(", which is not a finite number. Correct it.")
    if found < 0 and _NEGATIVE_CODE.fullmatch(text):
        raise BadCell(", which looks like a code for no data. Clear the cell, or give the value.")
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
                ", which looks like a code for no data. Clear the cell, or if the value is real, "
                "write it with a decimal place, such as 999.0."
            )  # fmt: skip
    if all(float(re.sub(r"\D", "", large[i])) > 10 * top for i in grouped):
        for i in grouped:
            yield i, _two_ways(large[i], log)
