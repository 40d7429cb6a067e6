"""A fit's draws in the year of the advice, and the draws of several fits together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.levels import Level
from sandlance.models.process import Rate, State, forward
from sandlance.workflow.advise.calendar import Calendar
from sandlance.workflow.project.scenarios import Scenario
from sandlance.workflow.rules import escapement

#: Of a probability, for a sum of weights is not exact.
_DIGITS = 11


@dataclass(frozen=True)
class Forecast:
    """Every option meets the same process errors, and they are those of a projection."""

    stock: Scenario
    year: int
    states: list[State]  #: At the start of each year, from the last fitted one to `year`.
    noise: Floats  #: The process errors that lead to the year after.
    interim_short: float = 0.0  #: The share of draws too small for an interim catch.
    interim_catches: Sequence[float] = ()  #: Of each year whose catch is unknown.

    @classmethod
    def of(cls, stock: Scenario, calendar: Calendar, seed: int) -> "Forecast":
        process, noise, short = stock.process, stock.noise(seed), [0.0]

        def fishing(state: State, year: int) -> Rate:
            if year in calendar.rates:
                return np.full_like(stock.unfished, calendar.rates[year])
            if year not in calendar.catches:
                return process.fishing(state, year) if year < calendar.year else None
            catch, rate = process.take(state, year, calendar.catches[year])
            short.append(float(np.mean(catch < calendar.catches[year])))
            return rate

        years = range(stock.years[-1], calendar.year + 1)
        states = [state for state, _ in forward(process, stock.last, years, fishing, noise)]
        interim = calendar.catches | {
            year: float(np.median(process.catch_at(states[year - years[0]], year, rate)))
            for year, rate in calendar.rates.items()
        }
        catches = [interim[year] for year in sorted(interim)]
        return cls(stock, calendar.year, states, noise(), max(short), catches)

    @property
    def biomass(self) -> Floats:
        """At the start of the year."""
        return self.stock.process.biomass(self.states[-1])

    @property
    def highest_rate(self) -> Floats:
        return np.full_like(self.stock.unfished, self.stock.process.max_rate)

    def catch_at(self, rate: Floats | float) -> Floats:
        rate = np.minimum(rate, self.highest_rate)
        return self.stock.process.catch_at(self.states[-1], self.year, rate)

    def take(self, quota: float) -> tuple[Floats, Floats]:
        return self.stock.process.take(self.states[-1], self.year, quota)

    def biomass_after(self, rate: Floats) -> Floats:
        return self.stock.process.biomass(self._after(rate))

    def eaten(self, rate: Floats) -> Floats | None:
        """By predators in this year, and in the next if that has no fishing. It is (2, draw)."""
        process = self.stock.process
        if (now := process.eaten(self.states[-1], self.year, rate)) is None:
            return None
        return np.array([now, process.eaten(self._after(rate), self.year + 1, 0 * rate)])

    def catch_leaving(self, level: Level) -> Floats:
        """The catch that leaves each draw at a level. Infinite if no fishery could take that."""
        threshold = self.stock.biomass_at(level)
        return np.where(threshold > 0, self._catch_leaving(self.biomass_after, threshold), 0)

    def catch_leaving_predators(self, share: float) -> Floats:
        """Likewise for this share of what they would eat with no fishery, in both years."""
        unfished = np.asarray(self.eaten(0 * self.highest_rate))

        def kept(rate: Floats) -> Floats:
            """Predators that eat nothing lose nothing."""
            eaten, whole = np.asarray(self.eaten(rate)), np.ones_like(unfished)
            return np.divide(eaten, unfished, out=whole, where=unfished > 0).min(axis=0)

        return self._catch_leaving(kept, share)

    def _catch_leaving(self, left: Callable[[Floats], Floats], target: Floats | float) -> Floats:
        rate = escapement(left, target, self.highest_rate)
        return np.where(rate < self.highest_rate, self.catch_at(rate), np.inf)

    def _after(self, rate: Floats) -> State:
        return self.stock.process.step(self.states[-1], self.year, rate, self.noise)


@dataclass(frozen=True)
class Ensemble:
    """The pooled draws of one or more fits. Each fit has its weight, however many its draws."""

    forecasts: Sequence[Forecast]
    shares: Sequence[float]
    limit: Level

    @cached_property
    def weights(self) -> Floats:
        counts = [len(each.biomass) for each in self.forecasts]
        return np.repeat(np.divide(self.shares, counts), counts) / sum(self.shares)

    @cached_property
    def catch_to_limit(self) -> Floats:
        """A draw ends below the limit under any quota above its own figure here."""
        return self.draws(lambda each: each.catch_leaving(self.limit))

    def draws(self, of: Callable[[Forecast], Floats]) -> Floats:
        return np.concatenate([of(each) for each in self.forecasts], axis=-1)

    def quantile(self, values: Floats, q: float) -> float:
        """The largest value that has at most a share `q` of the draws below it, NaN left aside."""
        known = ~np.isnan(values) & (self.weights > 0)
        if not known.any():
            return np.nan
        order = np.argsort(values[known])
        weights = self.weights[known][order] / self.weights[known].sum()
        below = (weights.cumsum() - weights).round(_DIGITS)
        return float(values[known][order][np.searchsorted(below, q, side="right") - 1])

    def median(self, of: Callable[[Forecast], Floats]) -> float:
        return self.quantile(self.draws(of), 0.5)

    def probability(self, happens: np.ndarray) -> float:
        return round(float(self.weights @ happens), _DIGITS)
