"""A fitted stock, as `sandlance project` carries it forward. One rate applies to both stages."""

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.delay_difference.life import Fish, Life
from sandlance.models.delay_difference.reference_points import common_optimum
from sandlance.models.delay_difference.results import overall_rate, yearly_rate
from sandlance.models.delay_difference.stock import Stock
from sandlance.models.dynamics import Dynamics, State, flat


class StockDynamics(Dynamics):
    stock = "adult biomass"
    noises = 2

    def __init__(
        self, life: Life, fitted: Life, draws: xr.Dataset, stock: Stock, unit: str
    ) -> None:
        """`life` holds from the first projected year on, and `fitted` until then."""
        self._life, self._fitted, self.unit = life, fitted, unit
        self._sigmas = flat(draws["sigma_adult"]), flat(draws["sigma_juvenile"])
        last = draws.isel(year=-1)
        names = ("adult_numbers", "adult_biomass", "juvenile_numbers")
        self._last = Fish(*(flat(last[name]) for name in names))
        self._last_rates = [flat(yearly_rate(last, stage)) for stage in ("adult", "juvenile")]
        self.years = stock.years
        self.past_biomass = flat(draws["adult_biomass"])
        self.past_rate = flat(overall_rate(draws))
        self.past_catch = stock.catch.sum(axis=1).to_numpy()
        points = common_optimum(life)
        self.unfished, self.F_MSY, self.B_MSY = points["B_0"], points["F_MSY"], points["B_MSY"]

    def start(self, noise: Floats) -> State:
        F_A, F_J = self._last_rates
        return self._fitted.advance(self._last, F_A, F_J, *self._factors(noise))

    def at_msy(self) -> State:
        return self._life.equilibrium(self.F_MSY, self.F_MSY)

    def step(self, state: State, rate: Floats, noise: Floats) -> State:
        return self._life.advance(Fish(*state), rate, rate, *self._factors(noise))

    def biomass(self, state: State) -> Floats:
        return state[1]

    def fishable(self, state: State) -> Floats:
        return state[1] + self._life.w0 * state[2]

    def _factors(self, noise: Floats) -> tuple[Floats, Floats]:
        return np.exp(self._sigmas[0] * noise[0]), np.exp(self._sigmas[1] * noise[1])
