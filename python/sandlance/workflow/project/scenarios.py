"""A fitted stock under each predator scenario, as a projection finds it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from sandlance.arrays import Bools, Floats, Ints
from sandlance.config.projection import Projection
from sandlance.models.base import Problem, ProcessProblem
from sandlance.models.process import RECENT_YEARS, Fishery, State
from sandlance.models.status import stock_ratio


@dataclass
class Scenario:
    process: Fishery
    years: Ints  #: The fitted ones.
    past: State  #: In those years. Each part is (year, draw).
    #: The biomass that depletion is measured from. It is the base scenario's in every scenario.
    unfished: Floats
    F_MSY: Floats
    B_MSY: Floats

    @property
    def last(self) -> State:
        return tuple(part[-1] for part in self.past)

    @cached_property
    def past_rate(self) -> Floats:
        """(year, draw), comparable with F_MSY. A last year whose catch is unknown has none."""
        process, by_year = self.process, zip(self.years, zip(*self.past, strict=True), strict=True)
        rates = np.array([process.overall_rate(x, process.fishing(x, year)) for year, x in by_year])
        return rates[~np.isnan(rates[:, 0])]

    @property
    def last_catch_known(self) -> bool:
        return len(self.past_rate) == len(self.years)

    @property
    def recent_catch(self) -> float:
        return float(self.process.past_catch[-RECENT_YEARS:].mean())

    def stated_limit(self, settings: Projection) -> float | None:
        """The model's own limit in biomass, unless the settings give one as a share."""
        return None if settings.given("limit") else self.process.limit

    def is_below_limit(self, biomass: Floats, settings: Projection) -> Bools:
        if (limit := self.stated_limit(settings)) is None:
            return stock_ratio(biomass, self.unfished) < settings.limit
        return biomass < limit


def scenarios_of(problem: Problem, draws: xr.Dataset) -> dict[str, Scenario]:
    """`base` first. There are none for a model that cannot be projected."""
    found: dict[str, Scenario] = {}
    if isinstance(problem, ProcessProblem):
        years, past = draws["year"].to_numpy(), problem.states(draws)
        for name, process in problem.scenarios(draws).items():
            if isinstance(process, Fishery):
                points = process.reference_points()
                unfished = found["base"].unfished if found else points["B_0"]
                found[name] = Scenario(
                    process, years, past, unfished, points["F_MSY"], points["B_MSY"]
                )
    return found
