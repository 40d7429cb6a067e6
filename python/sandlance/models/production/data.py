"""The catches and the series, checked against each other and laid on one run of years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Ints
from sandlance.config.priors import by_element, labels_of
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.production.catches import Catches
from sandlance.models.production.config import Options, ProductionConfig
from sandlance.models.production.series import (
    EFFORT,
    Observations,
    check_series_options,
    series_names,
)
from sandlance.models.years import from_first_year, model_end, unknown_catch_note
from sandlance.tables.spec import Table

#: How far `last_year` may lie beyond the data. More is taken for a slip of the keyboard.
_MAX_EXTRA_YEARS = 200


@dataclass(frozen=True)
class Stock:
    options: Options
    unit: str  #: Of abundance and catch.
    years: Ints  #: Those that are reported.
    #: With one more where a series is observed within the last. It then sees that year's end.
    state_years: Ints
    catches: Catches  #: For each of `state_years`.
    observations: Observations
    every_series: list[str]  #: With any that the options leave out.
    notes: list[str]

    @property
    def catch_years(self) -> Ints:
        """The years whose catch is known. Only `options.last_year` makes a missing one zero."""
        known = len(self.catches.table.frame)
        return self.years if self.options.last_year is not None else self.years[:known]

    @property
    def reference(self) -> int | None:
        """The place of the reference year in `years`."""
        year = self.options.reference_year
        return None if year is None else int(year - self.years[0])


def read_stock(config: ProductionConfig, tables: Tables) -> Stock:
    options, known = config.options, series_names(tables)
    check_series_options(options, known)
    kept, notes = from_first_year(_undropped(tables, options.drop), options.first_year)
    first, last = _span(options, kept, tables)
    if late := sum((table.frame["year"] > last).sum() for table in kept.values()):
        notes.append(f"{late} rows after options.last_year, {last}, were left out.")
    kept = {name: table.where(table.frame["year"] <= last) for name, table in kept.items()}
    catches, years = kept.pop("catch"), np.arange(first, last + 1)
    seen = Observations(kept, options, first)
    state_years = np.arange(first, max(last, first + seen.next_year_of.max(initial=0)) + 1)
    if unknown := len(years) - len(catches.frame):
        span = f"{last}" if unknown == 1 else f"{last - unknown + 1} to {last}"
        if options.last_year is not None:
            notes.append(f"{catches.origin} has no catch for {span}, which was counted as zero.")
        else:
            notes.append(unknown_catch_note(catches, last))
            notes += [
                f"To compare the stock with a survey made during {last}, that year's catch is "
                f"assumed to equal that of {last - 1}."
            ] * (len(state_years) > len(years))
    reference = options.reference_year
    if reference is not None and not first <= reference <= last:
        raise bad_key(
            "options.reference_year", f"found {reference}. Use a year from {first} to {last}."
        )
    periods = labels_of("catch_multiplier", by_element(config.priors))
    history = Catches(catches, state_years, options, periods)
    unfished = (history.low[seen.year_of] == 0) | (seen.year_of >= len(catches.frame))
    for i in np.flatnonzero(seen.is_effort & unfished):
        raise seen.error(
            f"there is effort in {years[seen.year_of[i]]}, but {catches.origin} has no catch for "
            "that year, or a low figure of 0. Give the catch, or clear this cell.",
            i,
        )
    return Stock(options, config.units.abundance, years, state_years, history, seen, known, notes)


def _undropped(tables: Tables, drop: list[str]) -> dict[str, Table]:
    """The tables without the series that `options.drop` names, and any that is then empty."""
    kept = {name: table for name, table in tables.items() if not (name == EFFORT and name in drop)}
    if "indices" in kept:
        kept["indices"] = kept["indices"].where(~kept["indices"].frame["series"].isin(drop))
    return {name: table for name, table in kept.items() if len(table.frame)}


def _span(options: Options, kept: Tables, whole: Tables) -> tuple[int, int]:
    """The first and last years of the model."""
    catches = kept["catch"]
    caught = catches.frame["year"]
    first, last_catch = int(caught.min()), int(caught.max())
    last = model_end(catches, whole["indices"]) if "indices" in whole else last_catch
    series = [table for name, table in kept.items() if name != "catch"]
    for table in series:
        seen: pd.Series = table.frame["year"]
        if seen.min() < first:
            raise table.error(
                f"year {seen.min()} is before the first catch, in {first}. Add the earlier catches "
                f"to {catches.origin} (zeros if there were none), or set options.first_year = "
                f"{first} to leave the earlier rows out.",
                seen.index[seen.argmin()],
            )
        if options.last_year is None and seen.max() > last_catch + 1:
            raise table.error(
                f"year {seen.max()} is after the last catch, in {last_catch}. Add the later "
                f"catches to {catches.origin}, or set options.last_year = {seen.max()} to count "
                "them as zero.",
                seen.index[seen.argmax()],
            )
    if options.last_year is not None:
        last = options.last_year
        earliest = max(first + 1, min((int(t.frame["year"].min()) for t in series), default=0))
        if not earliest <= last <= (latest := last_catch + _MAX_EXTRA_YEARS):
            raise bad_key(
                "options.last_year", f"found {last}. Use a year from {earliest} to {latest}."
            )
    if last == first:
        raise catches.error("it has only one year. Give the catches of two years or more.")
    before = caught.shift()
    for row in caught.index[(caught - before > 1) & (before < last)]:
        raise catches.error(
            f"the catches jump from {int(before[row])} to {caught[row]}. Add a row for each year "
            "between, with 0 if nothing was caught.",
            row,
        )
    return first, last
