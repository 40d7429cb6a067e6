"""Equilibria under a constant F, for every draw at once."""

from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.catch_at_age.biology import Biology
from sandlance.models.catch_at_age.cohorts import PerFish, total
from sandlance.models.catch_at_age.config import MAX_F
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.recruitment import CURVES, equilibrium
from sandlance.models.process import Values
from sandlance.models.search import crossing, maximise

_NUDGE = 1e-5


@dataclass(frozen=True)
class Equilibrium:
    """The stock with median recruitment, and the same biology and fishing in every year."""

    stock: Stock
    values: Values
    biology: Biology
    pattern: Floats  #: F by (season, age, draw), at a mean F of 1.

    def per_fish(self, F_bar: Floats | float) -> PerFish:
        return PerFish(self.biology, self.pattern * F_bar)

    def numbers(self, fish: PerFish) -> Floats:
        """By (age, draw). Zero where the stock cannot replace itself."""
        height, scale = CURVES[curve := self.stock.options.recruitment]
        recruits, spawning = self.values[height], total(fish.per_recruit, fish.spawning)
        if scale is not None:
            per_scale = np.maximum(spawning, 1e-250) / self.values[scale]
            recruits = equilibrium(curve, recruits * per_scale) / per_scale
        return recruits * fish.per_recruit

    def total(self, what: str, F_bar: Floats | float) -> Floats:
        """The weight each year of one of `PerFish`'s "catch", "spawning" and "eaten"."""
        fish = self.per_fish(F_bar)
        return total(self.numbers(fish), getattr(fish, what))

    def per_recruit(self, what: str, F_bar: Floats | float) -> Floats:
        fish = self.per_fish(F_bar)
        return total(fish.per_recruit, getattr(fish, what))

    @property
    def _highest(self) -> Floats:
        return np.full(self.pattern.shape[-1], MAX_F)

    def msy(self) -> dict[str, Floats]:
        F_MSY, MSY = maximise(lambda F: self.total("catch", F), self._highest)
        B_MSY, B_0 = self.total("spawning", F_MSY), self.total("spawning", 0.0)
        return {"F_MSY": F_MSY, "MSY": MSY, "B_MSY": B_MSY, "B_0": B_0}

    def F_01(self) -> Floats:
        """Where the slope of yield per recruit is a tenth of that at no fishing."""

        def slope(F: Floats | float) -> Floats:
            return self.per_recruit("catch", F + _NUDGE) - self.per_recruit("catch", F)

        tenth = slope(0.0) / 10
        return crossing(lambda F: tenth - slope(F), self._highest, tolerance=1e-6)

    def F_at_spr(self, share: float) -> Floats:
        """Where spawning per recruit is this share of that with no fishing."""
        target = share * self.per_recruit("spawning", 0.0)
        return crossing(lambda F: target - self.per_recruit("spawning", F), self._highest)
