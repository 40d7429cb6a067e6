"""The stock at rest under the same whaling and prey in every year, for every draw at once."""

from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Bools, Floats
from sandlance.models.age_length.fleet import Fleet, total
from sandlance.models.process import Values
from sandlance.models.search import maximise

#: The seasons' efforts and the stock that they leave agree after this many rounds.
_ROUNDS = 6


@dataclass(frozen=True)
class MSY:
    whales: Floats
    catch: Floats
    held: Bools  #: Where the yield still rises at the largest catch that the fleet can take.


@dataclass(frozen=True)
class Equilibrium:
    """Whales are (area, age, length, draw), from age 0 and before the spring migration."""

    values: Values
    fleet: Fleet
    calf: Floats  #: The share of the calves in each length group.
    maturity: Floats
    arriving: Floats  #: The share of the whales outside that move in, in spring.
    last_age: int  #: It holds all older whales.

    def per_calf(self, spring_effort: Floats, autumn_effort: Floats) -> Floats:
        """The stock that one calf a year sustains."""
        fleet, ages = self.fleet, (self.last_age + 1, *self.calf.shape)
        in_spring, in_autumn = (
            np.broadcast_to(fleet.escaping(effort), ages)
            for effort in (spring_effort, autumn_effort)
        )

        def seasons(age: int) -> tuple[Floats, Floats]:
            """Each season's migration and catch, as (to area, from area, length, draw)."""
            arriving, leaving = self.arriving, fleet.leaving
            return (
                _by_area(in_spring[age], in_spring[age] * arriving, 0, 1 - arriving),
                _by_area(in_autumn[age] * (1 - leaving), 0, leaving, 1),
            )

        whales = [np.stack([0 * self.calf, self.calf])]
        for age in range(self.last_age):
            cohort = whales[-1]
            for season in seasons(age):
                cohort = np.einsum("ijd,ajd->aid", fleet.half_year, _times(season, cohort))
            whales.append(cohort)
        whales[-1] = _plus_group(whales[-1], *seasons(self.last_age), fleet.half_year)
        return np.stack(whales, axis=1)

    def unfished_per_calf(self) -> Floats:
        return self.per_calf(np.zeros(1), np.zeros(1))

    def at_msy(self) -> MSY:
        """The highest yield that the fleet can keep up.

        The search splits the effort between the seasons as an unfished stock would need. That is
        all but right, and the yield is flat at its peak, so the split is corrected only there.
        """
        fleet, unfished = self.fleet, self._inside(self.unfished_per_calf())
        largest = fleet.largest_catch(unfished)

        def sustained(root: Floats) -> Floats:
            """`root` is that of the share of the largest catch, as most peaks lie near zero."""
            efforts = fleet.efforts(unfished, root**2 * largest)
            per_calf = self.per_calf(*efforts)
            return self._calves(per_calf) * fleet.catch(self._inside(per_calf), *efforts)

        root, _ = maximise(sustained, np.ones_like(largest), grid=6, steps=14)
        held, inside = root == 1, unfished
        per_harvestable = np.where(held, np.inf, root**2 * largest / fleet.harvestable(unfished))
        for _ in range(_ROUNDS):
            catch = np.minimum(
                per_harvestable * fleet.harvestable(inside), fleet.largest_catch(inside)
            )
            efforts = fleet.efforts(inside, catch)
            per_calf = self.per_calf(*efforts)
            inside = self._inside(per_calf)
        calves = self._calves(per_calf)
        return MSY(calves * per_calf, calves * fleet.catch(inside, *efforts), held)

    def _inside(self, whales: Floats) -> Floats:
        """After the spring migration."""
        return whales[0] + self.arriving * whales[1]

    def _calves(self, per_calf: Floats) -> Floats:
        """The number a year at which each calf replaces itself. Zero if there is none."""
        K, B, A, z = (self.values[name] for name in "KBAz")
        older = per_calf[:, 1:].sum(axis=0)
        needed = 2 / (B * total(self.maturity * older))  # births, as a multiple of those at K
        return K * np.maximum(1 - (needed - 1) / A, 0) ** (1 / z) / total(older)


def _by_area(*elements: Floats | float) -> Floats:
    """A 2 by 2 matrix for each length group and draw, from its elements row by row."""
    stacked = np.stack(np.broadcast_arrays(*elements))
    return stacked.reshape(2, 2, *stacked.shape[1:])


def _times(matrix: Floats, by_area: Floats) -> Floats:
    return np.einsum("ab...,b...->a...", matrix, by_area)


def _plus_group(entering: Floats, spring: Floats, autumn: Floats, half_year: Floats) -> Floats:
    """The whales of the last age, as (area, length, draw), when as many enter it every year.

    No whale shrinks, so each length group follows from the shorter ones, by solving for two areas.
    """
    whales, after_spring, after_autumn = np.zeros((3, *entering.shape))
    for i, shorter in enumerate(half_year):
        staying, first, second = shorter[i], spring[:, :, i], autumn[:, :, i]
        by_autumn = np.einsum("jd,ajd->ad", shorter[:i], after_spring[:, :i])
        by_spring = np.einsum("jd,ajd->ad", shorter[:i], after_autumn[:, :i])
        inside, outside = entering[:, i] + by_spring + staying * _times(second, by_autumn)
        (a, b), (c, d) = np.eye(2)[..., None] - staying**2 * np.einsum(
            "abd,bcd->acd", second, first
        )
        whales[:, i] = np.array([d * inside - b * outside, a * outside - c * inside]) / (
            a * d - b * c
        )
        after_spring[:, i] = _times(first, whales[:, i])
        after_autumn[:, i] = _times(second, by_autumn + staying * after_spring[:, i])
    return whales
