"""A stock's tables, checked against each other and against the options."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Ints
from sandlance.keys import bad_key, ignored_key
from sandlance.models.base import Tables
from sandlance.models.delay_difference.ages import AGE_CLASSES, age_classes
from sandlance.models.delay_difference.catches import prepare_catches
from sandlance.models.delay_difference.config import (
    DelayDifferenceConfig,
    Options,
    Predation,
    Units,
)
from sandlance.models.delay_difference.growth import Growth, estimate_growth
from sandlance.models.delay_difference.predators import Predators, prepare_predators
from sandlance.models.series import drop_series
from sandlance.models.years import from_first_year, model_end, spans, unknown_catch_note
from sandlance.tables.spec import Table

#: More fish than any survey ages in a year. Larger counts are raised numbers.
_LARGEST_SAMPLE = 50_000


@dataclass(frozen=True)
class Stock:
    options: Options
    units: Units
    predation: Predation | None
    tables: Tables  #: From the first year on.
    #: Every year, by stage. A last catch that is unknown stands as 0, and shapes no year's stock.
    catch: pd.DataFrame
    catch_years: Ints  #: The years whose catch is known.
    filled: pd.DataFrame
    period: pd.Series  #: The first year of each year's fishing period.
    indices: pd.DataFrame
    surveys: pd.DataFrame  #: Counts by year and age class, where the ages are from a survey.
    ratios: pd.Series  #: Age 1 over age 2+ by year, where they are from the catch.
    growth: Growth
    predators: Predators | None  #: Where there is a table of consumption.
    notes: list[str]

    @property
    def years(self) -> Ints:
        return self.catch.index.to_numpy()

    @property
    def annual(self) -> bool:
        return self.options.fishing == "annual"

    @property
    def series(self) -> list[str]:
        return list(self.indices["series"].unique())

    def fished(self, stage: str) -> pd.Series:
        """The catches of a stage that are above zero."""
        return self.catch.loc[self.catch[stage] > 0, stage]

    def fished_periods(self, stage: str) -> Ints:
        """The periods in which a stage was caught. Only these have a fishing rate."""
        return self.period[self.fished(stage).index].unique()

    def position(self, years: pd.Series | pd.Index) -> Ints:
        """Years as Stan's indices, from 1."""
        return np.asarray(years, dtype=np.int64) - self.years[0] + 1

    def sample_ages(self, numbers: Any, rng: np.random.Generator) -> pd.DataFrame:
        """New surveys of the same sizes, from the numbers in each age class in their years."""
        shares, sizes = np.asarray(numbers), self.surveys.sum(axis=1).round().astype(int)
        counts = rng.multinomial(sizes, shares / shares.sum(axis=1, keepdims=True))
        return pd.DataFrame(counts, index=self.surveys.index, columns=AGE_CLASSES)


def prepare_stock(config: DelayDifferenceConfig, tables: Tables) -> Stock:
    options = config.options
    dated = {name: table for name, table in tables.items() if name != "weights"}
    dated["indices"] = drop_series(tables["indices"], options.drop)
    dated, notes = from_first_year(dated, options.first_year)
    catches, indices = prepare_catches(dated["catch"], options), dated["indices"]
    caught = catches.by_year.index
    years = pd.RangeIndex(caught[0], model_end(dated["catch"], tables["indices"]) + 1, name="year")
    if len(years) > len(caught):
        notes.append(unknown_catch_note(dated["catch"], years[-1]))
    check_years(indices.where(indices.frame["year"] != years[-1]), caught)
    first_stage = indices.frame.groupby("series")["stage"].transform("first")
    for row, name in indices.frame.loc[indices.frame["stage"] != first_stage, "series"].items():
        raise indices.error(f'series "{name}" has both stages. Give each its own name.', row)
    surveys, ratios, age_notes = _ages(dated.get("ages"), options, caught)
    weights = tables.get("weights")
    growth = Growth() if weights is None else estimate_growth(weights, tables.get("ages"))
    notes += [*catches.notes, *age_notes, *growth.notes]
    predators = None
    if "consumption" in dated:
        check_years(dated["consumption"], caught)
        predators = prepare_predators(dated["consumption"], years, caught)
        notes += predators.notes
    _check_predation(config, years, has_predators=predators is not None)
    return Stock(
        options=options,
        units=config.units,
        predation=config.predation,
        tables={**tables, **dated},
        catch=catches.by_year.reindex(years, fill_value=0.0),
        catch_years=caught.to_numpy(),
        filled=catches.filled,
        period=_periods(options, years),
        indices=indices.frame,
        surveys=surveys,
        ratios=ratios,
        growth=growth,
        predators=predators,
        notes=notes,
    )


