"""The indices and the effort, and how each series is tied to the stock."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats, Ints
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key, ignored_key
from sandlance.models.production.config import EVERY, Options
from sandlance.models.series import known_variance
from sandlance.tables.spec import Table

#: The name of the table of effort, and of its one series.
EFFORT = "effort"
_COLUMNS = {"table": str, "series": str, "year": int, "value": float, "cv": float, "timing": float}
#: The options that name series.
NAMING = ("absolute", "drop", "shared_q", "shared_sigma", "fixed_error", "creep", "student_t")


def series_names(tables: Mapping[str, Table]) -> list[str]:
    indices = list(tables["indices"].frame["series"].unique()) if "indices" in tables else []
    if EFFORT in indices and EFFORT in tables:
        raise tables["indices"].error(
            f'a series is called "{EFFORT}", as data.effort is. Rename it.'
        )
    return indices + [EFFORT] * (EFFORT in tables)


def check_series_options(options: Options, known: Sequence[str]) -> None:
    """`known` has every series of the tables, and so any that a trial drops."""
    for key in NAMING:
        given = getattr(options, key)
        names = [name for group in given for name in group] if "shared" in key else list(given)
        if names and not known:
            raise ignored_key(f"options.{key}", "there is no index or effort")
        for i, name in enumerate(names):
            if name not in known and not (name == EVERY and isinstance(given, dict)):
                raise bad_key(
                    f"options.{key}", f'there is no series "{name}". {suggest(name, known)}'
                )
            if "shared" in key and name in names[:i]:
                raise bad_key(f"options.{key}", f'"{name}" is named twice. Put it in one group.')
            if key in ("shared_q", "creep") and name in options.absolute:
                raise bad_key(
                    f"options.{key}",
                    f'"{name}" is in options.absolute, so its q is 1. Take it out of one of them.',
                )
    if EFFORT in options.absolute:
        raise bad_key("options.absolute", "effort is no estimate of abundance. Take it out.")
    if EVERY in options.creep and set(known) <= set(options.absolute):
        raise ignored_key("options.creep", "every series is absolute")


class Observations:
    """The rows of the indices, by series and year, and then those of the effort.

    Attributes:
        frame: `table`, `series`, `year`, `value`, `cv` and `timing`.
        series: Their names, in order.
    """

    def __init__(self, tables: Mapping[str, Table], options: Options, first_year: int) -> None:
        self.tables, self._options, self._first_year = dict(tables), options, first_year
        parts = [pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in _COLUMNS.items()})]
        if "indices" in tables:
            parts.append(tables["indices"].frame.assign(table="indices"))
        if EFFORT in tables:  # a year's catch over its effort follows the stock at mid-year
            effort = tables[EFFORT].frame.rename(columns={"effort": "value"})
            parts.append(effort.assign(table=EFFORT, series=EFFORT, timing=0.5))
        frame = pd.concat(parts[1:] or parts)[list(_COLUMNS)]
        self._rows = frame.index
        self.frame = frame.fillna({"timing": 0.0}).reset_index(drop=True)
        self.series: list[str] = list(frame["series"].unique())
        self.series_of: Ints = pd.factorize(frame["series"])[0]
        self.year_of: Ints = frame["year"].to_numpy(dtype=int) - first_year
        self.timing: Floats = self.frame["timing"].to_numpy(dtype=float)
        self.is_effort: Bools = (frame["table"] == EFFORT).to_numpy()
        self.log_value: Floats = np.log(frame["value"].to_numpy(dtype=float))
        self.is_absolute: Bools = np.isin(self.series, options.absolute)  #: For each series.
        self.is_absolute_row: Bools = self.is_absolute[self.series_of]
        for i in np.flatnonzero(self.timing > 1):
            raise self.error(
                f"timing is {self.timing[i]:g}. Give the share of the year that had gone, from 0 "
                "to 1: the middle of July is 0.54.",
                i,
            )

    def __len__(self) -> int:
        return len(self.frame)

    def error(self, message: str, i: int | np.integer) -> InputError:
        return self.tables[self.frame["table"][i]].error(message, self._rows[int(i)])

    @property
    def next_year_of(self) -> Ints:
        """The other year whose stock an observation depends on. Its own, at a timing of 0."""
        return self.year_of + (self.timing > 0)

    @cached_property
    def last_timing(self) -> dict[str, float]:
        """That of each series' last value."""
        return dict(zip(self.frame["series"], self.timing, strict=True))

    @property
    def relative_series(self) -> list[str]:
        return [name for name in self.series if name not in self._options.absolute]

    @cached_property
    def q_groups(self) -> list[list[str]]:
        """The relative series, in groups that have one catchability."""
        return _grouped(self.relative_series, self._options.shared_q)

    @cached_property
    def sigma_groups(self) -> list[list[str]]:
        return _grouped(self.series, self._options.shared_sigma)

    def place_in(self, groups: Sequence[Sequence[str]]) -> Ints:
        """For each series, its group's place among these. For one in none, their number."""
        places = {name: i for i, group in enumerate(groups) for name in group}
        return np.array([places.get(name, len(groups)) for name in self.series], dtype=int)

    @cached_property
    def known_variance(self) -> Floats:
        fixed = self._by_series(self._options.fixed_error, 0.0)
        return known_variance(self.frame["cv"]) + fixed[self.series_of] ** 2

    @cached_property
    def degrees_of_freedom(self) -> Floats:
        """Infinite for a normal error."""
        return self._by_series(self._options.student_t, np.inf)[self.series_of]

    def log_creep(self, series_of: Ints, years: Ints | int) -> Floats:
        """The log of catchability over q, which holds in its series' first year."""
        creep = np.where(self.is_absolute, 0, self._by_series(self._options.creep, 0.0))
        group = self.place_in(self.q_groups)
        first = self.frame["year"].groupby(group[self.series_of]).min()[group].to_numpy()
        return np.log1p(creep[series_of]) * (years - first[series_of])

    @cached_property
    def crept(self) -> Floats:
        """`log_creep` of each row."""
        return self.log_creep(self.series_of, self.year_of + self._first_year)

    def log_expected(self, log_N: Floats, catch: Floats, log_q: Floats) -> Floats:
        """The log median of each row. The arguments have years or series on their last axis."""
        start, end = log_N[..., self.year_of], log_N[..., self.next_year_of]
        found = start + self.timing * (end - start) + self.crept + log_q[..., self.series_of]
        effort = self.is_effort
        found[..., effort] = np.log(catch[..., self.year_of[effort]]) - found[..., effort]
        return found

    def _by_series(self, setting: Mapping[str, float], default: float) -> Floats:
        return np.array([setting.get(name, setting.get(EVERY, default)) for name in self.series])


def _grouped(names: Sequence[str], shared: Sequence[Sequence[str]]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(next((each[0] for each in shared if name in each), name), []).append(name)
    return list(groups.values())
