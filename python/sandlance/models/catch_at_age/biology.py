"""The table `biology`, which also sets the model's seasons and ages."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.keys import bad_key
from sandlance.models.catch_at_age.config import MAX_SEASONS, Options
from sandlance.tables.log import quoted
from sandlance.tables.spec import Table

_SHARES = ("maturity", "F_before_spawning", "M_before_spawning")


@dataclass(frozen=True)
class Biology:
    """Each array is (year, season, age), or (season, age) for one year.

    Until the youngest fish recruit they weigh nothing and do not die, so they count in no total.
    """

    weight: Floats
    catch_weight: Floats
    M: Floats
    M_predation: Floats
    #: Weight times maturity in the season of spawning, and zero in the others.
    spawning_weight: Floats
    #: The shares of each season's F and M that come before spawning.
    F_before_spawning: Floats
    M_before_spawning: Floats

    def map(self, change: Callable[[Floats], Floats]) -> "Biology":
        return Biology(*(change(getattr(self, each.name)) for each in fields(self)))

    def with_predators(self, multiple: float) -> "Biology":
        M = self.M + (multiple - 1) * self.M_predation
        return replace(self, M=np.maximum(M, 0), M_predation=multiple * self.M_predation)


@dataclass(frozen=True)
class Grid:
    """The years, seasons and ages of the model."""

    years: Ints
    seasons: Ints
    ages: Ints
    recruitment_season: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.years), len(self.seasons), len(self.ages)

    @property
    def recruited(self) -> np.ndarray:
        """Whether there are fish of each (season, age)."""
        return (self.seasons[:, None] >= self.recruitment_season) | (self.ages > self.ages[0])

    def places(self, rows: pd.DataFrame) -> tuple[Ints, ...]:
        """Where these rows lie along the axes that they have."""
        firsts = {"year": self.years[0], "season": 1, "age": self.ages[0]}
        return tuple(rows[k].to_numpy(int) - first for k, first in firsts.items() if k in rows)

    def spread(self, rows: pd.DataFrame, column: str) -> Floats:
        """A column as an array, with NaN where it has no row. Other years are left out."""
        rows = rows[rows["year"].isin(self.years)]
        places = self.places(rows)
        values = np.full(self.shape[: len(places)], np.nan)
        values[places] = rows[column]
        return values

    def age_name(self, age: int) -> str:
        return f"{age}+" if age == self.ages[-1] else str(age)

    def when(self, year: int, season: int) -> str:
        return f"season {season} of {year}" if len(self.seasons) > 1 else str(year)


def numbered(table: Table, grid: Grid | None = None) -> pd.DataFrame:
    """The rows with seasons and ages as numbers, and `plus` where an age was written as "4+".

    With a grid, they must lie on it. A blank age is NaN.
    """
    rows = table.frame.copy()
    seasons = MAX_SEASONS if grid is None else len(grid.seasons)
    several = rows["season"].max() > 1 if grid is None else seasons > 1
    for row in rows.index[rows["season"].isna() & several]:
        raise table.error("this row has no season, and the year has several. Give it one.", row)
    rows["season"] = rows["season"].fillna(1).astype(int)
    for row in rows.index[~rows["season"].between(1, seasons)]:
        limit = f"Count at most {seasons} seasons" if grid is None else "As in the biology, count"
        raise table.error(f"season is {rows.at[row, 'season']}. {limit} from 1 to {seasons}.", row)
    if "age" in rows:
        for row, age in rows["age"].drop_duplicates().items():
            if not re.fullmatch(r"(\d{1,3}\+?)?", age, re.ASCII):
                raise table.error(
                    f"age is {quoted(age)}. Write whole years, such as 3, or 4+ for a plus group.",
                    row,
                )
        rows["plus"] = rows["age"].str.endswith("+")
        rows["age"] = pd.to_numeric(rows["age"].str.rstrip("+").replace("", np.nan))
    if "age" in rows and grid is not None:
        low, high = grid.ages[[0, -1]]
        for row in rows.index[(rows["age"] < low) | (rows["age"] > high)]:
            raise table.error(
                f"age is {rows.at[row, 'age']:g}, and the biology has ages {low} to {high}+. Give "
                "every table the same youngest age and plus group, or remove this row.",
                row,
            )
    key = [name for name in ("series", "year", "season", "age") if name in rows]
    for row in rows.index[rows.duplicated(key)]:
        raise table.error("an earlier row has this year, season and age. Keep one.", row)
    return rows


def check_plus_group(table: Table, rows: pd.DataFrame, oldest: int) -> None:
    for row in rows.index[rows["plus"] & (rows["age"] < oldest)]:
        raise table.error(
            f"age {rows.at[row, 'age']:g}+ is a plus group, but the oldest age is {oldest}. Use "
            "one plus group in every year, in the catches and the biology alike.",
            row,
        )


def read_grid(table: Table, years: Ints, options: Options) -> Grid:
    rows = numbered(table)
    ages = np.arange(int(rows["age"].min()), int(rows["age"].max()) + 1)
    seasons = np.arange(1, rows["season"].max() + 1)
    if len(ages) < 2:
        raise table.error(f"it has only age {ages[0]}. Give two ages or more.")
    check_plus_group(table, rows, ages[-1])
    for key in ("spawning_season", "recruitment_season"):
        if (season := getattr(options, key) or 1) > len(seasons):
            raise bad_key(
                f"options.{key}", f"found {season}. Use a season from 1 to {len(seasons)}."
            )
    if options.recruitment_season is not None:
        return Grid(years, seasons, ages, options.recruitment_season)
    youngest = rows[(rows["age"] == ages[0]) & (rows["M"] > 0) & rows["year"].isin(years)]
    firsts = youngest.groupby("year")["season"].min().drop_duplicates()
    if len(firsts) > 1:
        found = " and ".join(f"season {s} in {year}" for year, s in firsts.iloc[:2].items())
        raise table.error(
            f"age {ages[0]} first has a positive M in {found}. Set options.recruitment_season to "
            "the season in which it recruits."
        )
    return Grid(years, seasons, ages, int(firsts.iloc[0]) if len(firsts) else 1)


def read_biology(
    table: Table, grid: Grid, last_catch: int, spawning_season: int
) -> tuple[Biology, list[str]]:
    """The biology from the model's first year on, for as long as the table is whole."""
    rows = numbered(table, grid)
    _check_values(table, rows)
    last = max(int(rows["year"].max()), grid.years[-1])
    whole = replace(grid, years=np.arange(grid.years[0], last + 1))
    absent = np.isnan(whole.spread(rows, "M")) & grid.recruited
    year, season, age = (*np.argwhere(absent), (len(whole.years), 0, 0))[0]
    if grid.years[0] + year <= last_catch:
        raise table.error(
            f"it has no row for age {grid.ages[age]} in "
            f"{grid.when(grid.years[year], season + 1)}. Give every age in every season from "
            f"{grid.years[0]} to {last_catch}, as the catches run, or set options.first_year."
        )
    notes, kept = [], np.arange(year)
    if year < len(grid.years):
        kept = np.append(kept, year - 1)
        notes.append(
            f"The biology lacks some or all of {last_catch + 1}, so {last_catch}'s is used."
        )
    elif year < len(whole.years):
        notes.append(f"The biology lacks part of {whole.years[year]}, and is used up to then.")

    def column(name: str) -> Floats:
        return np.nan_to_num(whole.spread(rows, name))[kept] * grid.recruited

    spawning = (grid.seasons == spawning_season)[:, None]
    earlier = (grid.seasons < spawning_season)[:, None]
    biology = Biology(
        weight=column("weight"),
        catch_weight=column("weight"),
        M=column("M"),
        M_predation=column("M_predation"),
        spawning_weight=column("weight") * column("maturity") * spawning,
        F_before_spawning=earlier + spawning * column("F_before_spawning"),
        M_before_spawning=earlier + spawning * column("M_before_spawning"),
    )
    for year in np.flatnonzero(biology.spawning_weight.sum(axis=(1, 2)) == 0):
        when = grid.when(whole.years[year], spawning_season)
        raise table.error(
            f"no age has both weight and maturity in {when}, so nothing spawns. Correct them, or "
            "set options.spawning_season."
        )
    for year in np.flatnonzero(biology.M[..., -1].sum(axis=1) == 0):
        raise table.error(
            f"the plus group has an M of 0 in {whole.years[year]}, and so would live for ever "
            "unfished. Give it a positive M."
        )
    return biology, notes


def _check_values(table: Table, rows: pd.DataFrame) -> None:
    for name in _SHARES:
        for row in rows.index[rows[name] > 1]:
            raise table.error(
                f"{name} is {rows.at[row, name]:g}. Give a share from 0 to 1, or a percentage with "
                "its sign.",
                row,
            )
    for row in rows.index[rows["M_predation"] > rows["M"] * (1 + 1e-6)]:
        raise table.error(
            f"M_predation is {rows.at[row, 'M_predation']:g}, and M only {rows.at[row, 'M']:g}. M "
            "is all natural mortality, so add the predation to it.",
            row,
        )
    for name in ("M_predation", *_SHARES[1:]):
        blank = rows[name].isna() & (rows["M"] > 0)
        # A share before spawning need only be given in the season of spawning.
        peers = rows["season"] * (name != "M_predation")
        for row in rows.index[blank & rows[name].notna().groupby(peers).transform("any")]:
            raise table.error(
                f"{name} is empty here, and given elsewhere. Fill it in, with 0 if there is none.",
                row,
            )
