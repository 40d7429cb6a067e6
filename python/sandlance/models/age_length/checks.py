"""The age-length model under `sandlance check` and `fit --prior-only`."""

import copy
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.errors import InputError, SandlanceError
from sandlance.models.age_length import priors as parameters
from sandlance.models.age_length import results
from sandlance.models.age_length.problem import AgeLength
from sandlance.models.age_length.process import AgeLengthProcess
from sandlance.models.age_length.samples import season_numbers
from sandlance.models.age_length.simulation import draw_whales
from sandlance.models.age_length.stan import Variables, runner
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_prior,
    observed_after,
)
from sandlance.tables.spec import Table

#: Priors of which fewer than one draw in this many can be run are refused.
_MOST_TRIES = 5


class AgeLengthChecks(Checks):
    def __init__(self, problem: AgeLength) -> None:
        self.problem, self._design = problem, problem.design
        if self._design.last_catch_unknown:
            self.series_ahead = observed_after(self._design.surveys, self._design.years[-2])

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        rate = draws["whaling_mortality"]
        return [
            Trajectory("abundance", "Abundance (whales aged 1+)", draws["abundance"]),
            Trajectory("whaling_mortality", "Whaling mortality (share caught a year)", rate),
        ]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        super().end_in(config, year, tables)
        config.pop("projection", None)  # it would be refused if no catch is that early
        curves = {first: shape for first, shape in self._design.curves.items() if first <= year}
        config["options"] |= {
            "first_year": int(self._design.years[0]),
            "last_year": year,
            "periods": list(curves),
            "selectivity": list(curves.values()),
        }
        if self.series_ahead and tables.get("catch") and tables["catch"].frame["year"].max() < year:
            del config["options"]["last_year"]  # that would turn an unknown catch into none

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        """Surveys come before the year's catch. The year's prey is known, as the catches are."""
        longer = copy.copy(self._design)
        longer.years = np.append(longer.years, longer.years[-1] + 1)
        longer.catches = np.pad(longer.catches, ((0, 1), (0, 0)))
        if longer.last_catch_unknown:
            rows = whole["catch"].where(whole["catch"].frame["year"] == longer.years[-2])
            longer.catches[-2, season_numbers("catch", rows, [])] = rows.frame["catch"]
        longer.prey = np.append(longer.prey, self._next_prey(whole))
        process = AgeLengthProcess(longer, draws)
        state = tuple(part[-1] for part in process.history())
        return process.observe_in(state, longer.years[-1], 0.0)

    def _next_prey(self, whole: Mapping[str, Table]) -> float:
        """On the scale of the fitted years, and no higher than the best of them."""
        design = self._design
        if design.options.migration == "constant":
            return 1.0
        given = whole["prey"].frame.set_index("year")["value"]
        share = given.get(design.years[-1] + 1, np.nan) / given.reindex(design.years).max()
        return float(design.prey.mean() if np.isnan(share) else min(share, 1))

    def replicate(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        variables = {"shares": truth["share"].to_numpy().astype(float)}
        variables |= {"phi": truth["phi"].to_numpy()} if "phi" in truth else {}
        whales = draw_whales(self._design, variables, rng)
        return super().replicate(tables, drawn, truth, rng) | whales

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        priors, sizes, count = self.problem.priors, parameters.sizes(self._design), math.prod(shape)
        run, tried = runner(self._design, priors), 0
        runs: list[Variables] = []
        while len(runs) < count and tried < _MOST_TRIES * count - 1:
            tried += 1
            values = {k: draw_prior(prior, [sizes[k]], rng) for k, prior in priors.items()}
            with suppress(SandlanceError):  # these values make no possible stock
                runs.append(run(values))
        if len(runs) < count:
            raise InputError(
                f"--prior-only: only {len(runs)} of {tried} draws from the priors make a stock "
                "that can be run. Narrow the priors, above all those of M, MSYR and growth."
            )
        variables = {
            name: np.reshape([each[name] for each in runs], (*shape, *np.shape(first)))
            for name, first in runs[0].items()
        }
        draws = xr.Dataset(results.named_draws(self._design, priors, variables))
        lost = f"{tried - count} of {tried} draws made no possible stock, and were drawn again."
        notes = ["The catches and the prey are taken as known."]
        return PriorDraws(
            draws, notes, [lost] * (tried > count) + results.strains(self._design, draws)
        )
