"""The fitted years of the stock, from the states of stan/catch_at_age.stan."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.catch_at_age.cohorts import PerFish, survivors, total
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.recruitment import CURVES, share_of_height
from sandlance.models.process import Values


@dataclass(frozen=True)
class History:
    stock: Stock
    F: Floats  #: (year, season, age, draw).
    numbers: Floats  #: (year, age, draw), at the start of the year or on recruiting.

    @classmethod
    def from_states(cls, stock: Stock, values: Values) -> "History":
        F, (years, _, ages) = stock.fishing.F(values), stock.grid.shape
        numbers = np.empty((years, ages, F.shape[-1]))
        numbers[:, 0], numbers[0, 1:] = np.exp(values["log_R"]), np.exp(values["log_N_initial"])
        errors = np.exp(values["survival_error"]).reshape(ages - 1, -1, F.shape[-1])
        for i in range(years - 1):
            survival = np.exp(-(F[i] + stock.biology.M[i, ..., None]).sum(axis=0))
            numbers[i + 1, 1:] = survivors(numbers[i], survival)
            numbers[i + 1, 1:] *= errors[:, i] if errors.size else 1
        return cls(stock, F, numbers)

    def by_year(self) -> Iterator[tuple[int, Floats, PerFish]]:
        for year, numbers, F in zip(self.stock.years, self.numbers, self.F, strict=True):
            yield year, numbers, PerFish(self.stock.biology_in(year), F)

    def ssb(self) -> Floats:
        return np.array([total(numbers, fish.spawning) for _, numbers, fish in self.by_year()])

    def trajectories(self) -> dict[str, Floats]:
        """Each is (year, draw). Those of fishing are NaN in a year beyond the catches."""
        stock, rows = self.stock, []
        for (year, numbers, fish), F in zip(self.by_year(), self.F, strict=True):
            known = 1.0 if year in stock.catch_years else np.nan
            row = {
                "ssb": total(numbers, fish.spawning),
                "recruitment": numbers[0],
                "F_bar": known * stock.F_bar(F),
                "total_biomass": total(numbers, stock.biology_in(year).weight[0]),
                "catch": known * total(numbers, fish.catch),
            }
            eaten = {"eaten": known * total(numbers, fish.eaten)} if stock.has_predators else {}
            rows.append(row | eaten)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def expected(self, q: Floats) -> Floats:
        """The median of each of the stock's observations, as (observation, draw)."""
        caught, seen = self.stock.catches.fitted, self.stock.surveys.fitted
        caught_in, season, age = self.stock.grid.places(caught)
        seen_in = seen["year"].to_numpy() - self.stock.years[0]
        moments = seen[["season", "timing"]].to_numpy()
        catches, surveys = (np.empty((len(rows), q.shape[-1])) for rows in (caught, seen))
        for i, (_, numbers, fish) in enumerate(self.by_year()):
            now = caught_in == i
            catches[now] = numbers[age[now]] * fish.caught[season[now], age[now]]
            for when in np.unique(moments[seen_in == i], axis=0):
                now = (seen_in == i) & (moments == when).all(axis=1)
                alive = numbers * fish.alive(int(when[0]), when[1])
                surveys[now] = self.stock.seen_per_fish[now] @ alive
        return np.concatenate([catches, surveys * q[seen["series"].factorize()[0]]])


def median_recruitment(stock: Stock, values: Values, ssb: Floats) -> Floats:
    height, scale = CURVES[curve := stock.options.recruitment]
    return values[height] * share_of_height(curve, ssb / (values[scale] if scale else 1))


def recruitment_deviations(stock: Stock, values: Values, ssb: Floats, recruits: Floats) -> Floats:
    """From the curve, on the log scale, in each year whose parents the model has."""
    parents = ssb[: len(ssb) - stock.lag]
    return np.log(recruits[stock.lag :] / median_recruitment(stock, values, parents))
