"""The catch history, and what is uncertain about it."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Bools, Floats, Ints
from sandlance.errors import InputError
from sandlance.keys import bad_key, ignored_key
from sandlance.models.process import flat
from sandlance.models.production.config import Options
from sandlance.models.series import known_variance
from sandlance.tables.spec import Table

_PERIOD = re.compile(r"\s*(\d{1,4})\s*(?:[-\u2013]\s*(\d{1,4})\s*)?")


class Catches:
    """The catch of each of `years`.

    Attributes:
        table: The rows of those years that the user gave.
        low, high: The same where a year has one figure.
        sd: Of each catch's error, on the log scale.
        periods: The years of each period that has a multiplier, by its name.
    """

    def __init__(self, table: Table, years: Ints, options: Options, periods: Iterable[str]) -> None:
        self.table, self._years, frame = table, years, table.frame
        later = len(years) - len(frame)
        for row in frame.index[frame["low"].isna() != frame["high"].isna()]:
            raise table.error("it has only one of low and high. Give both, or neither.", row)
        for row in frame.index[frame["low"] > frame["high"]]:
            raise table.error(
                "low is above high. Swap them, or correct the one that is wrong.", row
            )
        for row in frame.index[(frame["catch"] < frame["low"]) | (frame["catch"] > frame["high"])]:
            raise table.error(
                "catch is not between low and high. Correct it. If those are not bounds on the "
                'catch, set ignore = ["low", "high"] in data.catch.',
                row,
            )
        for row in frame.index[frame["cv"] > 1]:
            raise table.error(f"cv is {frame['cv'][row]:g}. Write 20% as 0.2, and at most 1.", row)
        cv = frame["cv"].fillna(options.catch_cv or 0)
        if options.catch_cv is not None and frame["cv"].notna().all():
            raise ignored_key("options.catch_cv", f"every row of {table.origin} has a cv")

        def by_year(values: Floats) -> Floats:
            """A catch that is unknown is taken to be like the last. It shapes only its own year."""
            return np.pad(values, (0, later), "edge" if options.last_year is None else "constant")

        self.low, self.high = (
            by_year(frame[name].fillna(frame["catch"]).to_numpy(float)) for name in ("low", "high")
        )
        self.sd = by_year(np.sqrt(known_variance(cv))) * (self.high > 0)
        self.periods = _periods(periods, years)

    @property
    def has_range(self) -> bool:
        return bool((self.high > self.low).any())

    @property
    def is_exact(self) -> bool:
        return not (self.has_range or self.sd.any() or self.periods)

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def taken(self, values: Mapping[str, Floats], errors: Floats | float = 0.0) -> Floats:
        """(year, draw), given `catch_share`, each `catch_multiplier[...]`, and errors in sds."""
        low, high = self.low[:, None], self.high[:, None]
        catch = (low + values.get("catch_share", 0.0) * (high - low)) * np.exp(
            self.sd[:, None] * errors
        )
        for name, within in self.periods.items():
            catch = catch * np.where(within[:, None], values[f"catch_multiplier[{name}]"], 1)
        return catch

    def like_the_last(self, later: pd.DataFrame, year: int, draws: xr.Dataset) -> Floats | float:
        """The true catch of a year after these, from a longer table that is indexed by year.

        It bears the same ratio to the reported figure as the last catch here does in each draw.
        """
        reported = later[["low", "high"]].mean(axis=1).fillna(later["catch"])
        catch = float(reported.get(year, reported.iloc[-1]))
        fished = np.flatnonzero(self.middle[: len(self.table.frame)])
        if "catch" not in draws or not len(fished):
            return catch
        return catch * flat(draws["catch"])[fished[-1]] / self.middle[fished[-1]]

    def error(self, place: int, message: str) -> InputError:
        """The error for the catch of the year at this place."""
        rows = self.table.frame.index
        taken = f"the catch of {self.low[place]:g} in {self._years[place]}"
        return self.table.error(f"{taken} {message}", rows[min(place, len(rows) - 1)])


def _periods(names: Iterable[str], years: Ints) -> dict[str, Bools]:
    periods: dict[str, Bools] = {}
    for name in names:
        key, match = f"priors.catch_multiplier.{name}", _PERIOD.fullmatch(name)
        if match is None or int(match[1]) > int(match[2] or match[1]):
            raise bad_key(key, "this is no period. Name its first and last years, as in 1904-1918.")
        within = (int(match[1]) <= years) & (years <= int(match[2] or match[1]))
        for other in (other for other, those in periods.items() if (those & within).any()):
            raise bad_key(key, f"it overlaps {other}. Give each year one multiplier at most.")
        periods[name] = within
    return periods
