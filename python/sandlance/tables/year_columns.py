"""Columns that hold years, under any header, and which of them dates each series."""

import numpy as np

from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import name_words, words
from sandlance.tables.log import Log, listed, one_or_all, quoted
from sandlance.tables.records import Found, Measured

#: A column with no such header is taken for years only if they lie in this range.
_FIRST_LIKELY, _LAST_LIKELY = 1700, 2100


def find(block: Block, found: Found, free: list[int], log: Log) -> list[int]:
    """Every column of years, with the table's own first. That one is left in `found`."""
    year = block.spec.year
    if year is None:
        return []
    dates = list(found[year.name])
    # Beside ages, years under an unknown header could as well be year classes.
    if dates or (year.required and year.name not in block.names.given and "age" not in found):
        dates += [
            j for j in free if _holds_years(block, j) and not log.is_confirmed(block.header[j])
        ]
    found[year.name] = dates[:1]
    return dates


def _holds_years(block: Block, j: int) -> bool:
    filled = [cell for cell in block.columns[j][:1000] if not cells.is_missing(cell)]
    if block.spec.has_timing:
        filled = [(cells.decimal_year(cell) or [cell])[0] for cell in filled]
    if not any(map(cells.is_calendar_year, filled[:5])):
        return False
    years = [cells.year(cell) or 0 for cell in filled if cells.is_calendar_year(cell)]
    return len(years) >= 0.8 * len(filled) and _run_like_years(years)


def _run_like_years(years: list[int]) -> bool:
    """Whether numbers rise, fall or fill their range as years do, and a measurement does not."""
    distinct = set(years)
    if len(distinct) < 2 or min(distinct) < _FIRST_LIKELY or max(distinct) > _LAST_LIKELY:
        return False
    steps = np.diff(years)
    rising = np.mean(steps[steps != 0] > 0)
    fills_range = len(distinct) > 0.8 * (max(distinct) - min(distinct))
    return bool(fills_range or (not 0.15 < rising < 0.85 and np.median(np.abs(steps)) <= 12))


def assign(block: Block, measured: list[Measured], years: list[int], log: Log) -> None:
    """Give each measured column its years. The first of `years` is the table's own."""
    assert block.spec.year is not None
    name, main = block.spec.year.name, years[0]
    stated = block.names.stated(name)
    value = block.spec.value
    of_series = any("series" in each.labels for each in measured)
    if len(stated) > 1:
        paired = len(years) == len(measured) and value in block.names.given
        for i, each in enumerate(measured):
            each.columns[name] = years[i] if paired else _left_of(each, years, main)
        return
    others = [y for y in years[1:] if not _agrees(block, y, main)]
    settled = stated and (value in block.names.given or not of_series)
    if settled and block.titles(years).count(block.header[main]) == 1:
        others = []
    for each in measured:
        j = each.position
        left = max((y for y in (main, *others) if y < j), default=None)
        own = [y for y in others if _belongs(block, y, j, main)]
        if left is not None and left != main and (own == [left] or _repeats(block, left, main)):
            each.columns[name] = left
            log.interpret(
                f"{quoted(block.header[j])} has the years in {quoted(block.header[left])}"
            )
            continue
        nearest = left if left is not None else min([main, *others])
        by_age = any(column.name == "age" for column in block.spec.columns)  # beside year classes
        if own or (nearest != main and not by_age):
            raise _question(block, measured, [main, *(own or [nearest])], log)
        each.columns[name] = main
    unused = [y for y in others if all(each.columns[name] != y for each in measured)]
    if unused and of_series and value not in block.names.given:
        raise _question(block, measured, [main, *unused], log)


def _left_of(each: Measured, years: list[int], otherwise: int) -> int:
    """The nearest column of years on the left of a measured one."""
    return max((y for y in years if y < each.position), default=otherwise)


def _filled(block: Block, j: int) -> list[bool]:
    return [not cells.is_missing(cell) for cell in block.columns[j]]


def _agrees(block: Block, j: int, main: int) -> bool:
    pairs = zip(block.columns[j], block.columns[main], _filled(block, j), strict=True)
    return all(_time(one) == _time(other) for one, other, filled in pairs if filled)


def _time(cell: str) -> object:
    return cells.decimal_year(cell) or cells.year(cell)


def _belongs(block: Block, year: int, j: int, main: int) -> bool:
    """Whether a column of years is named after this column, or is blank just where it is."""
    named = set() < set(name_words(block.header[j])) < set(words(block.header[year]))
    return named or _filled(block, main) != _filled(block, year) == _filled(block, j)


def _repeats(block: Block, year: int, main: int) -> bool:
    """Whether a second table starts here, with the same header for its years."""
    one, other = ([w for w in words(block.header[j]) if not w.isdigit()] for j in (year, main))
    return one == other and year > main + 1


def _question(block: Block, measured: list[Measured], years: list[int], log: Log) -> Exception:
    titles = block.titles([each.position for each in measured])
    beside = block.titles([_left_of(each, years, min(years)) for each in measured])
    columns = {"year": beside if len(set(beside)) > 1 else beside[0]}
    if block.spec.measurement and not block.turned:
        columns[block.spec.value] = one_or_all(titles)
    return log.fatal(
        f"the columns {listed(block.titles(years))} each hold years, and they differ. Say which "
        f"years go with {listed(titles)}. For example, {log.naming(**columns)}. "
        f"If {quoted(block.header[years[1]])} is a measurement, "
        f"{log.confirming(block.header[years[1]])}."
    )
