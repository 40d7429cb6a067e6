"""A fitted stock under each predator scenario, as a projection finds it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr

from sandlance.arrays import Bools, Floats, Ints
from sandlance.config.levels import Level, Limit
from sandlance.models.base import OperatingModel, Problem
from sandlance.models.process import RECENT_YEARS, Fishery, Noise, State, normal_noise
from sandlance.models.surveys import Survey


@dataclass
class Scenario:
    process: Fishery
    years: Ints  #: The fitted ones.
    past: State  #: In those years. Each part is (year, draw).
    #: The biomass that depletion is measured from. It is the base scenario's in every scenario.
    unfished: Floats
    F_MSY: Floats
    B_MSY: Floats
    base_B_MSY: Floats
    surveys: Callable[[], dict[str, Survey]] = dict  #: Gives its index series.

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
    def last_catch_year(self) -> int:
        """The year of the last observed catch. A fit may count the catches after it as zero."""
        fished = np.flatnonzero(self.past_rate.any(axis=1))
        ends_fished = self.process.past_catch[-1] > 0 and len(fished)
        return int(self.years[fished[-1] if ends_fished else len(self.past_rate) - 1])

    @property
    def reported_catches(self) -> Floats:
        """One for each fitted year whose catch is known, with any that the fit counts as zero."""
        given = self.process.past_catch
        return np.pad(given, (0, len(self.past_rate) - len(given)))

    @property
    def recent_catch(self) -> float:
        return float(self.process.past_catch[-RECENT_YEARS:].mean())

    def noise(self, seed: int) -> Noise:
        """The process errors from the last fitted year on, the same in every scenario."""
        return normal_noise(self.process, len(self.unfished), np.random.default_rng([seed, 4]))

    def limit(self, settings: Limit) -> Level:
        """That of the settings, or else the model's own in biomass, or else the default."""
        own = None if self.process.limit is None else Level(self.process.limit, "biomass")
        return settings.level("limit") or own or Level(settings.limit, "B_0")

    def biomass_at(self, level: Level) -> Floats:
        """In each draw, and the same in every scenario. Zero where there is no such stock."""
        of = {"B_0": self.unfished, "B_MSY": self.base_B_MSY}
        return np.nan_to_num(level.value * of.get(level.of, np.ones_like(self.unfished)))

    def is_below(self, biomass: Floats, level: Level) -> Bools:
        """A stock that dies out even unfished is below any share of its reference points."""
        threshold = self.biomass_at(level)
        return (biomass < threshold) | (threshold <= 0)


def scenarios_of(problem: Problem | OperatingModel, draws: xr.Dataset) -> dict[str, Scenario]:
    """`base` first. There are none for a model that cannot be projected."""
    found: dict[str, Scenario] = {}
    base: dict[str, Floats] = {}
    if isinstance(problem, OperatingModel):
        past, years = problem.states(draws), draws["year"].to_numpy()
        for name, process in problem.scenarios(draws).items():
            if isinstance(process, Fishery):
                points = process.reference_points()
                base = base or points
                found[name] = Scenario(
                    process,
                    years,
                    past,
                    base["B_0"],
                    points["F_MSY"],
                    points["B_MSY"],
                    base["B_MSY"],
                    partial(problem.surveys, draws),
                )
    return found