def _check_predation(
    config: DelayDifferenceConfig, years: pd.Index, *, has_predators: bool
) -> None:
    section = config.predation or Predation()
    if has_predators:
        for key in filter(section.given, ("consumption", "year")):
            raise ignored_key(f"predation.{key}", "the scenarios follow from data.consumption")
        return
    if config.options.given("response"):
        raise ignored_key("options.response", "there is no data.consumption")
    if section.given("multiples"):
        raise ignored_key("predation.multiples", "there is no data.consumption")
    for key in ("consumption", "year") if config.predation else ():
        if not section.given(key):
            raise bad_key(f"predation.{key}", "is missing. Add it.")
    if config.predation and section.year not in years:
        raise bad_key(
            "predation.year", f"found {section.year}. Use a year from {years[0]} to {years[-1]}."
        )


def check_years(table: Table, years: pd.Index) -> None:
    for row, year in table.frame.loc[~table.frame["year"].isin(years), "year"].items():
        fix = (
            f"Add earlier catches, or set options.first_year = {years[0]} to leave such rows out."
            if year < years[0]
            else "Remove the row, or add catches up to then. Only an index may be a year ahead."
        )
        raise table.error(
            f"year {year} is outside the catches, which run from {years[0]} to {years[-1]}. {fix}",
            row,
        )


def _periods(options: Options, years: pd.Index) -> pd.Series:
    starts = options.periods
    if starts and options.fishing == "annual":
        raise ignored_key("options.periods", 'fishing is "annual"')
    if sorted(set(starts)) != starts or (starts and starts[-1] > years[-1]):
        raise bad_key(
            "options.periods",
            f"found {starts}. List each period's first year in rising order, up to {years[-1]}.",
        )
    if starts and (starts[0] > years[0] or (len(starts) > 1 and starts[1] <= years[0])):
        raise bad_key(
            "options.periods", f"found {starts}. Begin with {years[0]}, the first year of catch."
        )
    first_years = np.array(starts or [years[0]])
    return pd.Series(first_years[np.searchsorted(first_years, years, "right") - 1], index=years)


def _ages(
    table: Table | None, options: Options, years: pd.Index
) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    surveys, ratios = pd.DataFrame(columns=AGE_CLASSES, dtype=float), pd.Series(dtype=float)
    if table is None:
        for key in ("ages_from", "age_equation"):
            if options.given(key):
                raise ignored_key(f"options.{key}", "there is no data.ages")
        return surveys, ratios, []
    check_years(table, years)
    if options.ages_from == "catch":
        counts = age_classes(table, AGE_CLASSES[1:])
        usable = (counts > 0).all(axis=1)
        ratios = counts.loc[usable, "1"] / counts.loc[usable, "2+"]
        lack = "have no fish of age 1, or none of age 2+,"
    else:
        counts = age_classes(table, AGE_CLASSES)
        totals = counts.sum(axis=1)
        for year, total in totals[(totals > _LARGEST_SAMPLE) | totals.between(1e-9, 1.5)].items():
            raise table.error(
                f"the values of {year} add up to {total:,.6g}, which is not a sample size. Give "
                'the numbers of fish aged, or set options.ages_from = "catch" for raised numbers.'
            )
        usable = totals > 0
        surveys, lack = counts[usable], "have no fish"
    if not usable.any():
        raise table.error(f"all years {lack} so there is nothing to fit. Remove data.ages.")
    skipped = counts.index[~usable]
    notes = [f"The ages of {spans(skipped)} {lack} and were left out."] if len(skipped) else []
    return surveys, ratios, notes
