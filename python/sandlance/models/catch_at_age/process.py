"""The stock of stan/catch_at_age.stan, carried from year to year in NumPy."""

from functools import cached_property

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.advice import Advice
from sandlance.models.catch_at_age.biology import Biology
from sandlance.models.catch_at_age.cohorts import Numbers, PerFish, survivors, total
from sandlance.models.catch_at_age.config import MAX_F
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.future import Future
from sandlance.models.catch_at_age.history import median_recruitment, recruitment_deviations
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.catch_at_age.reference_points import Equilibrium
from sandlance.models.catch_at_age.surveys import seen_per_fish
from sandlance.models.process import Fishery, Noise, Rate, State, Values, lognormal_error
from sandlance.models.search import crossing


class CatchAtAgeProcess(Fishery):
    """The fishing rate is mean F. `values` has the parameters, and `F` for the model's years.

    The state is the spawning stock, the recruits' log deviation from their curve, the numbers at
    each age, and then the spawning stocks of any earlier years whose young have yet to recruit.
    Where fishing comes before spawning, the spawning stock of a later year than the model's
    assumes the F of the year before it.

    A scenario's `predators` multiply predation mortality in the years after the model's.
    """

    stock = "spawning stock"
    max_rate = MAX_F
    max_rate_text = f"mean F was held at {MAX_F:g}"

    def __init__(
        self, stock: Stock, values: Values, predators: float = 1.0, future: Future | None = None
    ) -> None:
        self._stock, self._values, self._predators = stock, values, predators
        self._future = future or Future(stock, values)
        self._ages, self._first, self._last = len(stock.grid.ages), *stock.years[[0, -1]]
        self._height = values[CURVES[stock.options.recruitment][0]]
        self._remembered: tuple[tuple[int, object], PerFish] | None = None
        self.noises = self._ages if stock.options.process_error else 1
        self.unit, points = stock.config.units.biomass, stock.config.reference_points
        self.limit, self.precautionary_level = points.Blim, points.Bpa
        self.past_catch = stock.catches.total[np.isfinite(stock.catches.total)]
        self.assumptions = self._future.assumptions()

    @cached_property
    def equilibrium(self) -> Equilibrium:
        biology = self._stock.recent_biology.with_predators(self._predators)
        return Equilibrium(self._stock, self._values, biology, self._future.pattern)

    def assuming(self, settings: Advice, past: State) -> Fishery:
        future = Future(self._stock, self._values, settings, self.numbers(past)[0])
        return CatchAtAgeProcess(self._stock, self._values, self._predators, future)

    def numbers(self, state: State) -> State:
        return state[2 : 2 + self._ages]

    def _biology(self, year: int) -> Biology:
        if year > self._last:
            return self._future.biology_in(year).with_predators(self._predators)
        return self._stock.biology_in(year)

    def _fitted(self, year: int) -> PerFish:
        return PerFish(self._biology(year), self._values["F"][year - self._first])

    def per_fish(self, year: int, rate: Floats | float) -> PerFish:
        """A year of the catches has its own pattern of F by season and age, and others the recent.

        A long run asks for the same one every year, so the last is kept.
        """
        year = min(year, self._first + len(self._stock.biology.M))
        if self._remembered and self._remembered[0][0] == year and self._remembered[0][1] is rate:
            return self._remembered[1]
        if year in self._stock.catch_years:
            pattern = self._values["F"][year - self._first]
            F_bar = self._stock.F_bar(pattern)
            scale = np.where(F_bar > 0, rate, 1) / np.where(F_bar > 0, F_bar, 1)
        else:
            pattern, scale = self._future.pattern, np.asarray(rate)
        F = np.expand_dims(pattern, tuple(range(2, scale.ndim + 1))) * scale
        self._remembered = (year, rate), PerFish(self._biology(year), F)
        return self._remembered[1]

    def start(self, noise: Noise) -> State:
        fish, values, lag = self._fitted(self._first), self._values, self._stock.lag
        deviation = values["sigma_R"] * noise()[0]
        numbers = [
            self._height * share * lognormal_error(values["sigma_initial"], noise()[0])
            for share in fish.per_recruit
        ]
        if lag == 0:
            ssb = total(numbers, fish.spawning)
            numbers[0] = median_recruitment(self._stock, values, ssb) * np.exp(deviation)
        ssb = total(numbers, fish.spawning)
        return (ssb, deviation, *numbers, *[ssb] * (lag - 1))

    def fishing(self, state: State, year: int) -> Floats:
        if year not in self._stock.catch_years:
            return np.full_like(state[0], np.nan)
        return self._stock.F_bar(self._values["F"][year - self._first])

    def step(self, state: State, year: int, rate: Floats, noise: Floats) -> State:
        values, lag, numbers = self._values, self._stock.lag, self.numbers(state)
        fish = self.per_fish(year, rate)
        older = survivors(numbers, fish.survival)
        if self._stock.options.process_error:
            older = [
                n * lognormal_error(values["sigma_survival"], error)
                for n, error in zip(older, noise[1:], strict=True)
            ]
        then = self._fitted(year + 1) if year < self._last else self.per_fish(year + 1, rate)
        ssb = total(older, then.spawning[1:])
        parents = (total(numbers, fish.spawning), *state[2 + self._ages :]) if lag else (ssb,)
        if year + 1 - self._first < lag:
            deviation = state[1]
            recruits = self._height * lognormal_error(values["sigma_initial"], noise[0])
        elif year >= self._last and (recruitment := self._future.recruitment):
            median, sd = recruitment
            deviation, recruits = state[1], median * lognormal_error(sd, noise[0])
        else:
            rho = values.get("rho", 0.0)
            deviation = rho * state[1] + values["sigma_R"] * np.sqrt(1 - rho**2) * noise[0]
            recruits = median_recruitment(self._stock, values, parents[-1]) * np.exp(deviation)
        return (ssb + recruits * then.spawning[0], deviation, recruits, *older, *parents[:-1])

    def fitted_states(self, numbers: Floats, ssb: Floats) -> State:
        """From the model's years of numbers at age and of spawning stock."""
        lag, years = self._stock.lag, np.arange(len(ssb))
        with np.errstate(all="ignore"):  # a draw from the priors may have no fish left
            found = recruitment_deviations(self._stock, self._values, ssb, numbers[:, 0])
        deviations = np.pad(np.where(np.isfinite(found), found, 0), ((lag, 0), (0, 0)))
        earlier = (ssb[np.maximum(years - back, 0)] for back in range(1, lag))
        return (ssb, deviations, *numbers.swapaxes(0, 1), *earlier)

    def observe(self, state: State) -> dict[str, Floats]:
        """With the recent biology, and before any fishing."""
        return self.observe_in(state, self._first + len(self._stock.biology.M), 0.0)

    def observe_in(self, state: State, year: int, rate: Floats | float) -> dict[str, Floats]:
        """Each series at the timing of its last value."""
        rows = self._stock.surveys.fitted.drop_duplicates("series", keep="last")
        biology = self._biology(year).map(lambda x: np.broadcast_to(x, (len(rows), *x.shape)))
        fish, found = self.per_fish(year, rate), {}
        seen = seen_per_fish(rows, biology, self._stock.grid)
        for row, weights, q in zip(rows.itertuples(), seen, self._values["q"], strict=True):
            alive: Numbers = [*map(np.multiply, fish.alive(row.season, row.timing), weights)]
            found[row.series] = q * total(self.numbers(state), alive)
        return found

    def catch_at(self, state: State, year: int, rate: Floats | float) -> Floats:
        return total(self.numbers(state), self.per_fish(year, rate).catch)

    def eaten(self, state: State, year: int, rate: Floats | float) -> Floats | None:
        if not self._stock.has_predators:
            return None
        return total(self.numbers(state), self.per_fish(year, rate).eaten)

    def scaled(self, state: State, factor: Floats) -> State:
        return (state[0] * factor, state[1], *(part * factor for part in state[2:]))

    def step_with_recruitment(
        self, state: State, year: int, rate: Rate, noise: Floats, share: Floats
    ) -> State:
        ssb, deviation, recruits, *others = self.step(state, year, rate, noise)
        lost = (1 - share) * recruits * self.per_fish(year + 1, rate).spawning[0]
        return (np.maximum(ssb - lost, 0), deviation, share * recruits, *others)

    def take(self, state: State, year: int, wanted: Floats | float) -> tuple[Floats, Floats]:
        highest = np.full(np.broadcast_shapes(np.shape(wanted), *map(np.shape, state)), MAX_F)
        rate = crossing(lambda F: self.catch_at(state, year, F) - wanted, highest)
        most = np.where(rate < MAX_F, np.inf, self.catch_at(state, year, rate))
        return np.where(most < wanted * (1 - 1e-9), most, wanted), rate

    @cached_property
    def _msy(self) -> dict[str, Floats]:
        return self.equilibrium.msy()

    def reference_points(self) -> dict[str, Floats]:
        return self._msy

    def at_msy(self) -> State:
        fish, ssb = self.equilibrium.per_fish(self._msy["F_MSY"]), self._msy["B_MSY"]
        return (ssb, 0 * ssb, *self.equilibrium.numbers(fish), *[ssb] * (self._stock.lag - 1))
