"""Equations A1 and A2, for every noise level and harvest rule at once."""

import math
from collections.abc import Iterator

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.predator_prey.harvest import Harvest
from sandlance.models.predator_prey.parameters import Parameters

#: The prey never falls below this.
FLOOR = 0.001
#: How many values of each quantity a block of years holds, at most. It bounds the memory.
_BLOCK = 2**16
#: Predators this rare are gone. Left alone they would reach subnormal numbers, which are slow.
_GONE = 1e-100


class Populations:
    """Prey and predators by noise level and rule, which all meet the same random numbers."""

    def __init__(
        self,
        parameters: Parameters,
        sigma_R: Floats,
        rule: Harvest,
        autocorrelation: float,
        seed: int,
    ) -> None:
        self.shape = (len(sigma_R), len(rule))
        self._parameters, self._autocorrelation = parameters, autocorrelation
        # The state is flat, for NumPy is quickest on arrays of one shape.
        self._sigma_R = sigma_R
        self._rule = Harvest(
            *(np.broadcast_to(part, self.shape).ravel() for part in vars(rule).values())
        )
        self._prey, self._predator = np.ones((2, math.prod(self.shape)))
        self._rng = np.random.default_rng(seed)
        self._deviate = self._rng.standard_normal()

    def run(self, years: int) -> Iterator[Floats]:
        """Go on for some years, a block at a time.

        A block is indexed by quantity (catch, prey, predator), year, noise level and rule. The
        populations are those at the start of each year.
        """
        length = max(_BLOCK // len(self._prey), 1)
        for done in range(0, years, length):
            yield self._block(min(length, years - done)).reshape(3, -1, *self.shape)

    def _block(self, years: int) -> Floats:
        p, B, N = self._parameters, self._prey, self._predator
        survival = math.exp(-p.M)
        noise = np.exp(np.outer(self._deviates(years), self._sigma_R) - self._sigma_R**2 / 2)
        recruitment = np.repeat(p.alpha * survival * noise, self.shape[1], axis=1)
        block = np.empty((3, years, len(B)))
        for year, peak in enumerate(recruitment):
            ration = B / (1 + p.mu * B)
            left = B * (survival + peak / (p.beta + B)) - p.lambda_ * ration * N
            catch = np.minimum(self._rule.wanted(B), np.maximum(left - FLOOR, 0))
            block[0, year], block[1, year], block[2, year] = catch, B, N
            B = np.maximum(left - catch, FLOOR)
            births = p.lambda_star * ration + (1 + p.subsidy)
            N = N * births * np.exp(-p.M_predator * p.omega * N - p.M_predator)
        self._prey, self._predator = B, np.where(N < _GONE, 0, N)
        return block

    def _deviates(self, years: int) -> Floats:
        """A first-order autoregression whose every term is standard normal."""
        rho = self._autocorrelation
        deviates = math.sqrt(1 - rho**2) * self._rng.standard_normal(years)
        for year in range(years):
            self._deviate = deviates[year] = rho * self._deviate + deviates[year]
        return deviates
