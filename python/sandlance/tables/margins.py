"""The rows around and among the data: titles, comments, footnotes and totals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sandlance.tables import cells
from sandlance.tables.headers import Names, Row
from sandlance.tables.log import Log, Place, quoted

_COMMENT = re.compile(r"\s*(#(\s|$)|```)")
_COMMENTED_OUT = re.compile(r"\s*(?:#+|//)\s*(.*)", re.S)
_MARK = re.compile(rf"\s*[*†‡§※注#{cells.RAISED_DIGITS}{cells.RAISED_LETTERS}]")
_SOURCE = re.compile(r"\s*(sources?|notes?|kilde|heimild|出典|資料)\s*[:\uff1a]", re.I)


class TotalsRow(NamedTuple):
    """A row whose label says, or may say, that it adds up others."""

    row: int
    label: str
    cells: list[str]
    above: int  #: How many rows of data come before it.

    @property
    def refusal(self) -> str:
        if cells.is_total(self.label):
            return f"{quoted(self.label)} marks a row of totals or means. Remove it."
        return (
            f"year is {quoted(self.label)}, which is not one year. Write it in four digits, such "
            "as 1987, or remove the row."
        )

    def only(self, columns: Sequence[int]) -> "TotalsRow":
        return self._replace(cells=[self.cells[j] if j < len(self.cells) else "" for j in columns])


def without_comments(body: list[Row], header: list[str], names: Names, log: Log) -> list[Row]:
    """The rows that the user has not commented out. A name such as "#1" is no comment."""
    holds_names = _starts_with_name(header, names)
    first_cells = {row[0] for _, row in body}

    def is_comment(cell: str) -> bool:
        if cells.is_error(cell.strip()):
            return False
        if _COMMENT.match(cell):
            return True
        match = _COMMENTED_OUT.match(cell)
        if match and holds_names:
            return match[1] in first_cells and not log.is_confirmed(cell)
        return match is not None

    comments = set(filter(is_comment, first_cells))
    log.drop("commented out", (number for number, row in body if row[0] in comments))
    return [row for row in body if row[1][0] not in comments]


def without_footnotes(
    body: list[Row], header: list[str], names: Names, log: Log
) -> tuple[list[Row], list[Row]]:
    """The rows down to the last that holds data, and the rest."""
    starts_with_name = _starts_with_name(header, names)
    dated = not starts_with_name and _year_position(header, body, names) == [0]
    end = len(body)
    while end:
        row = body[end - 1][1]
        first, *rest = [cell for cell in row if cell.strip()]
        if cells.year(first) is not None or cells.is_error(first.strip()):
            break
        has_numbers = any(map(cells.holds_number, rest))
        marked = _MARK.match(first) and not has_numbers
        source = _SOURCE.match(first) and not (starts_with_name and has_numbers)
        prose = not rest and len(header) > 1 and re.search(r"[^\W\d]{2} +\w", first)
        wordy = dated and not has_numbers and row[0][:1].isalpha() and not cells.is_total(first)
        if not (marked or source or prose or wordy) or cells.is_calendar_year(first[:4]):
            break
        end -= 1
    log.drop("footnote", (number for number, _ in body[end:]))
    return body[:end], body[end:]


def check_above(above: list[Row], header: list[str], names: Names, log: Log) -> None:
    """Refuse data above the header, and name any other row of numbers there."""
    year = names.year_positions(header)
    for number, row in above:
        cell = row[year[0]] if year and year[0] < len(row) else ""
        count = sum(map(cells.holds_number, row))
        if cells.is_calendar_year(cell) and count > 1:
            log.problem(f"data for {cell} lie above the header. Move them below.", Place(number))
        elif count and sum(map(bool, row)) > 1:
            log.drop("above the header", [number])


def without_totals(
    body: list[Row], header: list[str], names: Names
) -> tuple[list[Row], list[TotalsRow]]:
    """The rows of data, and the rows that may be totals."""
    across = names.first_year_column(header)
    year = _year_position(header, body, names) if across is None else []
    texts = names.text_positions(header)
    labels: dict[int, str] = {}
    for j in {0, 1, *year, *texts} if len(body) > 2 else year:
        column = [(number, row[j]) for number, row in body if j < len(row)]
        distinct = {cell for _, cell in column}
        words = set(filter(_may_be_total if j in year else cells.is_total, distinct))
        found = [(number, cell) for number, cell in column if cell in words]
        if j in year:
            labels |= dict(found) if 2 * len(found) <= len(column) else {}
        elif len(found) == 1 and j in texts:  # a series may be called "Total"
            if not year and across is None and cells.is_total(found[0][1], or_average=False):
                labels |= dict(found)
        elif len(found) == 1 and found[0][0] == body[-1][0] and across is None:
            last = body[-1][1]
            if not any(cells.is_calendar_year(last[k]) for k in year if k < len(last)):
                labels |= dict(found)
    data: list[Row] = []
    totals = []
    for number, row in body:
        if number in labels:
            totals.append(TotalsRow(number, labels[number], row, len(data)))
        else:
            data.append((number, row))
    return data, totals


def _may_be_total(cell: str) -> bool:
    """Whether a word stands in place of a year. The row's numbers will say if it is a total."""
    text = cells.plain(cell)
    if cells.is_missing(text) or cells.is_error(text) or cells.year(text) is not None:
        return False
    period = re.search(r"\d{4} ?[-–] ?\d{2,4}", text)
    return cells.is_total(text) or period is not None or not re.search(r"\d", text)


def _year_position(header: list[str], body: list[Row], names: Names) -> list[int]:
    """The year's column by its header, or else the first that starts with years."""
    if names.spec.year is None:
        return []
    if named := names.year_positions(header):
        return named
    top = [row for _, row in body[:5]]
    for j in range(min(len(header), 20) if names.spec.year.required else 0):
        if 2 * sum(cells.is_calendar_year(row[j]) for row in top if j < len(row)) > len(top):
            return [j]
    return []


def _starts_with_name(header: list[str], names: Names) -> bool:
    return names.first_year_column(header) is not None or bool(names.text_positions(header[:1]))
