"""The years, the surveys, the catches, the prey and the samples, as the Stan program reads them."""

from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.keys import bad_key, ignored_key
from sandlance.models.age_length.config import SEASONS, Options
from sandlance.models.age_length.samples import (
    SAMPLE_KEY,
    SOURCES,
    Grid,
    coarse_bins,
    count_cells,
    sampled_whales,
    season_numbers,
)
from sandlance.models.base import Tables
from sandlance.models.series import drop_series, known_variance
from sandlance.models.years import spans, unknown_catch_note

_MAX_YEARS = 300


class Design:
    """Checked data. `notes` and `warnings` state each rule that was applied to them."""

    def __init__(self, options: Options, tables: Tables) -> None:
        self.options = options
        self.notes: list[str] = []
        self.grid = Grid.of(options)
        self.warnings = coarse_bins(tables, self.grid)
        indices = drop_series(tables["indices"], options.drop)
        self.surveys = indices.frame.assign(area=indices.frame["area"].replace("", "inside"))
        for row in self.surveys.index[
            self.surveys["area"] != self.surveys.groupby("series")["area"].transform("first")
        ]:
            raise indices.error("this series covers both areas. Give each its own name.", row)
        self.whales = sampled_whales(tables, self.grid, self.notes)
        self.cells = count_cells(self.whales, self.grid)
        self.samples = self.cells.groupby(SAMPLE_KEY)["count"].sum().reset_index()
        self.kinds = [kind for kind in SOURCES if kind in set(self.samples["kind"])]
        if options.given("age_groups") and "age_lengths" not in self.kinds:
            raise ignored_key("options.age_groups", "no whale has an age")
        if "age" in options.selectivity and "age_lengths" not in self.kinds:
            raise bad_key(
                "options.selectivity", '"age" needs aged whales. Add some, or use another.'
            )
        self.years = _years(options, {**tables, "indices": indices})
        self.curves = self._curves()
        #: Whether the catches end a year before the data. That catch then stands as 0.
        self.last_catch_unknown = (
            "catch" in tables
            and options.last_year is None
            and tables["catch"].frame["year"].max() == self.years[-1] - 1
        )
        self.catches = self._catches(tables)
        self.prey = self._prey(tables)

    def periods(self, shape: str) -> list[int]:
        """The first years of the periods that have this shape of selectivity."""
        return [year for year, found in self.curves.items() if found == shape]

    @property
    def yearly_catch(self) -> Floats:
        """NaN where it is unknown."""
        unknown = self.last_catch_unknown & (self.years == self.years[-1])
        return np.where(unknown, np.nan, self.catches.sum(axis=1))

    @property
    def curve_order(self) -> list[int]:
        """The periods in the order of Stan's `selectivity`."""
        return [*self.periods("logistic"), *self.periods("dome"), *self.periods("age")]

    @property
    def curve_ages(self) -> Ints:
        """The ages at which the growth curve is reported."""
        oldest = np.nan_to_num(self.whales["age"].max())
        return np.arange(int(min(max(oldest, self.grid.ages[-1] + 10), 160)) + 1)

    def stan_data(self) -> dict[str, Any]:
        """All of the data block but the priors and the choice of objective."""
        first, n_years = self.years[0], len(self.years)
        columns = self._age_columns()
        groups = self.grid.age_group(np.arange(columns.max()))
        starts = list(self.curves)
        period = np.searchsorted(starts, self.years, side="right") - 1
        outside = (self.surveys["area"] == "outside").to_numpy()
        filled = self.cells[self.cells["count"] > 0]
        numbers = np.arange(len(self.samples) + 1)
        return {
            "n_years": n_years,
            "n_lengths": len(self.grid.midpoints),
            "lengths": self.grid.midpoints,
            "max_jump": self.grid.max_jump,
            "n_columns": columns,
            "n_age_groups": len(self.grid.ages),
            "age_group": np.eye(len(self.grid.ages))[groups],
            "n_curve": len(self.curve_ages),
            "prey": self.prey,
            "catches": self.catches,
            "n_logistic": len(self.periods("logistic")),
            "n_domes": len(self.periods("dome")),
            "curve": [self.curve_order.index(starts[i]) + 1 for i in period],
            "n_by_age": len(self.periods("age")),
            "n_surveys": len(self.surveys),
            "survey_at": self.surveys["year"].to_numpy() - first + 1 + n_years * outside,
            "I": self.surveys["value"].to_numpy(),
            "survey_variance": known_variance(self.surveys["cv"]),
            "n_samples": len(self.samples),
            "n_kinds": len(self.kinds),
            "kind": [self.kinds.index(kind) + 1 for kind in self.samples["kind"]],
            "length_sample": self._samples_by_step("lengths"),
            "aged_sample": self._samples_by_step("age_lengths"),
            "first_cell": np.searchsorted(self.cells["sample"], numbers) + 1,
            "counts": self.cells["count"].to_numpy(),
            "first_filled": np.searchsorted(filled["sample"], numbers) + 1,
            "filled": filled.index.to_numpy() + 1,
        }

    def _age_columns(self) -> Ints:
        """How many ages each year must keep apart, for its selectivity or the next aged sample."""
        years = np.append(self.years, self.years[-1] + 1)
        columns = np.full(len(years), self.grid.ages[-1] + 1 if self.periods("age") else 2)
        for sampled in self.samples.loc[self.samples["kind"] == "age_lengths", "year"]:
            needed = np.where(years <= sampled, self.grid.ages[-1] + 1 - (sampled - years), 0)
            columns = np.maximum(columns, needed)
        return columns

    def _samples_by_step(self, kind: str) -> Ints:
        numbers = np.zeros((len(self.years), 2), dtype=np.int64)
        rows = self.samples[self.samples["kind"] == kind]
        numbers[rows["year"] - self.years[0], rows["season"]] = rows.index + 1
        return numbers

    def _curves(self) -> dict[int, str]:
        first, last = int(self.years[0]), int(self.years[-1])
        starts, shapes = self.options.periods or [first], self.options.selectivity
        if len(shapes) not in (1, len(starts)):
            raise bad_key(
                "options.selectivity",
                f"names {len(shapes)} curves for {len(starts)} periods. Name one, or one for each "
                "first year in options.periods.",
            )
        if starts[0] > first or starts[-1] > last or any(year <= first for year in starts[1:]):
            raise bad_key(
                "options.periods",
                f"found {starts}, and the model runs from {first} to {last}. Start the first "
                f"period in {first}, and the others in later years of the model.",
            )
        for start, end in zip(starts, [*starts[1:], last + 1], strict=True):
            if not self.samples["year"].between(start, end - 1).any():
                self.warnings.append(
                    f"No whale was measured from {start} to {end - 1}, so the data say next to "
                    "nothing of that period's selectivity."
                )
        return {year: shapes[i % len(shapes)] for i, year in enumerate(starts)}

    def _catches(self, tables: Tables) -> Floats:
        catches = np.zeros((len(self.years), 2))
        if "catch" not in tables:
            self.warnings.append("There is no catch table, so every catch is assumed to be 0.")
            return catches
        table = tables["catch"]
        steps = table.frame.assign(season=season_numbers("catch", table, self.notes))
        for row in steps.index[steps.duplicated(["year", "season"])]:
            raise table.error(
                f"{steps['year'][row]} has a catch for {SEASONS[0]}, and one with no season, which "
                "means the same. Keep one row, or add them.",
                row,
            )
        catches[steps["year"] - self.years[0], steps["season"]] = steps["catch"]
        if self.last_catch_unknown:
            self.notes.append(unknown_catch_note(table, self.years[-1]))
        if missing := sorted(
            set(self.years[: -1 if self.last_catch_unknown else None]) - set(steps["year"])
        ):
            self.notes.append(f"The catch table has no row for {spans(missing)}: the catch is 0.")
        return catches

    def _prey(self, tables: Tables) -> Floats:
        """The index as a share of its highest value, so that no year sends more than all."""
        if self.options.migration == "constant":
            if "prey" in tables:
                self.notes.append("Migration is constant, so the prey index is not used.")
            return np.ones(len(self.years))
        if "prey" not in tables:
            raise bad_key(
                "data.prey",
                'is missing. Add prey = "prey.csv" to [data], or set options.migration = '
                '"constant".',
            )
        table = tables["prey"]
        given = table.frame.set_index("year")["value"]
        index = given.reindex(self.years)
        if not index.max() > 0:
            raise table.error(
                f"it has no value above 0 from {self.years[0]} to {self.years[-1]}, so no whale "
                "would ever come. Check its years and values."
            )
        if unused := sorted(set(given.index) - set(self.years)):
            self.notes.append(f"The model does not reach the prey index of {spans(unused)}.")
        if missing := list(index.index[index.isna()]):
            self.warnings.append(
                f"The prey index has no value for {spans(missing)}. The mean of the other years, "
                f"{index.mean():.4g}, is assumed there."
            )
        self.notes.append(
            f"The prey index is divided by its highest value, {index.max():.4g} in "
            f"{index.idxmax()}. So m is the share that moves in that year, and no year sends more "
            "than all the whales."
        )
        return (index.fillna(index.mean()) / index.max()).to_numpy()


def _years(options: Options, tables: Tables) -> Ints:
    """From the first observation or catch to the last, unless the options ask for more."""
    dated = [tables[name] for name in ("indices", "catch", *SOURCES) if name in tables]
    seen = pd.concat([table.frame["year"] for table in dated])
    first = seen.min() if options.first_year is None else options.first_year
    last = seen.max() if options.last_year is None else options.last_year
    for table in dated:
        years = table.frame["year"]
        for row in years.index[~years.between(first, last)]:
            option = "first_year" if years[row] < first else "last_year"
            raise table.error(
                f"year {years[row]} lies beyond options.{option} = {getattr(options, option)}. "
                "Change that option, or remove the row.",
                row,
            )
    if last - first >= _MAX_YEARS:
        raise bad_key(
            "options.first_year",
            f"the model would run from {first} to {last}, and {_MAX_YEARS} years are the most. "
            "Look for a mistyped year here, in options.last_year and in the tables.",
        )
    return np.arange(first, last + 1)
