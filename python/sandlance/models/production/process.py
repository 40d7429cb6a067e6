"""The Pella-Tomlinson model of stan/production.stan, in NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from sandlance.arrays import Bools, Floats
from sandlance.models.process import Fishery, Noise, Rate, State, Values, lognormal_error
from sandlance.models.production.data import Stock

#: One number, or draws as an array with or without labels.
Numbers = Any

#: Keeps the growth rate of an empty stock finite.
_TRACE = 1e-30


def growth_rate(depletion: Numbers, MSYR: Numbers, shape: Numbers) -> Numbers:
    """Surplus production in a year, for each unit of stock."""
    if np.all(shape == 0):
        return -MSYR * np.log(depletion)
    return MSYR * ((shape + 1) / shape) * (1 - depletion**shape)


def r_per_MSYR(shape: Numbers) -> Numbers:
    """r over MSYR. Fox's r is that of the production -r N log(N / K)."""
    return 1.0 if np.all(shape == 0) else (shape + 1) / abs(shape)


def msy_level(shape: Numbers) -> Numbers:
    """B_MSY over K."""
    return np.exp(-1 / special.exprel(np.log1p(shape)))


def shape_at(level: Floats | float) -> Floats:
    """The inverse of `msy_level`, by bisection on log(z + 1)."""
    low, high = np.full(np.shape(level), -30.0), np.full(np.shape(level), 30.0)
    for _ in range(60):
        middle = (low + high) / 2
        below = msy_level(np.expm1(middle)) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.expm1(high)


class ProductionProcess(Fishery):
    """The state is the abundance, and the fishing rate is the catch over it.

    `values` has `K` and `MSYR`. Where they are not those of the options and the table, it also has
    `shape`, and `catch` as (year, draw). Its `last_process_error` is that of the last year, which a
    survey within that year has told something of. An unknown catch has no fishing rate,
    unless it is `assumed`.
    """

    stock = "abundance"

    def __init__(
        self, stock: Stock, values: Values, highest_rate: float = np.inf, *, assumed: bool = False
    ) -> None:
        self._stock, self._values, self._highest_rate = stock, values, highest_rate
        self._K, self._MSYR = values["K"], values["MSYR"]
        self._shape: Numbers = values.get("shape", stock.options.shape)
        self._sigma = values.get("sigma_process", 0.0)
        catch = values.get("catch", stock.catches.low[:, None])
        self._catch = dict(
            zip(stock.state_years if assumed else stock.catch_years, catch, strict=False)
        )
        self.unit, self.has_error = stock.unit, stock.options.process_error
        unfished = f"The stock is taken to have been unfished in {stock.years[0]}."
        self.assumptions = [unfished] * (stock.options.start == "unfished")
        self._given = catch[: len(stock.catches.table.frame)]

    @property
    def past_catch(self) -> Floats:  # type: ignore[override]
        return np.median(self._given, axis=1)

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
        if year == self._stock.years[-1] and "last_process_error" in self._values:
            return (left * np.exp(self._values["last_process_error"]),)
        return (left * lognormal_error(self._sigma, noise[0]),)

    def observe(self, state: State) -> dict[str, Floats]:
        """At the start of a year, and before any creep. For effort it is the catch over that."""
        seen = self._stock.observations
        q = dict(zip(seen.relative_series, self._values.get("q", ()), strict=True))
        return {name: q.get(name, 1.0) * state[0] for name in seen.series}

    def observe_in(
        self, state: State, year: int, rate: Floats, timing: Mapping[str, float] | None = None
    ) -> dict[str, Floats]:
        """Each series with its creep, at its `timing` or else at that of its last value."""
        seen = self._stock.observations
        times = seen.last_timing | dict(timing or {})
        (end,) = self.step(state, year, rate, np.zeros((1, 1)))
        creep = np.exp(seen.log_creep(np.arange(len(seen.series)), year))
        return {
            name: factor * self.observe((state[0] ** (1 - times[name]) * end ** times[name],))[name]
            for name, factor in zip(seen.series, creep, strict=True)
        }

    def step_with_recruitment(
        self, state: State, year: int, rate: Rate, noise: Floats, share: Floats
    ) -> State:
        """There are no recruits here, so the year's surplus production stands for them."""
        growth = growth_rate(state[0] / self._K + _TRACE, self._MSYR, self._shape)
        return self.step(state, year, rate + (1 - share) * np.maximum(growth, 0), noise)

    def reference_points(self) -> dict[str, Floats]:
        return {"B_0": self._K, "F_MSY": self._MSYR, "B_MSY": self._K * msy_level(self._shape)}

    def at_msy(self) -> State:
        return (self._K * msy_level(self._shape),)

    def unbounded(self) -> Bools:
        # Only with a negative shape does a fixed share of a stock survive however large it is.
        survival = 1 + growth_rate(np.array(1 / _TRACE), self._MSYR, np.minimum(self._shape, 1.0))
        return survival * np.exp(self._sigma**2 / 2) >= 1
