"""The age-length model under `sandlance check` and `fit --prior-only`."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.errors import InputError, SandlanceError
from sandlance.models.age_length import priors as parameters
from sandlance.models.age_length import results
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.problem import AgeLength
from sandlance.models.age_length.process import runner
from sandlance.models.age_length.samples import season_numbers
from sandlance.models.age_length.simulation import draw_whales
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_prior,
    observed_after,
)
from sandlance.models.process import flat
from sandlance.tables.spec import Table

#: Each prediction runs the whole program, so this many draws stand for the rest.
_PREDICTIONS = 400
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
        values = {name: flat(draws[name]) for name in self.problem.priors}
        count = len(values["K"])
        chosen = np.unique(np.linspace(0, count - 1, _PREDICTIONS, dtype=int))
        runs = list(self._runs(longer, ({k: v[..., i] for k, v in values.items()} for i in chosen)))
        total, inside = (
            np.array([run[name][-1] for run in runs]) for name in ("abundance", "abundance_inside")
        )
        areas = self._design.surveys.groupby("series")["area"].first()
        return {k: inside if area == "inside" else total - inside for k, area in areas.items()}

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
        tried = 0

        def points() -> Iterator[dict[str, Floats]]:
            nonlocal tried
            for tried in range(1, _MOST_TRIES * count):  # noqa: B007
                yield {k: draw_prior(prior, [sizes[k]], rng) for k, prior in priors.items()}

        runs = list(islice(self._runs(self._design, points()), count))
        if len(runs) < count:
            raise InputError(
                f"--prior-only: only {len(runs)} of {tried} draws from the priors make a stock "
                "that can be run. Narrow the priors, above all those of M, MSYR and growth."
            )
        variables = {
            name: np.reshape([run[name] for run in runs], (*shape, *np.shape(first)))
            for name, first in runs[0].items()
        }
        draws = xr.Dataset(results.named_draws(self._design, priors, variables))
        lost = f"{tried - count} of {tried} draws made no possible stock, and were drawn again."
        notes = ["The catches and the prey are taken as known."]
        return PriorDraws(
            draws, notes, [lost] * (tried > count) + results.strains(self._design, draws)
        )

    def _runs(
        self, design: Design, points: Iterable[Mapping[str, Floats]]
    ) -> Iterator[dict[str, Floats]]:
        """The program's variables at each of these points that makes a possible stock."""
        run = runner(design, self.problem.priors)
        for values in points:
            with suppress(SandlanceError):
                yield run(values)
