"""Cutting the table itself out of a file's rows: no title, units, comments or footnotes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from sandlance.tables import cells
from sandlance.tables.delimited import too_large
from sandlance.tables.headers import Names, Row, is_unit, means
from sandlance.tables.limits import MAX_CELLS
from sandlance.tables.log import Log, Place, quoted

_COMMENT = re.compile(r"\s*(#(\s|$)|```)")
_FOOTNOTE = re.compile(
    r"\s*([*†‡¹²³※注#]|(sources?|notes?|kilde|heimild|出典|資料)\s*[:\uff1a])", re.I
)


@dataclass(frozen=True)
class Block:
    """A rectangle of cells under a header."""

    header: list[str]
    columns: list[Sequence[str]]
    #: Where the user's file has the cell of this record and this column.
    place: Callable[[int, int], Place]
    #: Whether a blank measurement is only a hole in the layout, and not a row.
    turned: bool = False

    def __len__(self) -> int:
        return len(self.columns[0])


def cut_out(rows: list[Row], separator: str | None, names: Names, log: Log) -> Block:
    """The table among the rows. `separator` is None for a workbook or a data frame."""
    if not rows:
        raise log.fatal("it is empty. Add a header and the data.")
    start = _header_position(rows, names)
    number, written = rows[start]
    header = [cells.name(cell) for cell in written]
    if start:
        log.note(f"the header is row {number}")
    body = [row for row in rows[start + 1 :] if not _COMMENT.match(row[1][0])]
    if len(body) < len(rows) - start - 1:
        log.note("comment lines are left out")
    _drop_footnotes(body, header, names, log)
    if body and _is_units_row(body[0][1]):
        units = body.pop(0)
        log.note(f"row {units[0]} holds units")
        for i, unit in enumerate(units[1][: len(header)]):
            header[i] += f" ({unit.strip('()[] ')})" if header[i] and is_unit(unit) else ""
    elif body and _is_second_header(header, body[0][1], names):
        header = _joined(header, body.pop(0)[1], names, log)
    repeats = len(set(filter(None, header))) < sum(map(bool, header))
    if repeats and start and sum(map(bool, rows[start - 1][1])) > 1:
        header = _joined(rows[start - 1][1], header, names, log)
    if not body:
        raise log.fatal("it has no rows below its header. Add the data.")
    if separator is not None:
        if _has_row_names(header, body, names):
            header.insert(0, "")
        body = [row for row in body if _fits(row, header, body[0][1], separator, log)]
    _refuse_data_above(rows[:start], header, names, log)
    body = _without_totals(body, header, names, log)
    if not body:
        raise log.fatal("none of its rows can be read. Correct those listed here.")
    width = max(len(header), *(len(row) for _, row in body))
    if width * len(body) > MAX_CELLS:
        raise too_large(log)
    header += [""] * (width - len(header))
    columns = list(zip(*(row + [""] * (width - len(row)) for _, row in body), strict=True))
    numbers = [number for number, _ in body]
    kept = _named_columns(header, columns, numbers, names, log)
    if not kept:
        raise log.fatal("its columns have no names. Add a header.")
    titles = [header[j] for j in kept]
    return Block(titles, [columns[j] for j in kept], lambda i, j: Place(numbers[i], titles[j]))


def _header_position(rows: list[Row], names: Names) -> int:
    if rows[0][0] == 0:  # a data frame
        return 0
    if best := names.best_row(rows):
        return best[1]
    widths = [sum(map(bool, row)) for _, row in rows[:20]]
    return widths.index(max(widths))  # so that the error can list its names


def _is_units_row(row: list[str]) -> bool:
    filled = [cells.plain(cell) for cell in row if cell.strip()]
    return not any(map(cells.is_number, filled)) and all(
        is_unit(cell) or cells.is_dash(cell) or re.fullmatch(r"[(\[].*[)\]]|:?-+:?", cell)
        for cell in filled
    )


def _is_second_header(header: list[str], row: list[str], names: Names) -> bool:
    """Whether a row holds only names, with none under the year, as below a merged cell."""
    year = names.positions(names.spec.year, header) if names.spec.year else []
    return (
        bool(year)
        and "" in header[year[0] :]
        and not "".join(row[year[0] : year[0] + 1]).strip()
        and not any(map(cells.is_number, row))
    )


def _joined(upper: list[str], lower: list[str], names: Names, log: Log) -> list[str]:
    """Two rows of names as one. A name in the upper row reaches right, up to the next."""
    log.note("the header has two rows")
    measurement, header, group = names.spec.measurement, [], ""
    for above, below in zip_longest(map(cells.name, upper), map(cells.name, lower), fillvalue=""):
        group = above or (group if below else "")
        if names.spec.year and names.positions(names.spec.year, [below]):
            header.append(below)
        elif group and measurement and means(below, measurement.name):
            header.append(group)
        else:
            header.append(f"{group} {below}".strip())
    return header


def _drop_footnotes(body: list[Row], header: list[str], names: Names, log: Log) -> None:
    texts = [column for column in names.spec.columns if column.kind == "text"]
    starts_with_name = names.first_year_column(header) is not None or any(
        names.positions(column, header[:1]) for column in texts
    )
    dropped = []
    while body:
        first, *rest = [cell for cell in body[-1][1] if cell.strip()]
        if cells.year(first) is not None or cells.is_error(first.strip()):
            break
        marked = _FOOTNOTE.match(first) and not (
            starts_with_name and any(map(cells.is_number, rest))
        )
        prose = not rest and len(header) > 1 and re.search(r"[^\W\d]{2} +\w", first)
        dated = names.spec.year and names.positions(names.spec.year, header[:1])
        wordy = dated and not starts_with_name and not any(map(cells.is_number, rest))
        wordy = wordy and body[-1][1][0][:1].isalpha() and not cells.is_total(first)
        if not (marked or prose or wordy) or cells.is_calendar_year(first[:4]):
            break
        dropped.append(body.pop()[0])
    if dropped:
        log.note(f"the text from row {dropped[-1]} on is a footnote")


def _has_row_names(header: list[str], body: list[Row], names: Names) -> bool:
    """Whether each row starts with a cell that has no header, as R's write.table leaves it."""
    if any(len(row) != len(header) + 1 for _, row in body):
        return False
    first = [row[0] for _, row in body]
    if len(set(first)) < len(first) or not any(row[-1].strip() for _, row in body):
        return False
    if names.first_year_column(header) is not None:
        return names.first_year_column(header) == 0 or all(map(str.isdigit, first))
    year = names.positions(names.spec.year, header) if names.spec.year else []
    if year:  # a decimal comma also adds a cell, but leaves the years where they were
        now, shifted = (
            sum(cells.is_calendar_year(row[year[0] + shift]) for _, row in body) for shift in (0, 1)
        )
        if now or shifted:
            return shifted > now or all(row[0] == row[1] for _, row in body)
    counted = first == [str(i + 1) for i in range(len(first))]
    return counted or (not year and all(map(cells.is_calendar_year, first)))


