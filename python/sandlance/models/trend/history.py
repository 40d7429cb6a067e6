"""The trend model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.dynamics import flat
from sandlance.models.history import Course, History, PriorDraws, Shape, draw_prior
from sandlance.models.trend.problem import TrendProblem
from sandlance.results.posterior import labelled
from sandlance.tables.spec import Table

#: On the log scale. Vague priors would go beyond the range of numbers.
_FURTHEST = 230


class TrendHistory(History):
    def __init__(self, problem: TrendProblem) -> None:
        self._problem, self._design = problem, problem.design

    def courses(self, draws: xr.Dataset) -> list[Course]:
        label = f"Abundance relative to {self._design.years[0]}"
        return [Course("depletion", label, draws["relative_abundance"])]

    def end_in(self, config: dict[str, Any], year: int) -> None:
        config["options"] |= {"first_year": self._design.years[0], "last_year": year}

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        abundance = flat(draws["relative_abundance"])[-1] * np.exp(flat(draws["lambda"]))
        groups = self._design.rows.groupby("series")["group"].first()
        return {
            name: flat(draws["q"].sel(group=group)) * abundance**self._problem.power
            for name, group in groups.items()
        }

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        priors, years, series = self._problem.priors, self._design.years, self._design.series
        trend, tau = (draw_prior(priors[name], shape, rng) for name in ("lambda", "tau"))
        steps = trend[..., None] + tau[..., None] * rng.standard_normal((*shape, len(years)))
        steps[..., 0] = 0
        abundance = np.exp(np.clip(steps.cumsum(axis=-1), -_FURTHEST, _FURTHEST))
        errors = draw_prior(priors["sigma_index"], (*shape, len(series)), rng)
        draws = {
            "lambda": labelled(trend),
            "tau": labelled(tau),
            "sigma_index": labelled(errors, series=series),
            "relative_abundance": labelled(abundance, year=years),
        }
        return PriorDraws(xr.Dataset(draws))
