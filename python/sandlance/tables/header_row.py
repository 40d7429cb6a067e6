"""Which row is the header, and what to do where a file has none."""

from sandlance.tables import cells
from sandlance.tables.headers import Names, Row
from sandlance.tables.log import Log, Place, as_toml


def find_header(rows: list[Row], names: Names, log: Log) -> tuple[list[Row], int]:
    """The rows, with any header that the config gives, and the header's position among them."""
    if names.header:
        return _with_header(rows, names.header, log)
    if rows[0][0] == 0:  # a data frame
        return rows, 0
    best, first = names.best_row(rows), _first_data_row(rows)
    if first is not None and _lacks_header(rows, first, best[1] if best else None):
        raise _no_header(rows[first], names, log)
    widths = [sum(map(bool, row)) for _, row in rows[:20]]
    start = best[1] if best else widths.index(max(widths))  # so that an error can list its names
    if start:
        log.note(f"the header is row {rows[start][0]}")
    return rows, start


def _first_data_row(rows: list[Row]) -> int | None:
    """The first row that has several cells and a number, and is no comment."""
    for i, (_, row) in enumerate(rows):
        if sum(map(bool, row)) > 1 and row[0][:1] != "#" and any(map(cells.holds_number, row)):
            return i
    return None


def _with_header(rows: list[Row], header: list[str], log: Log) -> tuple[list[Row], int]:
    """The rows, with the names from the config above the first that holds data."""
    start = _first_data_row(rows) or 0
    number, first = rows[start]
    width = max(j + 1 for _, row in rows[start:] for j, cell in enumerate(row) if cell.strip())
    if not width <= len(header) <= max(width, len(first)):
        raise log.fatal(
            f"it has {width} columns, and {log.key}.header names {len(header)}. Name each one.",
            Place(number),
        )
    log.note("the config names the columns")
    log.drop("above the data", (above for above, _ in rows[:start]))
    return [*rows[:start], (number - 1, header), *rows[start:]], start


def _lacks_header(rows: list[Row], start: int, best: int | None) -> bool:
    """Whether no header stands above the first row of data. `best` is the row most like one."""
    first = rows[start][1]
    if best is not None:  # a year beside a catch of 2010 passes for years across the columns
        top = [row[0] for _, row in rows[start : start + 4]]
        runs_down = len(top) > 2 and all(map(cells.is_calendar_year, top))
        return best >= start and runs_down and all(map(cells.is_number, rows[best][1]))
    if start and sum(map(bool, rows[start - 1][1])) >= sum(map(bool, first)):
        return False
    return any(map(cells.is_calendar_year, first)) or all(map(cells.is_number, first))


def _no_header(row: Row, names: Names, log: Log) -> Exception:
    number, first = row
    year = next((j for j, cell in enumerate(first) if cells.is_calendar_year(cell)), None)
    wanted = [c.name for c in names.spec.columns if c.required and c is not names.spec.year]
    others = iter(wanted if len(wanted) < len(first) else wanted[-1:])
    header = ["year" if j == year else next(others, f"column {j + 1}") for j in range(len(first))]
    return log.fatal(
        "it has no header: this row already holds data. Add one, or name the columns in their "
        f"order. For example, {log.setting(f'header = {as_toml(header[:50])}')}.",
        Place(number),
    )
