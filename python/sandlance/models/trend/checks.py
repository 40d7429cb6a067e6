"""The trend model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sandlance.models.checks import Checks, PriorDraws, Shape, Trajectory, draw_prior
from sandlance.models.process import by_chain, normal_noise, run_history
from sandlance.models.trend.problem import TrendProblem
from sandlance.models.trend.process import TrendProcess
from sandlance.tables.spec import Table

#: On the log scale. Vague priors would go beyond the range of numbers.
_LIMITS = (-230, 230)


class TrendChecks(Checks):
    problem: TrendProblem

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        label = f"Abundance relative to {self.problem.design.years[0]}"
        return [Trajectory("depletion", label, draws["relative_abundance"])]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        super().end_in(config, year, tables)
        config["options"] |= {"first_year": self.problem.design.years[0], "last_year": year}

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        design, priors, count = self.problem.design, self.problem.priors, shape[0] * shape[1]
        values = {name: draw_prior(priors[name], [count], rng) for name in ("lambda", "tau")}
        process = TrendProcess(design.rows, self.problem.power, values)
        noise = normal_noise(process, count, rng)
        (values["log_abundance"],) = run_history(process, design.years, noise, _LIMITS)
        values["sigma_index"] = draw_prior(priors["sigma_index"], [len(design.series), count], rng)
        variables = {name: by_chain(x, shape[0]) for name, x in values.items()}
        return PriorDraws(xr.Dataset(self.problem.named_draws(variables)))
