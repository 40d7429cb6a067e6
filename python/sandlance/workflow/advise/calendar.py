"""The year of the advice, and what is caught between the data and that year."""

from dataclasses import dataclass

import numpy as np

from sandlance.config.advice import Advice
from sandlance.keys import bad_key, ignored_key
from sandlance.models.process import RECENT_YEARS
from sandlance.models.years import spans
from sandlance.results.summary import rounded
from sandlance.workflow.project.scenarios import Scenario

_FURTHEST = 20


@dataclass(frozen=True)
class Calendar:
    year: int
    #: Each year before it whose catch is unknown has one or the other.
    catches: dict[int, float]
    rates: dict[int, float]
    assumptions: list[str]


def read_calendar(
    stock: Scenario, settings: Advice, year: int, projected_catch: float | None = None
) -> Calendar:
    """`projected_catch` is what [projection] assumes for a last fitted year with no catch."""
    last = int(stock.years[-1])
    first = last + stock.last_catch_known
    if not first <= year <= last + _FURTHEST:
        raise bad_key(
            "advice.year",
            f"found {year}, and the catch is known up to {first - 1}. Give a year from {first} to "
            f"{last + _FURTHEST}.",
        )
    years, zeros = list(range(first, year)), range(stock.last_catch_year + 1, first)
    key = "interim_rate" if settings.interim_rate is not None else "interim_catch"
    if (given := getattr(settings, key)) is None:
        found = _by_default(stock, year, years, projected_catch)
    else:
        found = _stated(key, given, year, years, stock.process.unit)
    if zeros:
        found.assumptions.insert(0, f"The fit counts the catch of {spans(zeros)} as zero.")
    return found


def _stated(key: str, given: list[float], year: int, years: list[int], unit: str) -> Calendar:
    if not years:
        raise ignored_key(f"advice.{key}", f"every catch before {year} is known")
    if len(given) not in (1, len(years)):
        fix = f"Give one, or one for each of {spans(years)}."
        raise bad_key(f"advice.{key}", f"found {len(given)} numbers. {fix}")
    values = dict(zip(years, np.broadcast_to(given, len(years)).tolist(), strict=True))
    if key == "interim_rate":
        listed = ", ".join(f"{rate:g} in {when}" for when, rate in values.items())
        return Calendar(year, {}, values, [f"F is assumed to be {listed}."])
    listed = ", ".join(f"{catch:,.10g} {unit} in {when}" for when, catch in values.items())
    return Calendar(year, values, {}, [f"The catch is assumed to be {listed}."])


def _by_default(
    stock: Scenario, year: int, years: list[int], projected_catch: float | None
) -> Calendar:
    catches, said, unit = {}, [], stock.process.unit
    if projected_catch is not None and stock.years[-1] in years:
        catches[years[0]] = projected_catch
        said.append(
            f"The catch of {years[0]} is assumed to be {projected_catch:,.10g} {unit}, as "
            "projection.interim_catch says."
        )
    if others := [each for each in years if each not in catches]:
        catches |= dict.fromkeys(others, stock.recent_catch)
        count = min(RECENT_YEARS, len(stock.process.past_catch))
        said.append(
            f"The catch of {spans(others)} is unknown. It is assumed to be "
            f"{rounded(stock.recent_catch)} {unit}{' a year' * (len(others) > 1)}, the mean of the "
            f"last {count} known. To assume another, set advice.interim_catch or interim_rate."
        )
    return Calendar(year, catches, {}, said)
