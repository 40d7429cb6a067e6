"""The production model's step over posterior draws."""

import numpy as np
import xarray as xr

from sandlance.arrays import Bools, Floats
from sandlance.models.dynamics import Dynamics, State, flat
from sandlance.models.production.curve import growth_rate, msy_level
from sandlance.models.production.stock import Stock

#: Keeps the growth rate of an empty stock finite.
_TRACE = 1e-30


class ProductionDynamics(Dynamics):
    """The state is the abundance, and the fishing rate is the catch over it."""

    stock = "abundance"

    def __init__(self, stock: Stock, draws: xr.Dataset) -> None:
        self._shape = stock.options.shape
        self.noises = int(stock.options.process_error)
        self.unit = stock.unit
        self.years = draws["year"].to_numpy()
        self.past_biomass = flat(draws["abundance"])
        self.past_rate = flat(stock.fishing_rate(draws["abundance"]))
        self.last = (self.past_biomass[-1],)
        self.past_catch = stock.catches.frame["catch"].to_numpy()
        self.unfished = flat(draws["K"])
        self.F_MSY = flat(draws["MSYR"])
        self.B_MSY = self.unfished * msy_level(self._shape)
        self._sigma = flat(draws.get("sigma_process", 0 * draws["K"]))

    def start(self, noise: Floats, rate: Floats | None = None) -> State:
        return self.step(self.last, self.past_rate[-1] if rate is None else rate, noise)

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

    def unbounded(self) -> Bools:
        # Only with a negative shape does a fixed share of a stock survive however large it is.
        survival = 1 + growth_rate(np.array(1 / _TRACE), self.F_MSY, min(self._shape, 1.0))
        return survival * np.exp(self._sigma**2 / 2) >= 1
