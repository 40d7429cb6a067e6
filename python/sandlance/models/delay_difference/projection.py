"""A fitted stock, as `sandlance project` carries it forward. One rate applies to both stages."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sandlance.arrays import Bools, Floats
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
        # Where removing the predators would leave no natural death, the draw has no reference
        # points. It is projected all the same, with next to none.
        self._life = replace(life, S_A=np.nan_to_num(life.S_A, nan=1 - 1e-9))
        self._fitted, self.unit = fitted, unit
        self._sigmas = flat(draws["sigma_adult"]), flat(draws["sigma_juvenile"])
        last = draws.isel(year=-1)
        names = ("adult_numbers", "adult_biomass", "juvenile_numbers")
        self.last = tuple(flat(last[name]) for name in names)
        self._last_rates = [flat(yearly_rate(last, stage)) for stage in ("adult", "juvenile")]
        self.years = draws["year"].to_numpy()
        self.past_biomass = flat(draws["adult_biomass"])
        self.past_rate = flat(overall_rate(draws).sel(year=stock.catch_years))
        self.past_catch = stock.catch.loc[stock.catch_years].sum(axis=1).to_numpy()
        points = common_optimum(life)
        self.unfished, self.F_MSY, self.B_MSY = points["B_0"], points["F_MSY"], points["B_MSY"]

    def start(self, noise: Floats, rate: Floats | None = None) -> State:
        F_A, F_J = self._last_rates if rate is None else (rate, rate)
        return self._fitted.advance(Fish(*self.last), F_A, F_J, *self._factors(noise))

    def at_msy(self) -> State:
        return self._life.equilibrium(self.F_MSY, self.F_MSY)

    def step(self, state: State, rate: Floats, noise: Floats) -> State:
        return self._life.advance(Fish(*state), rate, rate, *self._factors(noise))

    def biomass(self, state: State) -> Floats:
        return state[1]

    def fishable(self, state: State) -> Floats:
        return state[1] + self._life.w0 * state[2]

    def unbounded(self) -> Bools:
        # Recruitment levels off, but a fixed share of the adults survives however many they are.
        vast = np.full_like(self.F_MSY, 1e30)
        survival = self._life.adult_survival(Fish(vast, vast, vast), 0.0)
        return survival * np.exp(self._sigmas[0] ** 2 / 2) >= 1

    def _factors(self, noise: Floats) -> tuple[Floats, Floats]:
        return np.exp(self._sigmas[0] * noise[0]), np.exp(self._sigmas[1] * noise[1])
