"""One year in the life of a stock at age, as in stan/catch_at_age.stan.

Numbers are (age, ...) and F is (season, age, ...), with the draws last.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.catch_at_age.biology import Biology

Numbers = Floats | Sequence[Floats]


class PerFish:
    """What becomes of one fish of each age that is alive at the start of a year."""

    def __init__(self, biology: Biology, F: Floats) -> None:
        self._biology = biology.map(lambda x: x.reshape(x.shape + (1,) * (F.ndim - 2)))
        self._F, self._Z = F, F + self._biology.M

    @cached_property
    def _alive(self) -> Floats:
        """At the start of each season, and at the end of the last."""
        alive = np.ones((len(self._Z) + 1, *self._Z.shape[1:]))
        for season, Z in enumerate(self._Z):
            alive[season + 1] = alive[season] * np.exp(-Z)
        return alive

    @cached_property
    def _mean_alive(self) -> Floats:
        """Over each season. Times a rate, it gives that cause's deaths: Baranov's equation."""
        Z = np.maximum(self._Z, 1e-250)
        return self._alive[:-1] * -np.expm1(-Z) / Z

    @property
    def survival(self) -> Floats:
        return self._alive[-1]

    @property
    def caught(self) -> Floats:
        """In numbers, by (season, age, ...)."""
        return self._F * self._mean_alive

    @cached_property
    def catch(self) -> Floats:
        """In weight."""
        return (self.caught * self._biology.catch_weight).sum(axis=0)

    @cached_property
    def eaten(self) -> Floats:
        """In weight."""
        return (self._mean_alive * (self._biology.M_predation * self._biology.weight)).sum(axis=0)

    @cached_property
    def spawning(self) -> Floats:
        """The weight that lives to spawn."""
        biology = self._biology
        before = self._F * biology.F_before_spawning + biology.M * biology.M_before_spawning
        return biology.spawning_weight.sum(axis=0) * np.exp(-before.sum(axis=0))

    def alive(self, season: int, timing: float) -> Floats:
        """When this share of a season has gone."""
        return self._alive[season - 1] * np.exp(-timing * self._Z[season - 1])

    @cached_property
    def per_recruit(self) -> Floats:
        """The numbers at age, were every year like this one."""
        numbers = np.cumprod([np.ones_like(self.survival[0]), *self.survival[:-1]], axis=0)
        numbers[-1] /= np.maximum(1 - self.survival[-1], 1e-9)
        return numbers


def total(numbers: Numbers, per_fish: Numbers) -> Floats:
    """A sum over the ages. The two need only broadcast age by age."""
    return np.asarray(sum(n * each for n, each in zip(numbers, per_fish, strict=True)))


def survivors(numbers: Numbers, survival: Floats) -> list[Floats]:
    """Next year's numbers at every age but the youngest. The plus group keeps its own."""
    *older, oldest = (n * share for n, share in zip(numbers, survival, strict=True))
    return [*older[:-1], older[-1] + oldest]
