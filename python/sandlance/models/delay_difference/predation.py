"""The predators of stan/functions/predation.stan in NumPy, and the equilibria among them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sandlance.arrays import Bools, Floats
from sandlance.models.delay_difference.biology import PARAMETERS, TINY, Biology, Fish, Rate

#: Where equilibria are looked for, as shares of a biomass above them. They thin out towards zero.
_LADDER = np.concatenate([np.linspace(1, 0.1, 16), np.geomspace(0.06, 1e-4, 6)])


def functional_response(depletion: Rate, half: Floats, response: str) -> Floats:
    """What a predator wants, as a share of what it wants from the unfished stock."""
    if response == "constant":
        return np.ones(np.broadcast(depletion, half).shape)
    if response == "type1":
        return depletion * np.ones_like(half)
    if response == "type3":
        depletion, half = depletion * depletion, half * half
    return depletion * (1 + half) / (depletion + half)


def satisfied(wanted: Floats) -> Floats:
    """The share of what predators want that they get. `wanted` is a share of the prey."""
    squared = np.minimum(wanted, 1e50) ** 2
    return 1 / np.sqrt(np.sqrt(1 + squared * squared))


@dataclass(frozen=True)
class WithPredators(Biology):
    """A stock with predators. S_A is the survival of all other natural death."""

    response: str
    intake: Floats  #: By predator, then by draw, as is `half_saturation`.
    half_saturation: Floats
    abundance: Floats  #: By predator.
    B_0: Floats  #: The biomass to which the responses are scaled.

    @staticmethod
    def among(abundance: Floats, response: str, values: Mapping[str, Any]) -> "WithPredators":
        """The stock whose unfished number is K_A when predators are at this abundance."""
        alone = Biology.of(values)
        intake = np.asarray(values["intake"])
        half = np.asarray(values.get("half_saturation", np.ones_like(intake)))
        survival = alone.S_A
        for _ in range(8):
            wanted = abundance @ intake / alone._settled(alone.K_A, survival).biomass
            survival = alone.S_A * (1 - wanted * satisfied(wanted))
        return WithPredators(
            **{name: getattr(alone, name) for name in PARAMETERS},
            f=(1 - survival) / alone.juvenile_survival,
            response=response,
            intake=intake,
            half_saturation=half,
            abundance=abundance,
            B_0=alone._settled(alone.K_A, survival).biomass,
        )

    def with_predators(self, abundance: Floats) -> "WithPredators":
        return replace(self, abundance=abundance)

    def demands(self, biomass: Floats) -> list[Floats]:
        """What one animal of each kind wants to eat."""
        return [
            intake * functional_response(biomass / self.B_0, half, self.response)
            for intake, half in zip(self.intake, self.half_saturation, strict=True)
        ]

    def wanted(self, biomass: Floats, F_A: Rate) -> Floats:
        """What all predators want, as a share of the adults that the fishery leaves."""
        demand = sum(
            n * each for n, each in zip(self.abundance, self.demands(biomass), strict=True)
        )
        return demand / ((1 - F_A) * biomass + TINY)

    def adult_survival(self, fish: Fish, F_A: Rate) -> Floats:
        wanted = np.minimum(self.wanted(fish.biomass, F_A), 1e50)
        return self.S_A * np.maximum(1 - wanted * satisfied(wanted), 0)

    def equilibrium(self, F_A: Rate, F_J: Rate) -> Fish:
        """The highest equilibrium. Above it the stock shrinks and below it grows: it is stable."""
        without_predators = Biology.equilibrium(self, F_A, F_J).biomass
        if not self.abundance.any():
            return self._sustained(without_predators, F_A, F_J)
        biomass, found = _first_crossing(
            lambda B: self._sustained(B, F_A, F_J).biomass - B, without_predators
        )
        adults, _, juveniles = self._sustained(biomass, F_A, F_J)
        return Fish(adults * found, biomass * found, juveniles * found)

    def collapse_biomass(self, F: Rate) -> Floats:
        """The unstable equilibrium below the stable one, under which the stock falls away.

        Zero where the stock recovers from any level, and infinite where it has no stable level.
        """
        stable = self.equilibrium(F, F).biomass
        biomass, found = _first_crossing(
            lambda B: B - self._sustained(B, F, F).biomass, 0.999 * stable
        )
        return np.where(stable > 0, biomass * found, np.inf)

    def _sustained(self, biomass: Floats, F_A: Rate, F_J: Rate) -> Fish:
        """The stock that would settle if survival stayed as it is at this biomass."""
        survival = (1 - F_A) * self.adult_survival(Fish(biomass, biomass, biomass), F_A)
        return self._settled(self._adults(survival, F_J), survival)


def _first_crossing(function: Callable[[Floats], Floats], top: Floats) -> tuple[Floats, Bools]:
    """Going down from `top`, where a function first turns positive, and whether it ever does."""
    positive = np.stack([function(share * top) > 0 for share in _LADDER])
    step = positive.argmax(axis=0)
    low, high = _LADDER[step] * top, _LADDER[np.maximum(step - 1, 0)] * top
    for _ in range(6):
        middle = (low + high) / 2
        is_low = function(middle) > 0
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    at_low, at_high = function(low), function(high)
    weight = np.clip(at_low / np.maximum(at_low - at_high, TINY), 0, 1)
    return low + weight * (high - low), np.asarray(positive.any(axis=0))
