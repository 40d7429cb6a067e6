"""How fishing mortality is built from its parts, as in stan/catch_at_age.stan.

F is effort, times its season's random walk, times the first year's selectivity, times the change in
selectivity since then.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.keys import bad_key, ignored_key
from sandlance.models.catch_at_age.biology import Grid
from sandlance.models.catch_at_age.catches import Catches
from sandlance.models.catch_at_age.config import Options
from sandlance.models.process import Values


@dataclass(frozen=True)
class Fishing:
    effort: Floats  #: By (year, season, age). Zero where nothing is caught.
    seasons: list[int]  #: Those that are ever open. Each has a random walk.
    #: The place of each (year, season) in the walks: first their starts, and then their steps.
    walk: Ints
    #: A row for each step: its season's place in `seasons`, the place that it comes `from`, and
    #: the `years` since then.
    steps: pd.DataFrame
    selectivity_names: list[str]
    #: The place of each (season, age) among those names, from 1. It is 0 for a selectivity of 1.
    selectivity: Ints
    group: Ints  #: Of each age. The ages of a group change alike.
    #: For each year, the last knot or block, and how far it has gone towards the next.
    knot: Ints
    onward: Floats
    knot_years: float  #: The time between knots. A block counts as one year.

    @property
    def change_shape(self) -> tuple[int, int]:
        """Of `log_change`: the knots after the first, and the groups."""
        return int(np.ceil(self.knot + self.onward).max()), int(self.group.max()) + 1

    @property
    def next_knot(self) -> Ints:
        return np.minimum(self.knot + 1, self.change_shape[0])

    def log_walks(self, values: Values) -> Floats:
        return np.concatenate([np.log(values["F_initial"]), values["log_walk"]])

    def F(self, values: Values) -> Floats:
        """By (year, season, age, draw)."""
        walks = self.log_walks(values)
        count, (knots, groups) = walks.shape[-1], self.change_shape
        selectivity = np.concatenate([np.ones((1, count)), values["selectivity"]])
        change = np.concatenate([np.zeros((groups, count)), values["log_change"]])
        change, onward = change.reshape(knots + 1, groups, count), self.onward[:, None, None]
        by_year = np.exp((1 - onward) * change[self.knot] + onward * change[self.next_knot])
        F = self.effort[..., None] * np.exp(walks)[self.walk][:, :, None]
        F *= selectivity[self.selectivity]
        F *= by_year[:, None, self.group]
        return F


def read_fishing(grid: Grid, catches: Catches, catch_years: int, options: Options) -> Fishing:
    seasons = np.flatnonzero(catches.is_open.any(axis=0))
    walk = np.zeros(grid.shape[:2], dtype=int)
    steps: list[tuple[int, ...]] = []
    for i, season in enumerate(seasons):
        years = np.flatnonzero(catches.is_open[:, season])
        places = np.append(i, len(seasons) + len(steps) + np.arange(len(years) - 1))
        walk[years, season] = places
        steps += [(i, *step) for step in zip(places, np.diff(years), strict=False)]

    fished = grid.ages[catches.is_fished.any(axis=0)]
    flat = options.flat_from_age
    if flat is None:
        flat = int(fished[-2 if len(fished) > 2 else -1])
    elif not fished[0] <= flat <= fished[-1]:
        raise bad_key(
            "options.flat_from_age", f"found {flat}. Use an age from {fished[0]} to {fished[-1]}."
        )
    group = np.clip(grid.ages, fished[0], flat) - fished[0]
    names, selectivity = [], np.zeros(grid.shape[1:], dtype=int)
    for season in seasons:
        for each in np.unique(group[catches.is_fished[season]])[:-1]:
            names.append(f"season {season + 1} " * (grid.shape[1] > 1) + f"age {fished[0] + each}")
            selectivity[season, group == each] = len(names)
    return Fishing(
        catches.effort[..., None] * catches.is_fished,
        [int(season) + 1 for season in seasons],
        walk,
        pd.DataFrame(steps, columns=["season", "from", "years"], dtype=int),
        names,
        selectivity,
        group,
        *_knots(grid.years, catch_years, options),
    )


def _knots(years: Ints, catch_years: int, options: Options) -> tuple[Ints, Floats, float]:
    for key, kind in (("blocks", "blocks"), ("drift_years", "drift")):
        if options.given(key) and options.selectivity != kind:
            raise ignored_key(f"options.{key}", f'options.selectivity is not "{kind}"')
    if options.selectivity == "drift":
        intervals = math.ceil((catch_years - 1) / options.drift_years)
        gone = np.minimum(np.arange(len(years)), catch_years - 1) * intervals
        knot, rest = np.divmod(gone, catch_years - 1)
        return knot, rest / (catch_years - 1), (catch_years - 1) / intervals
    last, blocks = years[catch_years - 1], options.blocks
    inside = blocks and years[0] < blocks[0] and blocks[-1] <= last
    if options.selectivity == "blocks" and not (inside and blocks == sorted(set(blocks))):
        raise bad_key(
            "options.blocks",
            f"found {blocks}. List the years in which selectivity changes, in order, from "
            f"{years[0] + 1} to {last}.",
        )
    return np.searchsorted(blocks, years, side="right"), np.zeros(len(years)), 1.0
