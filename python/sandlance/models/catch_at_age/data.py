"""The tables, checked against each other and laid on one grid of years, seasons and ages."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.keys import bad_key, ignored_key
from sandlance.models.base import Tables
from sandlance.models.catch_at_age.biology import Biology, Grid, read_biology, read_grid
from sandlance.models.catch_at_age.catches import Catches, read_catches
from sandlance.models.catch_at_age.config import COMPARED, CatchAtAgeConfig, Options
from sandlance.models.catch_at_age.fishing import Fishing, read_fishing
from sandlance.models.catch_at_age.surveys import Surveys, read_surveys, seen_per_fish
from sandlance.models.predators import predator_multiples
from sandlance.models.years import from_first_year, model_end


@dataclass(frozen=True)
class Stock:
    config: CatchAtAgeConfig
    grid: Grid
    catch_years: Ints  #: The years of the grid, but for one in which only a survey is ahead.
    biology: Biology  #: From the first year on. It may run beyond the last.
    catches: Catches
    surveys: Surveys
    fishing: Fishing
    fbar_ages: Ints
    lag: int  #: Years from spawning to recruitment. 0 where recruitment follows no curve.
    has_predators: bool
    has_effort: bool
    other_assessment: pd.DataFrame | None
    notes: list[str]
    warnings: list[str]

    @property
    def options(self) -> Options:
        return self.config.options

    @property
    def years(self) -> Ints:
        return self.grid.years

    @property
    def recent_years(self) -> Ints:
        return self.catch_years[-self.config.reference_points.recent_years :]

    @cached_property
    def fished_years(self) -> Ints:
        """The years in which the ages of mean F were fished."""
        fished = self.catches.is_fished[:, self.fbar_ages - self.grid.ages[0]].any(axis=1)
        is_open = self.catches.is_open[: len(self.catch_years)] @ fished
        return self.catch_years[is_open]

    @property
    def recent_fished_years(self) -> Ints:
        return self.fished_years[-len(self.recent_years) :]

    @cached_property
    def recent_biology(self) -> Biology:
        return self.biology.map(lambda x: x[self.recent_years - self.years[0]].mean(axis=0))

    def biology_in(self, year: int) -> Biology:
        """That of the table, or the recent mean beyond its end."""
        if (at := year - self.years[0]) < len(self.biology.M):
            return self.biology.map(lambda x: x[at])
        return self.recent_biology

    def F_bar(self, F: Floats) -> Floats:
        """From F by (season, age, ...)."""
        return F[:, self.fbar_ages - self.grid.ages[0]].sum(axis=0).mean(axis=0)

    @cached_property
    def observations(self) -> pd.DataFrame:
        """Each term of the likelihood: the catches, and then the surveys."""
        parts = {"catch_at_age": self.catches.fitted, "surveys": self.surveys.fitted}
        return pd.concat([rows.assign(table=k) for k, rows in parts.items()], ignore_index=True)

    @cached_property
    def seen_per_fish(self) -> Floats:
        """What a fish adds to each fitted survey value, as (value, age)."""
        rows = self.surveys.fitted
        at = rows["year"].to_numpy() - self.years[0]
        return seen_per_fish(rows, self.biology.map(lambda x: x[at]), self.grid)

    @property
    def predator_multiples(self) -> dict[str, float]:
        """The scenarios."""
        multiples = predator_multiples(self.config.predation.multiples)
        return multiples if self.has_predators else {"base": 1.0}


def read_stock(config: CatchAtAgeConfig, tables: Tables) -> Stock:
    options = config.options
    cut = {"catch": tables["catch_at_age"], "surveys": tables["surveys"]}
    cut, notes = from_first_year(cut, options.first_year)
    caught = cut["catch"].frame["year"]
    catch_years = np.arange(caught.min(), caught.max() + 1)
    years = np.arange(caught.min(), model_end(cut["catch"], cut["surveys"]) + 1)
    grid = read_grid(tables["biology"], years, options)
    biology, said = read_biology(tables["biology"], grid, catch_years[-1], options.spawning_season)
    catches = read_catches(cut["catch"], tables.get("effort"), grid, biology, options)
    surveys = read_surveys(cut["surveys"], grid, options)
    biology = _with_catch_weights(biology, catches, grid, catch_years, config)
    fbar_ages = _fbar_ages(options, grid, catches)
    season = f" in season {grid.recruitment_season}" * (len(grid.seasons) > 1)
    notes += [
        f"Fish recruit at age {grid.ages[0]}{season}, and age {grid.ages[-1]} is a plus group. "
        f"Mean F is that of ages {fbar_ages[0]} to {fbar_ages[-1]}.",
        *said,
        *catches.notes,
        *surveys.notes,
    ]
    if years[-1] > catch_years[-1]:
        notes.append(
            f"A survey reaches {years[-1]}, whose catch is unknown. F takes one more step of its "
            f"random walk there, and is reported up to {catch_years[-1]}."
        )
    stock = Stock(
        config,
        grid,
        catch_years,
        biology,
        catches,
        surveys,
        read_fishing(grid, catches, len(catch_years), options),
        fbar_ages,
        _lag(options, grid, biology),
        bool(biology.M_predation.any()),
        "effort" in tables,
        _other_assessment(tables, years),
        notes,
        [*catches.warnings, *surveys.warnings],
    )
    _check_sections(stock)
    return stock


def _with_catch_weights(
    biology: Biology, catches: Catches, grid: Grid, catch_years: Ints, config: CatchAtAgeConfig
) -> Biology:
    """Later years keep the recent ratio of the weights in the catch to those in the stock."""
    known = len(catch_years)
    own = catches.weight[:known] * grid.recruited
    recent = slice(max(known - config.reference_points.recent_years, 0), known)
    in_stock = biology.weight[recent].sum(axis=0)
    ratio = own[recent].sum(axis=0) / np.where(in_stock > 0, in_stock, np.inf)
    return replace(biology, catch_weight=np.concatenate([own, biology.weight[known:] * ratio]))


def _fbar_ages(options: Options, grid: Grid, catches: Catches) -> Ints:
    fished = grid.ages[catches.is_fished.any(axis=0)]
    if options.fbar_ages is None:
        inner = fished[1:-1] if len(fished) > 2 else fished[-1:]
        return np.arange(inner[0], inner[-1] + 1)
    first, last = options.fbar_ages
    if not fished[0] <= first <= last <= fished[-1] or not {first, last} <= set(fished):
        raise bad_key(
            "options.fbar_ages",
            f"found {options.fbar_ages}. Give the first and the last age, from those that are "
            f"caught: {fished[0]} to {fished[-1]}.",
        )
    return np.arange(first, last + 1)


def _lag(options: Options, grid: Grid, biology: Biology) -> int:
    if options.recruitment == "mean":
        if options.recruitment_lag is not None:
            raise ignored_key("options.recruitment_lag", 'options.recruitment is "mean"')
        return 0
    lag = int(grid.ages[0]) if options.recruitment_lag is None else options.recruitment_lag
    if lag > len(grid.years) - 3:
        raise bad_key(
            "options.recruitment_lag",
            f"with {lag} years from spawning to recruitment, these data hold fewer than three "
            'pairs of stock and recruits. Give a shorter lag, or use options.recruitment = "mean".',
        )
    if lag == 0 and biology.spawning_weight[..., 0].any():
        raise bad_key(
            "options.recruitment_lag",
            f"is 0, but some fish of age {grid.ages[0]} are mature, and would parent themselves. "
            'Set it to 1, give that age a maturity of 0, or use options.recruitment = "mean".',
        )
    return lag


def _other_assessment(tables: Tables, years: Ints) -> pd.DataFrame | None:
    if (table := tables.get("other_assessment")) is None:
        return None
    rows = table.frame[table.frame["year"].isin(years)].set_index("year").dropna(axis=1, how="all")
    if rows.empty:
        raise table.error(
            f"it has no value of {', '.join(COMPARED)} from {years[0]} to {years[-1]}. Give its "
            "columns those names, here or in data.other_assessment.columns."
        )
    return rows


def _check_sections(stock: Stock) -> None:
    points = stock.config.reference_points
    if points.given("recent_years") and points.recent_years > len(stock.catch_years):
        raise bad_key(
            "reference_points.recent_years",
            f"found {points.recent_years}. Give a number of years, up to {len(stock.catch_years)}.",
        )
    if points.Blim and points.Bpa and points.Bpa < points.Blim:
        raise bad_key(
            "reference_points.Bpa",
            f"found {points.Bpa:g}, which is below Blim, {points.Blim:g}. Put Bpa the higher.",
        )
    if stock.config.predation.given("multiples") and not stock.has_predators:
        raise ignored_key("predation.multiples", "the biology has no M_predation")
