"""A year of stan/delay_difference.stan in NumPy, its equilibria, and the paper's scenarios.

Each parameter is a number or an array of draws, and every formula broadcasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sandlance.arrays import Floats

PARAMETERS = ("S_A", "theta", "r", "K_A", "w0", "w1", "alpha", "rho")
TINY = 1e-200

Rate = Floats | float


class Fish(NamedTuple):
    """The stock at the start of a year."""

    adults: Floats
    biomass: Floats  #: Of the adults.
    juveniles: Floats


@dataclass(frozen=True)
class Biology:
    S_A: Floats
    theta: Floats
    r: Floats
    K_A: Floats
    w0: Floats
    w1: Floats
    alpha: Floats
    rho: Floats
    f: Floats

    @staticmethod
    def of(values: Mapping[str, Any]) -> "Biology":
        """The stock as fitted, whose fecundity holds it at K_A when unfished."""
        given = {name: np.asarray(values[name], dtype=float) for name in PARAMETERS}
        return Biology(**given, f=(1 - given["S_A"]) / (given["theta"] * np.sqrt(given["S_A"])))

    @cached_property
    def juvenile_survival(self) -> Floats:
        return self.theta * np.sqrt(self.S_A)

    @cached_property
    def floor(self) -> Floats:
        return 0.3 * (1 - self.S_A) / (self.f * self.juvenile_survival)

    def adult_survival(self, fish: Fish, F_A: Rate) -> Floats:
        """The share of the adults that the fishery leaves which escapes natural death."""
        return self.S_A

    def with_predators(self, abundance: Floats) -> "Biology":
        """The same stock among other numbers of predators, if it has any."""
        return self

    def steady(self) -> "Biology":
        """This stock with its natural survival held at the level that f makes up for."""
        S_0 = 1 - self.f * self.juvenile_survival
        same = {name: getattr(self, name) for name in PARAMETERS}
        return Biology.of(same | {"S_A": S_0, "theta": self.juvenile_survival / np.sqrt(S_0)})

    def expected_juveniles(self, adults: Floats) -> Floats:
        printed = 1 + self.r - adults * (self.r / self.K_A)
        raised = np.maximum(printed, self.floor)
        return self.f * adults * raised * self.floor / (self.floor + raised - printed)

    def advance(
        self, fish: Fish, F_A: Rate, F_J: Rate, adult_factor: Rate = 1, juvenile_factor: Rate = 1
    ) -> Fish:
        """One year on. The factors are the two lognormal process errors."""
        survival = (1 - F_A) * self.adult_survival(fish, F_A)
        recruits = (1 - F_J) * self.juvenile_survival * fish.juveniles
        grown = np.maximum(self.alpha * fish.adults + self.rho * fish.biomass, 0)
        adults = (survival * fish.adults + recruits) * adult_factor
        juveniles = self.expected_juveniles(adults) * juvenile_factor
        return Fish(adults, survival * grown + self.w1 * recruits, juveniles)

    def equilibrium(self, F_A: Rate, F_J: Rate) -> Fish:
        """The paper's equilibrium under constant fishing rates. Zero where the stock dies out."""
        survival = (1 - F_A) * self.S_A
        return self._settled(self._adults(survival, F_J), survival)

    @cached_property
    def at_best(self) -> tuple[Floats, Floats]:
        """The most that an adult can survive, and the most recruits that it can make."""
        return self.S_A, (1 + self.r) * self.f * self.juvenile_survival

    def _adults(self, survival: Floats, F_J: Rate) -> Floats:
        """The number whose recruits replace the adults lost. `survival` includes fishing."""
        bracket = (1 - survival) / ((1 - F_J) * (self.f * self.juvenile_survival))
        return self.K_A * np.maximum(1 + (1 - bracket) / self.r, 0)

    def _settled(self, adults: Floats, survival: Floats) -> Fish:
        recruits = adults * (1 - survival)
        biomass = (self.alpha * adults * survival + self.w1 * recruits) / (1 - self.rho * survival)
        return Fish(adults, biomass, self.f * adults * (1 + self.r * (1 - adults / self.K_A)))


@dataclass(frozen=True)
class ConstantRelease(Biology):
    """A stock in which a fixed number of adults escapes natural death each year."""

    released: Floats

    def adult_survival(self, fish: Fish, F_A: Rate) -> Floats:
        return self.S_A + (1 - self.S_A) * self.released / np.maximum(
            fish.adults, self.released + TINY
        )

    def equilibrium(self, F_A: Rate, F_J: Rate) -> Fish:
        # The positive root of a N^2 + b N = c.
        recruitment = (1 - F_J) * (self.f * self.juvenile_survival)
        a = recruitment * (self.r / self.K_A)
        b = 1 - (1 - F_A) * self.S_A - recruitment * (1 + self.r)
        c = (1 - F_A) * ((1 - self.S_A) * self.released)
        root = np.sqrt(b * b + 4 * a * c)
        adults = np.where(b > 0, 2 * c / (np.abs(b) + root + TINY), (root - b) / (2 * a))
        # No more adults can be released than there are.
        all_released = np.minimum(self._adults(1 - np.asarray(F_A), F_J), self.released)
        adults = np.where(adults >= self.released, adults, all_released)
        survival = (1 - F_A) * self.adult_survival(Fish(adults, adults, adults), F_A)
        return self._settled(adults, survival)

    @cached_property
    def at_best(self) -> tuple[Floats, Floats]:
        return np.ones_like(self.S_A), (1 + self.r) * self.f * self.juvenile_survival


def paper_scenarios(
    base: Biology, R: Floats | None, N_reference: Floats | None
) -> dict[str, Biology]:
    """The paper's Scenarios 1 to 3: with whales, and without them under two responses.

    R is the share of the adults that whales ate when there were N_reference of them. Under
    `linear`, a draw in which S_A + R reaches 1 has no equilibrium, and is NaN.
    """
    if R is None or N_reference is None:
        return {"base": base}
    raised = base.S_A + R
    return {
        "base": base,
        "linear": replace(base, S_A=np.where(raised < 1, raised, np.nan)),
        "constant": ConstantRelease(
            **{name: getattr(base, name) for name in (*PARAMETERS, "f")}, released=R * N_reference
        ),
    }
