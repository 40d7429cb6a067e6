"""The stock of stan/delay_difference.stan from year to year, in NumPy."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from sandlance.arrays import Bools, Floats, Ints
from sandlance.models.delay_difference.biology import Biology, Fish
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.data import Stock
from sandlance.models.delay_difference.predation import WithPredators
from sandlance.models.delay_difference.reference_points import common_optimum
from sandlance.models.process import Fishery, Noise, Rate, State, Values, lognormal_error


class StockProcess(Fishery):
    """The state is a `Fish`. The past has a fishing rate for each stage, and a projection one.

    `values` has each stage's rates by year, as `F_adult_by_year` and `F_juvenile_by_year`.

    Attributes:
        first: The biology among the predators of the first year, if there are any.
        future: The biology after the last year. By default that among the recent predators.
    """

    stock = "adult biomass"
    noises = 2

    def __init__(self, stock: Stock, values: Values, future: Biology | None = None) -> None:
        self._stock, self._values, self.unit = stock, values, stock.units.biomass
        self.past_catch = stock.catch.loc[stock.catch_years].sum(axis=1).to_numpy()
        unfished = f"The stock is taken to have been unfished before {stock.years[0]}."
        self.assumptions = [unfished] * (stock.options.start == "unfished")
        if (predators := stock.predators) is None:
            self.first = recent = Biology.of(values)
        else:
            abundance = predators.abundance.to_numpy()[0]
            self.first = WithPredators.among(abundance, stock.options.response, values)
            recent = self.first.with_predators(predators.recent)
        self.future = future or recent

    def biology(self, year: int) -> Biology:
        if year > self._stock.years[-1]:
            return self._projected
        if (predators := self._stock.predators) is None:
            return self.first
        return self.first.with_predators(predators.abundance.loc[year].to_numpy())

    @cached_property
    def before_start(self) -> tuple[Biology, Fish]:
        """The year before the first, which has no fishing."""
        biology = self.first.steady()
        adults, biomass, juveniles = biology.equilibrium(0.0, 0.0)
        adult, juvenile = (self._values.get(f"start_{stage}", 1.0) for stage in STAGES)
        return biology, Fish(adult * adults, adult * biomass, juvenile * juveniles)

    def start(self, noise: Noise) -> State:
        biology, fish = self.before_start
        return biology.advance(fish, 0.0, 0.0, *self._errors(noise()))

    def fishing(self, state: State, year: int) -> Rate:
        t = year - self._stock.years[0]
        return tuple(self._values[f"F_{stage}_by_year"][t] for stage in STAGES)

    def step(self, state: State, year: int, rate: Rate, noise: Floats) -> State:
        F_A, F_J = rate if isinstance(rate, tuple) else (rate, rate)
        return self.biology(year).advance(Fish(*state), F_A, F_J, *self._errors(noise))

    def observe(self, state: State) -> dict[str, Floats]:
        biomass = {"adult": state[1], "juvenile": self.first.w0 * state[2]}
        stages = dict(self._stock.indices[["series", "stage"]].to_numpy())
        q = dict(zip(self._stock.series, self._values["q"], strict=True))
        return {name: q[name] * biomass[stage] for name, stage in stages.items()}

    def natural_survival(self, past: State) -> Floats:
        """Of the adults that the fishery leaves, in each year of these (year, draw) states."""
        by_year = zip(self._stock.years, map(Fish, *past), strict=True)
        return np.array(
            [self.biology(y).adult_survival(fish, self.fishing(fish, y)[0]) for y, fish in by_year]
        )

    def biomass(self, state: State) -> Floats:
        return state[1]

    def fishable(self, state: State) -> Floats:
        return state[1] + self.first.w0 * state[2]

    def eaten(self, state: State, year: int, rate: Floats | float) -> Floats | None:
        if self._stock.predators is None:
            return None
        biology = self.biology(year)
        share = 1 - biology.adult_survival(Fish(*state), rate) / biology.S_A
        return share * (1 - rate) * state[1]

    def step_with_recruitment(
        self, state: State, year: int, rate: Rate, noise: Floats, share: Floats
    ) -> State:
        adults, biomass, juveniles = self.step(state, year, rate, noise)
        return Fish(adults, biomass, share * juveniles)

    def overall_rate(self, state: State, rate: Rate) -> Floats:
        return (rate[0] * state[1] + rate[1] * self.first.w0 * state[2]) / self.fishable(state)

    def reference_points(self) -> dict[str, Floats]:
        return self._optimum

    def at_msy(self) -> State:
        return self.future.equilibrium(self._optimum["F_MSY"], self._optimum["F_MSY"])

    def unbounded(self) -> Bools:
        # Recruitment levels off, but a fixed share of the adults survives however many they are.
        vast = np.full_like(self.first.S_A, 1e30)
        survival = self._projected.adult_survival(Fish(vast, vast, vast), 0.0)
        return survival * np.exp(self._values["sigma_adult"] ** 2 / 2) >= 1

    @cached_property
    def _optimum(self) -> dict[str, Floats]:
        return common_optimum(self.future)

    @cached_property
    def _projected(self) -> Biology:
        """A draw that would have no natural death without predators goes on with next to none."""
        return replace(self.future, S_A=np.nan_to_num(self.future.S_A, nan=1 - 1e-9))

    def _errors(self, noise: Floats) -> list[Floats]:
        sigmas = (self._values[f"sigma_{stage}"] for stage in STAGES)
        return [lognormal_error(sigma, each) for sigma, each in zip(sigmas, noise, strict=True)]


def draw_rates(
    stock: Stock, stage: str, periods: Ints, values: Values, rng: np.random.Generator
) -> Floats:
    """A stage's fishing rates by (year, draw), from its rates in these periods."""
    rates = np.zeros((len(stock.years), len(values["S_A"])))
    if len(periods) and not stock.fished(stage).empty:
        place = np.searchsorted(periods, stock.period).clip(max=len(periods) - 1)
        rates = values[f"F_{stage}"][place]
        if stock.annual:
            rates = expit(rng.normal(logit(rates), values[f"sigma_F_{stage}"]))
    rates = np.where(stock.catch[[stage]] > 0, rates, 0.0)
    return np.where(np.isin(stock.years, stock.catch_years)[:, None], rates, np.nan)
