"""One year's whaling, as in stan/functions/whaling.stan, for every draw at once.

An area's whales are (..., age, length, draw), from age 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.projection import MAX_RATE

#: Keeps the births and the catch of an empty stock finite.
TRACE = 1e-30


def total(whales: Floats) -> Floats:
    return whales.sum(axis=(-3, -2))


def each_group(by_draw: Floats) -> Floats:
    return by_draw[..., None, None, :]


@dataclass(frozen=True)
class Fleet:
    """A season's `effort` is its catch over its harvestable whales."""

    by_length: Floats  #: Selectivity, as (length, draw).
    by_age: Floats  #: Selectivity, as (age, 1, draw). One of the two is 1 throughout.
    split: Floats  #: The share of the year's catch that each season takes.
    half_year: Floats  #: Natural death and growth in one step, as (to, from, draw).
    leaving: Floats  #: The share of the whales inside that leave in autumn.

    @cached_property
    def _selected(self) -> Floats:
        return self.by_age * self.by_length

    @cached_property
    def _selected_in_autumn(self) -> Floats:
        """What a whale that escapes in spring adds to the harvestable number in autumn."""
        return (1 - self.leaving) * np.einsum("ijd,aid->ajd", self.half_year, self._selected)

    def harvestable(self, inside: Floats) -> Floats:
        return total(self._selected * inside) + TRACE

    def escaping(self, effort: Floats) -> Floats:
        """The share of each group that is left. At most 95% of a length group is taken."""
        return 1 - np.minimum(each_group(effort) * self.by_length, MAX_RATE) * self.by_age

    def after_catch(self, inside: Floats, season: int, yearly_catch: Floats) -> Floats:
        return inside * self.escaping(self.split[season] * yearly_catch / self.harvestable(inside))

    def largest_catch(self, inside: Floats) -> Floats:
        """The year's catch at which a season first meets that limit, from the whales of spring."""
        (spring, autumn), most = self.split, MAX_RATE / self.by_length.max(axis=0)
        in_spring, in_autumn, lost = self._by_season(inside)
        return most / np.maximum(spring / in_spring, (autumn + most * lost) / in_autumn)

    def efforts(self, inside: Floats, catch: Floats) -> tuple[Floats, Floats]:
        """Each season's, for a year's catch that is no more than the largest."""
        spring, autumn = self.split
        in_spring, in_autumn, lost = self._by_season(inside)
        return spring * catch / in_spring, autumn * catch / (in_autumn - lost * catch)

    def catch(self, inside: Floats, spring_effort: Floats, autumn_effort: Floats) -> Floats:
        """The inverse of `efforts`."""
        escaped = inside * self.escaping(spring_effort)
        return total(inside - escaped) + autumn_effort * total(self._selected_in_autumn * escaped)

    def _by_season(self, inside: Floats) -> tuple[Floats, Floats, Floats]:
        """Each season's harvestable whales with no catch, and autumn's loss for each one caught."""
        in_spring, later = self.harvestable(inside), self._selected_in_autumn * inside
        lost = self.split[0] * total(later * self._selected) / in_spring
        return in_spring, total(later) + TRACE, lost
