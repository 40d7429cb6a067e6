"""The Pella-Tomlinson model of stan/production.stan, in NumPy."""

import math

import numpy as np

from sandlance.arrays import Bools, Floats
from sandlance.models.process import Fishery, Noise, State, Values, lognormal_error
from sandlance.models.production.data import Stock

#: Keeps the growth rate of an empty stock finite.
_TRACE = 1e-30


def growth_rate(depletion: Floats, MSYR: Floats | float, shape: float) -> Floats:
    """Surplus production in a year, for each unit of stock."""
    if shape == 0:
        return -MSYR * np.log(depletion)
    return MSYR * ((shape + 1) / shape) * (1 - depletion**shape)


def r_per_MSYR(shape: float) -> float:
    """r over MSYR. Fox's r is that of the production -r N log(N / K)."""
    return 1.0 if shape == 0 else (shape + 1) / abs(shape)


def msy_level(shape: float) -> float:
    """B_MSY over K."""
    return math.exp(-1.0 if shape == 0 else -math.log1p(shape) / shape)


class ProductionProcess(Fishery):
    """The state is the abundance, and the fishing rate is the catch over it."""

    stock = "abundance"

    def __init__(self, stock: Stock, values: Values, highest_rate: float = np.inf) -> None:
        self._stock, self._values, self._highest_rate = stock, values, highest_rate
        self._shape, self._K, self._MSYR = stock.options.shape, values["K"], values["MSYR"]
        self._sigma = values.get("sigma_process", 0.0)
        self._catch = dict(zip(stock.catch_years, stock.catch, strict=False))
        self.unit, self.has_error = stock.unit, stock.options.process_error
        self.past_catch = stock.catches.frame["catch"].to_numpy()

    def start(self, noise: Noise) -> State:
        median = self._K * self._values.get("initial_depletion", 1.0)
        return (median * lognormal_error(self._sigma, noise()[0]),)

    def fishing(self, state: State, year: int) -> Floats:
        rate = self._catch.get(year, np.nan) / (state[0] + _TRACE * self._K)
        return np.minimum(rate, self._highest_rate)

    def step(self, state: State, year: int, rate: Floats, noise: Floats) -> State:
        (abundance,) = state
        growth = growth_rate(abundance / self._K + _TRACE, self._MSYR, self._shape)
        left = abundance * np.maximum(growth + (1 - rate), 0)
        return (left * lognormal_error(self._sigma, noise[0]),)

    def observe(self, state: State) -> dict[str, Floats]:
        q = dict(zip(self._stock.relative_series, self._values.get("q", ()), strict=True))
        return {name: q.get(name, 1.0) * state[0] for name in self._stock.series}

    def reference_points(self) -> dict[str, Floats]:
        return {"B_0": self._K, "F_MSY": self._MSYR, "B_MSY": self._K * msy_level(self._shape)}

    def at_msy(self) -> State:
        return (self._K * msy_level(self._shape),)

    def unbounded(self) -> Bools:
        # Only with a negative shape does a fixed share of a stock survive however large it is.
        survival = 1 + growth_rate(np.array(1 / _TRACE), self._MSYR, min(self._shape, 1.0))
        return survival * np.exp(self._sigma**2 / 2) >= 1
