"""A baleen whale stock by age, with no process error."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from sandlance.arrays import Floats
from sandlance.models.process import Fishery, Noise, Rate, State
from sandlance.models.search import maximise

AGES = np.arange(21)
SURVIVAL = np.exp(-np.interp(AGES, [4, 20], [0.04, 0.07]))[:, None]
#: The share that is mature, and with no whaling the share that has recruited to the fishery.
MATURITY = np.select([AGES == 0, AGES >= 19], [0, 1], expit((AGES - 7) / 1.2))[:, None]
#: The share of each age that is in a component of the stock.
SHARES = {"mature": MATURITY, "1+": 1.0 * (AGES[:, None] > 0)}
#: The share of the unrecruited that recruits on reaching each age from 1.
_RECRUITING = np.append(np.diff(MATURITY[:-1], axis=0) / (1 - MATURITY[:-2]), [[1]], axis=0)
#: A catch of 1 is taken in each of these years. Management starts in year 0.
PAST_YEARS = np.arange(-30, 0)


def a_year_older(recruited: Floats, unrecruited: Floats, rate: Floats | float) -> State:
    """Both are (age, draw). There are no calves yet."""
    left, waiting = SURVIVAL * (1 - rate) * recruited, (SURVIVAL * unrecruited)[:-1]
    older = np.zeros((2, *left.shape))
    older[:, 1:] = left[:-1] + _RECRUITING * waiting, (1 - _RECRUITING) * waiting
    older[0, -1] += left[-1]
    return tuple(older)


def per_calf(rate: Floats) -> State:
    """The recruited and the unrecruited whales, at rest under a constant fishing rate."""
    recruited, unrecruited = np.zeros((2, len(AGES), len(rate)))
    unrecruited[0] = 1
    for age in AGES[1:]:
        waiting = SURVIVAL[age - 1] * unrecruited[age - 1]
        left = SURVIVAL[age - 1] * (1 - rate) * recruited[age - 1]
        recruited[age] = left + _RECRUITING[age - 1] * waiting
        unrecruited[age] = (1 - _RECRUITING[age - 1]) * waiting
    recruited[-1] /= 1 - SURVIVAL[-1] * (1 - rate)
    return recruited, unrecruited


def counted(state: State, component: str) -> Floats:
    return (SHARES[component] * (state[0] + state[1])).sum(axis=-2)


UNFISHED = per_calf(np.zeros(1))
_CALVES_PER_MATURE = 1 / counted(UNFISHED, "mature")


@dataclass
class WhaleStock(Fishery):
    """The state is the recruited and the unrecruited whales, each as (age, draw).

    The fishing rate is the share of the recruited that is caught, at the start of the year.
    """

    K: Floats  #: The unfished mature stock.
    A: float  #: How far births rise in an empty sea.
    z: float  #: The degree of compensation.
    component: str

    stock = "mature stock"
    unit = "catch units"
    has_error = False
    past_catch = np.ones(len(PAST_YEARS))
    max_rate = 1.0
    max_rate_text = "every recruited whale was caught"

    def start(self, noise: Noise | None = None) -> State:
        return tuple(part * _CALVES_PER_MATURE * self.K for part in UNFISHED)

    def step(self, state: State, year: int, rate: Floats | float, noise: Floats) -> State:
        older = a_year_older(state[0], state[1], rate)
        crowding = (counted(older, self.component) / self.unfished(self.component)) ** self.z
        births = _CALVES_PER_MATURE * self.biomass(older) * (1 + self.A * (1 - crowding))
        older[1][0] = np.maximum(births, 0)
        return older

    def unfished(self, component: str) -> Floats:
        return counted(UNFISHED, component) * _CALVES_PER_MATURE * self.K

    def observe(self, state: State) -> dict[str, Floats]:
        return {"survey": counted(state, "1+")}

    def fishing(self, state: State, year: int) -> Floats:
        return self.take(state, year, 1.0)[1]

    def biomass(self, state: State) -> Floats:
        return counted(state, "mature")

    def fishable(self, state: State) -> Floats:
        return state[0].sum(axis=-2)

    def take(self, state: State, year: int, wanted: Floats | float) -> tuple[Floats, Floats]:
        catch = np.minimum(wanted, self.fishable(state))
        return catch, catch / np.maximum(self.fishable(state), 1e-250)

    def step_with_recruitment(
        self, state: State, year: int, rate: Rate, noise: Floats, share: Floats
    ) -> State:
        recruited, unrecruited = self.step(state, year, rate, noise)
        return recruited, unrecruited * np.where(AGES[:, None] == 0, share, 1)

    def at_rest(self, rate: Floats) -> State:
        """The equilibrium under a constant fishing rate."""
        each = per_calf(rate)
        needed = 1 / (_CALVES_PER_MATURE * self.biomass(each))  # births, over those at K
        level = np.maximum(1 - (needed - 1) / self.A, 0) ** (1 / self.z)
        calves = level * self.unfished(self.component) / counted(each, self.component)
        return tuple(part * calves for part in each)

    def reference_points(self) -> dict[str, Floats]:
        """For the fleet's own selectivity."""
        F_MSY, _ = maximise(lambda F: F * self.fishable(self.at_rest(F)), np.full_like(self.K, 0.5))
        return {"B_0": self.K, "F_MSY": F_MSY, "B_MSY": self.biomass(self.at_rest(F_MSY))}

    def at_msy(self) -> State:
        return self.at_rest(self.reference_points()["F_MSY"])