def _fits(row: Row, header: list[str], first: list[str], separator: str, log: Log) -> bool:
    """Whether a row's cells can be matched with the header's. If not, that is a problem."""
    number, found = row
    if len(found) == len(header) or (len(found) < len(header) and separator != " "):
        return True
    if separator == " ":
        fix = "Write NA for each empty cell, and put quotes around a name with a space."
    elif any(cell.strip() for cell in found[len(header) :]) or (
        separator == ","
        and len(found) > len(first)
        and any(a.isdigit() and b[:1].isdigit() for a, b in pairwise(found[1:]))
    ):
        fix = "Name every column, and put quotes around a number or a name that holds a comma."
    else:
        return True
    text = quoted(separator.join(found))
    log.problem(
        f"{text} has {len(found)} cells, and the header {len(header)}. {fix}", Place(number)
    )
    return False


def _refuse_data_above(above: list[Row], header: list[str], names: Names, log: Log) -> None:
    year = names.positions(names.spec.year, header) if names.spec.year else []
    for number, row in above if year else ():
        cell = row[year[0]] if year[0] < len(row) else ""
        if cells.is_calendar_year(cell) and sum(map(cells.is_number, row)) > 1:
            log.problem(f"data for {cell} lie above the header. Move them below.", Place(number))


def _without_totals(body: list[Row], header: list[str], names: Names, log: Log) -> list[Row]:
    """The rows that are not totals. Each that is, is a problem."""
    spec = names.spec
    across = names.first_year_column(header)
    year = names.positions(spec.year, header) if spec.year and across is None else []
    texts = {j for c in spec.columns if c.kind == "text" for j in names.positions(c, header)}
    totals: dict[int, str] = {}
    for j in {0, 1, *year, *texts} if len(body) > 2 else year:
        column = [(number, row[j]) for number, row in body if j < len(row)]
        words = {cell for cell in {cell for _, cell in column} if cells.is_total(cell)}
        found = [(number, cell) for number, cell in column if cell in words]
        if j in year:
            totals |= dict(found)
        elif len(found) == 1 and j in texts:  # a series may be called "Total"
            if not year and cells.is_total(found[0][1], or_average=False):
                totals |= dict(found)
        elif len(found) == 1 and found[0][0] == body[-1][0] and across is None:
            totals |= dict(found)
    for number, cell in totals.items():
        log.problem(f"{quoted(cell)} marks a row of totals or means. Remove it.", Place(number))
    return [row for row in body if row[0] not in totals]


def _named_columns(
    header: list[str], columns: list[tuple[str, ...]], numbers: list[int], names: Names, log: Log
) -> list[int]:
    """The positions of the columns to keep. Row names that are years get their header here."""
    across = names.first_year_column(header)
    year = names.spec.year
    kept: list[int] = []
    for j, column in enumerate(columns):
        filled = [] if header[j] else [i for i, cell in enumerate(column) if cell.strip()]
        if header[j]:
            kept.append(j)
        elif not filled:
            continue
        elif across is not None and j < across:
            kept.append(j)
        elif kept and kept[-1] == j - 1 and any(cells.is_number(column[i]) for i in filled):
            log.problem(
                f"{quoted(column[filled[0]])} is in column {j + 1}, which has no header. Name "
                "that column, or remove it.",
                Place(numbers[filled[0]]),
            )
        elif (
            year
            and not names.positions(year, header)
            and 2 * sum(cells.is_calendar_year(column[i]) for i in filled) > len(filled)
        ):
            header[j] = year.name
            kept.append(j)
            log.note("the row names are the years")
        else:
            log.note(f"column {j + 1} has no header, and is left out")
    return kept
