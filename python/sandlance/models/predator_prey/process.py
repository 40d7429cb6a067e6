"""Butterworth and Müller's equations A1 and A2, for every case and harvest rule at once.

    B' = (B + alpha B / (beta + B) exp(epsilon - sigma_R^2 / 2)) exp(-M)
         - lambda B N / (1 + mu B) - F B
    N' = (N + lambda* B N / (1 + mu B)) exp(-M* (1 + omega N))

B is the prey and N the predators. `survival` is exp(-M), and `M_predator` is M*. parameters.py
gives the rest, by equations A3 to A7. Other food (`subsidy`), autocorrelation and harvest rules
other than F B are additions.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import Harvest
from sandlance.models.predator_prey.parameters import derive

#: The prey never falls below this.
FLOOR = 0.001
#: How many values of each quantity a block of years holds, at most. It bounds the memory.
_BLOCK = 2**16
#: Predators this rare are gone. Left alone they would reach subnormal numbers, which are slow.
_EXTINCT = 1e-100


class Populations:
    """Prey and predators by case and rule, which all meet the same random numbers.

    There is a case for each noise level of each set of options, in that order.
    """

    def __init__(self, options: Sequence[Options], rule: Harvest, seed: int) -> None:
        cases = [(each, sigma) for each in options for sigma in each.sigma_R]
        parameters = [derive(each) for each, _ in cases]
        self.shape = (len(cases), len(rule))
        self._sigma_R = np.array([sigma for _, sigma in cases])
        self._autocorrelation = [each.autocorrelation for each, _ in cases]
        # The state is flat, for NumPy is quickest on arrays of one shape.
        self._parameters = {
            name: np.repeat([getattr(each, name) for each in parameters], len(rule))
            for name in [*vars(parameters[0]), "survival"]
        }
        self._rule = Harvest(
            *(np.broadcast_to(part, self.shape).ravel() for part in vars(rule).values())
        )
        self._prey, self._predator = np.ones((2, math.prod(self.shape)))
        self._rng = np.random.default_rng(seed)
        self._last_deviate = dict.fromkeys(self._autocorrelation, self._rng.standard_normal())

    def run(self, years: int) -> Iterator[Floats]:
        """Go on for some years, a block at a time.

        A block is indexed by quantity (catch, prey, predator), year, case and rule. The
        populations are those at the start of each year.
        """
        length = max(_BLOCK // len(self._prey), 1)
        for done in range(0, years, length):
            yield self._block(min(length, years - done)).reshape(3, -1, *self.shape)

    def _block(self, years: int) -> Floats:
        p, B, N = self._parameters, self._prey, self._predator
        noise = np.exp(self._deviates(years) * self._sigma_R - self._sigma_R**2 / 2)
        recruitment = p["alpha"] * p["survival"] * np.repeat(noise, self.shape[1], axis=1)
        without_prey, crowding = 1 + p["subsidy"], p["M_predator"] * p["omega"]
        block = np.empty((3, years, len(B)))
        for year, most_recruits in enumerate(recruitment):
            ration = B / (1 + p["mu"] * B)
            # A1, before the catch. That is cut where it would take the prey below the floor,
            # but never to less than 0. Its target follows this year's B, as in A1.
            left = B * (p["survival"] + most_recruits / (p["beta"] + B)) - p["lambda_"] * ration * N
            catch = np.minimum(self._rule.target_catch(B), np.maximum(left - FLOOR, 0))
            block[0, year], block[1, year], block[2, year] = catch, B, N
            B = np.maximum(left - catch, FLOOR)
            # A2
            increase = p["lambda_star"] * ration + without_prey
            N = N * increase * np.exp(-crowding * N - p["M_predator"])
        self._prey, self._predator = B, np.where(N < _EXTINCT, 0, N)
        return block

    def _deviates(self, years: int) -> Floats:
        """By year and case: a first-order autoregression whose every term is standard normal."""
        innovations, series = self._rng.standard_normal(years), {}
        for rho, last in self._last_deviate.items():
            series[rho] = deviates = math.sqrt(1 - rho**2) * innovations
            for year in range(years):
                last = deviates[year] = rho * last + deviates[year]
            self._last_deviate[rho] = last
        return np.column_stack([series[rho] for rho in self._autocorrelation])
