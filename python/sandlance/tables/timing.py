"""The time of year that a decimal year or a date gives, for a table that has a `timing`."""

import calendar
import re
from contextlib import suppress
from datetime import date

from sandlance.keys import ignored_key
from sandlance.tables import cells
from sandlance.tables.log import Log, quoted
from sandlance.tables.records import Records
from sandlance.tables.source import Source
from sandlance.tables.spec import TableSpec

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?(?:[ T][\d:.]+)?", re.ASCII)


def split_years(records: Records, spec: TableSpec, entry: Source, log: Log) -> None:
    """Turn each such cell into its year and its timing."""
    if not spec.has_timing:
        if entry.given("timing_from_dates"):
            raise ignored_key(f"{log.key}.timing_from_dates", "this table has no timing")
        return
    years, places = records.cells["year"], records.places["year"]
    decimal = {i: m for i, cell in enumerate(years) if (m := cells.decimal_year(cell))}
    shares = {i: float(f"0.{digits}") for i, (_, digits) in decimal.items()}
    if decimal:
        i = min(decimal)
        could_be_months = all(
            re.fullmatch("0[1-9]|1[0-2]?", digits) for _, digits in decimal.values()
        )
        if could_be_months and not log.is_confirmed("year"):
            log.problem(
                f"year is {quoted(years[i])}, which may end in a month. Write a month as in "
                f"1996-07. If these are decimal years, {log.confirming('year')}.",
                places[i],
            )
        log.interpret(f"a decimal year gives the timing ({quoted(years[i])} is {shares[i]:g})")
    if entry.timing_from_dates:
        dated = [i for i, cell in enumerate(years) if i not in shares and cells.is_date(cell)]
        if not dated:
            raise ignored_key(f"{log.key}.timing_from_dates", f"{log.origin} has no date")
        for i in dated:
            if (share := _share_of_year(cells.plain(years[i]))) is None:
                fix = "Write it with the year first, as in 1996-07-31 or 1996-07."
                log.problem(f"year is {quoted(years[i])}, whose day is not sure. {fix}", places[i])
            shares[i] = share or 0.0
        log.interpret("each date gives the timing")
    if not shares:
        return
    timing = records.cells.setdefault("timing", [""] * len(years))
    records.places.setdefault("timing", list(places))
    records.headers.setdefault("timing", list(records.headers["year"]))
    for i, share in shares.items():
        if not cells.is_missing(timing[i]):
            log.problem(
                f"year is {quoted(years[i])}, and it has a timing too. Keep one.", places[i]
            )
        years[i] = decimal[i][0] if i in decimal else str(cells.year(years[i]))
        timing[i] = cells.Exact(share)


def _share_of_year(text: str) -> float | None:
    """At the middle of a day, or of a month."""
    with suppress(ValueError):
        if match := _YEAR_FIRST.fullmatch(text):
            year, month = int(match[1]), int(match[2])
            days = date(year, month, int(match[3] or 1)).timetuple().tm_yday - 1
            days_in = 1 if match[3] else calendar.monthrange(year, month)[1]
            return round((days + days_in / 2) / (365 + calendar.isleap(year)), 4)
    return None
