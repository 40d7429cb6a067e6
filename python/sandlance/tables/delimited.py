"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from sandlance.tables import cells
from sandlance.tables.headers import SEARCHED_ROWS, Names, Row
from sandlance.tables.limits import MAX_CELLS, MAX_LINE, MAX_ROWS
from sandlance.tables.log import Log, Place

SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=([^\n"])"?[,;\t ]*\n', re.I)


def split(text: str, names: Names, log: Log) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    if text.count("\0", 0, 2000) > 100 or text.startswith("%PDF"):
        raise log.fatal("this is neither text nor an Excel workbook. Save it as CSV or .xlsx.")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _choose(text[:500_000], names)
    if separator == " ":
        text = text.replace("\t", " ")
    # Counted before any cell is built. Spaces also pad, so those are counted row by row.
    if text.count("\n") > 5 * MAX_ROWS or (separator != " " and text.count(separator) > MAX_CELLS):
        raise log.too_large()
    if any(text.find("\n", i, i + MAX_LINE) < 0 for i in range(0, len(text) - MAX_LINE, 10_000)):
        raise log.fatal(f"a line is over the limit of {MAX_LINE:,} characters. Keep fewer columns.")
    rows: list[Row] = []
    count = number = 0
    try:
        for number, row in _rows(text, separator):
            count += len(row)
            if count > MAX_CELLS or len(rows) > MAX_ROWS:
                raise log.too_large()
            if "\n" in "".join(row) and _swallows_rows(row, separator):
                raise log.fatal(
                    'a quotation mark (") opens here and takes in the rows below. Remove it.',
                    Place(number),
                )
            rows.append((number, row))
    except csv.Error:
        raise log.fatal(
            'a cell runs on for pages. Close its quotation mark ("), or check the file.',
            Place(number + 1),
        ) from None
    return rows, separator


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = (line[1].strip(" ") + "\n" for line in re.finditer("(.*)\n?", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for number, row in enumerate(reader, 1):
        if "".join(row).strip():
            yield number, _rejoin_units(row) if separator == " " else row


def _rejoin_units(row: list[str]) -> list[str]:
    """Where spaces separate cells, "Catch (t)" is still one."""
    joined = row[:1]
    for cell in row[1:]:
        if re.fullmatch(r"\(.*\)|\[.*\]", cell) and not joined[-1].startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a quoted cell has a later line that looks like a row of the table."""
    return any(
        line.count(separator) >= max(len(row) - 1, 1) and sum(map(str.isdigit, line)) > 2
        for cell in row
        for line in cell.split("\n")[1:]
    )


def _choose(sample: str, names: Names) -> str:
    """The separator under which a header shows best, with rows of its own shape below it."""
    scores: dict[str, tuple[float, ...]] = {}
    settled = False  # spaces also stand inside cells, so they are the last resort
    for separator in SEPARATORS:
        text = sample.replace("\t", " ") if separator == " " else sample
        if separator not in text or (separator == " " and settled):
            continue
        try:
            rows = list(islice(_rows(text, separator), SEARCHED_ROWS + 20))
        except csv.Error:
            continue
        score, position = names.best_row(rows) or ((0, 0), 0)
        below = [row for _, row in rows[position + 1 :] if not row[0].startswith("#")][:20]
        divided = sum(len(row) > 1 for row in below)
        dated = any(cells.is_calendar_year(cell) for row in below[:3] for cell in row[:20])
        if names.header:
            score = sum(len(row) == len(names.header) for _, row in rows), 0
        settled |= score[0] > 0 and 2 * divided > len(below)
        if rows and 2 * divided >= len(below):
            scores[separator] = (*score, dated, len(rows[position][1]) > 1, separator != " ")
    return max(scores, key=scores.__getitem__, default=",")
