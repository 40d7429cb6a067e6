"""The catches and indices, checked against each other and laid on one run of years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Bools, Floats, Ints
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.production.config import Options, ProductionConfig
from sandlance.models.series import drop_series, known_variance
from sandlance.models.years import from_first_year, model_end, unknown_catch_note
from sandlance.tables.spec import Table

#: How far `last_year` may lie beyond the data. More is taken for a slip of the keyboard.
_MAX_EXTRA_YEARS = 200


@dataclass(frozen=True)
class Stock:
    options: Options
    unit: str  #: Of abundance and catch.
    years: Ints
    catch: (
        Floats  #: For each of `years`. One that is unknown stands as 0, and shapes no year's stock.
    )
    catches: Table  #: The rows of those years that the user gave.
    indices: Table  #: Sorted by series, and then by year.
    notes: list[str]

    @property
    def catch_years(self) -> Ints:
        """The years whose catch is known. Only `options.last_year` makes a missing one zero."""
        return (
            self.years
            if self.options.last_year is not None
            else self.years[: len(self.catches.frame)]
        )

    def fishing_rate(self, abundance: xr.DataArray) -> xr.DataArray:
        """The share caught in each year whose catch is known."""
        catch = xr.DataArray(self.catch, {"year": self.years}).sel(year=self.catch_years)
        return (catch / abundance).transpose(*abundance.dims)

    @property
    def series(self) -> list[str]:
        return list(self.indices.frame["series"].unique())

    @property
    def relative_series(self) -> list[str]:
        return [name for name in self.series if name not in self.options.absolute]

    @property
    def series_of(self) -> Ints:
        """Each observation's place in `series`."""
        return pd.factorize(self.indices.frame["series"])[0]

    @property
    def year_of(self) -> Ints:
        """Each observation's place in `years`."""
        return self.indices.frame["year"].to_numpy() - self.years[0]

    @property
    def is_absolute(self) -> Bools:
        """For each series."""
        return np.array([name in self.options.absolute for name in self.series])

    @property
    def log_index(self) -> Floats:
        return np.log(self.indices.frame["value"].to_numpy())

    @property
    def known_variance(self) -> Floats:
        return known_variance(self.indices.frame["cv"])

    @property
    def reference(self) -> int | None:
        """The place of the reference year in `years`."""
        year = self.options.reference_year
        return None if year is None else int(year - self.years[0])

    def catch_error(self, place: int, message: str) -> InputError:
        """The error for the catch of `years[place]`."""
        rows = self.catches.frame.index
        taken = f"the catch of {self.catch[place]:g} in {self.years[place]}"
        return self.catches.error(f"{taken} {message}", rows[min(place, len(rows) - 1)])


def read_stock(config: ProductionConfig, tables: Tables) -> Stock:
    options = config.options
    known = list(tables["indices"].frame["series"].unique())
    for name in options.absolute:
        if name not in known:
            raise bad_key(
                "options.absolute",
                f'{tables["indices"].origin} has no series "{name}". {suggest(name, known)}',
            )
    kept = {"catch": tables["catch"], "indices": drop_series(tables["indices"], options.drop)}
    kept, notes = from_first_year(kept, options.first_year)
    catches, indices = kept["catch"], kept["indices"]
    first, last = _span(options, catches, indices, tables["indices"])
    late = sum((table.frame["year"] > last).sum() for table in (catches, indices))
    if late:
        notes.append(f"{late} rows after options.last_year, {last}, were left out.")
    catches, indices = (table.where(table.frame["year"] <= last) for table in (catches, indices))
    years = np.arange(first, last + 1)
    if unknown := len(years) - len(catches.frame):
        span = f"{last}" if unknown == 1 else f"{last - unknown + 1} to {last}"
        notes.append(
            unknown_catch_note(catches, last)
            if options.last_year is None
            else f"{catches.origin} has no catch for {span}, which was counted as zero."
        )
    reference = options.reference_year
    if reference is not None and not first <= reference <= last:
        raise bad_key(
            "options.reference_year", f"found {reference}. Use a year from {first} to {last}."
        )
    catch = np.pad(catches.frame["catch"].to_numpy(dtype=float), (0, unknown))
    return Stock(options, config.units.abundance, years, catch, catches, indices, notes)


def _span(options: Options, catches: Table, indices: Table, every_series: Table) -> tuple[int, int]:
    """The first and last years of the model."""
    caught, seen = catches.frame["year"], indices.frame["year"]
    first, last_catch = int(caught.min()), int(caught.max())
    last = max(model_end(catches, every_series), int(seen.max()))
    last = last if options.last_year is None else options.last_year
    if seen.min() < first:
        raise indices.error(
            f"year {seen.min()} is before the first catch, in {first}. Add the earlier catches to "
            f"{catches.origin} (zeros if there were none), or set options.first_year = {first} to "
            "leave the earlier rows out.",
            seen.index[seen.argmin()],
        )
    if options.last_year is None and last > last_catch + 1:
        raise indices.error(
            f"year {last} is after the last catch, in {last_catch}. Add the later catches to "
            f"{catches.origin}, or set options.last_year = {last} to count them as zero.",
            seen.index[seen.argmax()],
        )
    earliest, latest = max(first + 1, int(seen.min())), last_catch + _MAX_EXTRA_YEARS
    if options.last_year is not None and not earliest <= last <= latest:
        raise bad_key("options.last_year", f"found {last}. Use a year from {earliest} to {latest}.")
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
