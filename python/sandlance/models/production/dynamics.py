"""The production model's step over posterior draws."""

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.dynamics import Dynamics, State, flat
from sandlance.models.production.curve import growth_rate, msy_level
from sandlance.models.production.stock import Stock

#: Keeps the growth rate of an empty stock finite.
_TRACE = 1e-30


class ProductionDynamics(Dynamics):
    """The state is the abundance, and the fishing rate is the catch over it."""

    stock = "abundance"

    def __init__(self, stock: Stock, draws: xr.Dataset) -> None:
        self._shape, self._catch = stock.options.shape, stock.catch
        self.noises = int(stock.options.process_error)
        self.unit = stock.unit
        self.years = stock.years
        self.past_biomass = flat(draws["abundance"])
        self.past_rate = stock.catch[:, None] / self.past_biomass
        self.past_catch = stock.catches.frame["catch"].to_numpy()
        self.unfished = flat(draws["K"])
        self.F_MSY = flat(draws["MSYR"])
        self.B_MSY = self.unfished * msy_level(self._shape)
        self._sigma = flat(draws.get("sigma_process", 0 * draws["K"]))

    def trajectories(self) -> dict[str, Floats]:
        """The quantities of trajectories.csv that follow from the abundance, as (year, draw)."""
        return {
            "depletion": self.past_biomass / self.unfished,
            "F": self.past_rate,
            "B_over_B_MSY": self.past_biomass / self.B_MSY,
            "F_over_F_MSY": self.past_rate / self.F_MSY,
        }

    def start(self, noise: Floats) -> State:
        return self.step((self.past_biomass[-1],), self.past_rate[-1], noise)

    def at_msy(self) -> State:
        return (self.B_MSY,)

    def step(self, state: State, rate: Floats, noise: Floats) -> State:
        (abundance,) = state
        growth = growth_rate(abundance / self.unfished + _TRACE, self.F_MSY, self._shape)
        return (
            abundance
            * np.maximum(growth + (1 - rate), 0)
            * np.exp(self._sigma * noise.sum(axis=0)),
        )

    def biomass(self, state: State) -> Floats:
        return state[0]
