"""The catch-at-age model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.errors import InputError
from sandlance.models.catch_at_age.biology import numbered, read_biology
from sandlance.models.catch_at_age.priors import axes
from sandlance.models.catch_at_age.problem import CatchAtAgeProblem
from sandlance.models.catch_at_age.process import CatchAtAgeProcess
from sandlance.models.catch_at_age.results import trajectory_labels
from sandlance.models.catch_at_age.simulation import (
    random_fishing,
    random_history,
    with_observations,
)
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_priors,
    forget_series,
    observed_after,
)
from sandlance.models.process import State, flat_values, forward
from sandlance.tables.spec import Table

#: A stock whose plus group starts at this age or below counts as short-lived.
_SHORT_LIFE = 5


class CatchAtAgeChecks(Checks):
    index_table = "surveys"

    def __init__(self, problem: CatchAtAgeProblem) -> None:
        self.problem, self._stock = problem, problem.stock
        surveys = self._stock.surveys.fitted
        surveys = surveys.assign(series=surveys["survey"])
        self.series_ahead = observed_after(surveys, self._stock.catch_years[-1])
        self.lifespan = "short" if self._stock.grid.ages[-1] <= _SHORT_LIFE else "long"

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        labels = trajectory_labels(self._stock)
        return [Trajectory(k, labels[k], draws[k]) for k in ("ssb", "F_bar", "recruitment")]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        options, last = config["options"], int(tables["catch_at_age"].frame["year"].max())
        for key in ("drop", "spawning_surveys"):
            forget_series(options, key, tables["surveys"].frame)
        if "closed_seasons" in options:
            options["closed_seasons"] = [x for x in options["closed_seasons"] if x[0] <= last]
        if any(start > last for start in options.get("blocks", [])):
            raise InputError(f"a block of selectivity starts after {last}.")

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        stock, count = self._stock, shape[0] * shape[1]
        labels = {name: each for name, (_, each) in axes(stock).items()}
        values = draw_priors(self.problem.priors, labels, count, rng)
        values["F"] = random_fishing(stock, values, rng)
        draws = self.problem.named_draws(values, random_history(stock, values, rng), shape[0])
        note = (
            "F follows its random walks, up to 10 in a season, so the catches are not the data's."
        )
        return PriorDraws(xr.Dataset(draws), [note])

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        """The biology and the weight of the catch count as known, up to the year of the surveys."""
        stock, last = self._stock, int(self._stock.years[-1])
        season, fished = stock.options.spawning_season, stock.catch_years[-1]
        biology, _ = read_biology(whole["biology"], stock.grid, fished, season)
        values = flat_values(draws[[*self.problem.parameters, "F"]])
        process = CatchAtAgeProcess(replace(stock, biology=biology), values)
        catches = numbered(whole["catch_at_age"], stock.grid)

        def fishing(state: State, year: int) -> Floats:
            rows = catches[catches["year"] == year]
            if year <= fished or rows.empty:
                return process.fishing(state, min(year, fished))
            weight = biology.weight[min(year - stock.years[0], len(biology.M) - 1)]
            weight = weight * stock.catches.is_fished
            catch = rows["number"] @ weight[stock.grid.places(rows[["season", "age"]])]
            return process.take(state, year, catch)[1]

        state = tuple(part[-1] for part in self.problem.states(draws))
        calm = np.zeros((process.noises, 1))
        *_, (state, rate) = forward(process, state, [last, last + 1], fishing, lambda: calm)
        return process.observe_in(state, last + 1, rate)

    def replicate(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        return with_observations(self._stock, tables, drawn["value"].to_numpy())
