"""What reaches the manager: surveys, reported catches and estimates, each only after its lag.

This is the only way from the true stock to a rule.
"""

import zlib
from collections import deque
from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.models.process import Rate, State
from sandlance.workflow.evaluate.estimates import Estimate
from sandlance.workflow.evaluate.worlds import World
from sandlance.workflow.stock_data import StockData

#: Each kind of chance has random numbers of its own, so that no rule or option disturbs another's.
SURVEYS, ESTIMATES, CATCHES, RECRUITMENT, RESAMPLING = range(20, 25)


class Record:
    """Numbers by year and replicate. Those that are held back are not in the arrays given out."""

    def __init__(self, past_years: Sequence[int], past: Floats, replicates: int, more: int) -> None:
        self._held = deque(zip(past_years, past, strict=True))
        self._years: list[int] = []
        self._values = np.zeros((len(past) + more, replicates))

    def add(self, year: int, values: Floats) -> None:
        self._held.append((year, values))

    def up_to(self, year: int) -> tuple[Ints, Floats]:
        while self._held and self._held[0][0] <= year:
            then, self._values[len(self._years)] = self._held.popleft()
            self._years.append(then)
        return np.array(self._years, dtype=int), _locked(self._values[: len(self._years)])


class Monitoring:
    """Follows one history of a world. Only the `series` that a rule needs are simulated."""

    def __init__(
        self, world: World, lag: int, series: Sequence[str], assumes: str, years: int, seed: int
    ) -> None:
        self._world, self._lag, stock = world, lag, world.stock
        room = world.replicates, years + 1
        catches = stock.reported_catches
        self._catches = Record(stock.years[: len(catches)].tolist(), catches, *room)
        self._surveys = {name: world.surveys[name] for name in series}
        self._values, self._cvs = (
            {k: Record(list(x.past["year"]), x.past[key], *room) for k, x in self._surveys.items()}
            for key in ("value", "cv")
        )
        self._rngs = {
            name: np.random.default_rng([seed, SURVEYS, zlib.crc32(name.encode())])
            for name in series
        }
        self._believed = world.scenarios[assumes]
        self._errors = world.error.series(stock, np.random.default_rng([seed, ESTIMATES]))
        self._states: deque[tuple[int, State, Floats]] = deque(maxlen=lag + 1)
        self._reported: dict[int, Floats] = {}
        self._quotas: dict[int, Floats] = {}

    def see_stock(self, state: State, year: int) -> None:
        self._states.append((year, state, next(self._errors) + np.log(self._bias(year))))

    def survey(self, state: State, year: int, rate: Rate) -> None:
        last = self._world.last_fitted
        if due := [name for name, survey in self._surveys.items() if survey.is_due(year, last)]:
            expected = self._world.stock.process.observe_in(state, year, rate)
            for name in due:
                biased = expected[name] * self._bias(year)
                value, cv = self._surveys[name].sample(biased, self._rngs[name])
                self._values[name].add(year, value)
                self._cvs[name].add(year, cv)

    def report(self, year: int, quota: Floats, catch: Floats) -> None:
        self._quotas[year], self._reported[year] = quota, catch
        if year > self._world.last_fitted or not self._world.stock.last_catch_known:
            self._catches.add(year, catch)

    def data(self, year: int) -> StockData:
        """For the quota of this year."""
        values = {name: x.up_to(year - self._lag) for name, x in self._values.items()}
        return StockData(
            year,
            *self._catches.up_to(year - self._lag),
            index_years=MappingProxyType({name: x[0] for name, x in values.items()}),
            index=MappingProxyType({name: x[1] for name, x in values.items()}),
            cv=MappingProxyType({k: x.up_to(year - self._lag)[1] for k, x in self._cvs.items()}),
            last_quota=_locked(self._quotas[year - 1].copy()),
        )

    def estimate(self, year: int) -> Estimate:
        """From the stock at the start of the last year of data, or else from the fit's last year.

        Where a catch has yet to be reported, the forecast takes the quota.
        """
        then, state, errors = self._states[0]
        return Estimate.of(self._believed, state, then, errors).carried_to(
            year, lambda now: (self._reported if now <= year - self._lag else self._quotas)[now]
        )

    def _bias(self, year: int) -> float:
        """It misleads the surveys after the fit, and so the estimates too."""
        conditions, since = self._world.conditions, year - self._world.last_fitted
        return conditions.survey_bias * (1 + conditions.creep) ** since if since else 1.0


def _locked(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
