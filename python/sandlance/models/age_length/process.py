"""The stock of stan/age_length.stan, carried from year to year in NumPy."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

import numpy as np
import xarray as xr
from scipy.special import expit, softmax

from sandlance.arrays import Floats
from sandlance.config.projection import MAX_RATE
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.growth import growth_matrix
from sandlance.models.age_length.results import reference_points
from sandlance.models.process import RECENT_YEARS, Fishery, Noise, State, flat, flat_values, forward
from sandlance.models.years import spans
from sandlance.results.summary import rounded

#: Keeps the births and the catch of an empty stock finite.
_TRACE = 1e-30
#: A whale stock under a constant fishing rate has come to rest after this many years.
_YEARS_TO_REST = 400


@dataclass(frozen=True)
class _Selectivity:
    """One period's. Either part is 1 throughout."""

    by_length: Floats  #: (length, draw).
    by_age: Floats  #: (age, 1, draw), from age 0.

    @cached_property
    def by_group(self) -> Floats:
        return self.by_age * self.by_length

    def escaping(self, inside: Floats, catch: Floats) -> Floats:
        """What a catch leaves. It takes at most 95% of a length group's harvestable whales."""
        share = _each_group(catch / (_total(self.by_group * inside) + _TRACE))
        return inside * (1 - np.minimum(share * self.by_length, MAX_RATE) * self.by_age)


class AgeLengthProcess(Fishery):
    """The fishing rate is a year's catch over the whales aged 1 and over, in both areas.

    The state holds those whales before the spring migration: their number, the number inside, and
    then the number in each area, age and length group. The year's calves follow from them. Ages
    are pooled unless some period's selectivity is by age, for nothing else depends on age.

    An area's whales are (..., age, length, draw). The last age holds all older whales.
    """

    stock = "abundance (ages 1+)"
    unit = "whales"
    has_error = False
    max_rate_text = f"a season's catch took {MAX_RATE:.0%} of the most selected whales inside"

    def __init__(self, design: Design, draws: xr.Dataset) -> None:
        self._design, self._draws = design, draws
        self._values = values = flat_values(draws.drop_dims(set(draws.dims) - {"chain", "draw"}))
        self._ages = int(design.grid.ages[-1]) if design.periods("age") else 1
        lengths = design.grid.midpoints[:, None]
        self._calf = softmax(-0.5 * ((lengths - values["calf_length"]) / values["calf_sd"]) ** 2, 0)
        self._maturity = expit(values["maturity_alpha"] * (lengths - values["maturity_l50"]))
        self._catches = {
            year: by_season
            for year, by_season, total in zip(
                design.years, design.catches, design.yearly_catch, strict=True
            )
            if not np.isnan(total)
        }
        self._prey = dict(zip(design.years, design.prey, strict=True))
        self._recent_prey = design.prey[-RECENT_YEARS:].mean()
        fished = [year for year, by_season in self._catches.items() if by_season.any()]
        self._recent_fished_years = fished[-RECENT_YEARS:]
        recent = [self._catches[year] for year in self._recent_fished_years] or [[1.0, 0.0]]
        self._recent_split = np.sum(recent, axis=0) / np.sum(recent)
        self.past_catch = np.array([by_season.sum() for by_season in self._catches.values()])
        self.assumptions = self._assumptions()

    def start(self, noise: Noise) -> State:
        """`initial_depletion` of K, with the ages and lengths of an unfished stock."""
        values, cohorts = self._values, [self._calf[None]]
        for _ in range(self._ages):
            cohorts.append(self._survivors(self._survivors(cohorts[-1])))
        half_year = np.ascontiguousarray(np.moveaxis(self._half_year, -1, 0))
        loss = np.eye(len(self._calf)) - half_year @ half_year
        cohorts[-1] = np.linalg.solve(loss, cohorts[-1].T).T
        whales = np.concatenate(cohorts[1:])
        whales *= values["initial_depletion"] * values["K"] / _total(whales)
        return _state(values["initial_share"] * whales, (1 - values["initial_share"]) * whales)

    def step(self, state: State, year: int, rate: Floats | float, noise: Floats) -> State:
        selectivity, catch = self._selectivity(year), rate * self.biomass(state)
        inside, outside = self._in_spring(state, year)
        if year not in self._catches:
            catch = np.minimum(catch, self._largest_catch(inside, year))
        spring, autumn = self._split(year)
        inside = self._survivors(selectivity.escaping(inside, spring * catch))
        leaving = self._values["m_autumn"] * inside
        inside, outside = inside - leaving, self._survivors(outside) + leaving
        inside = selectivity.escaping(inside, autumn * catch)
        return _state(self._survivors(_older(inside)), self._survivors(_older(outside)))

    def observe(self, state: State) -> dict[str, Floats]:
        """With the recent prey."""
        return self.observe_in(state, int(self._design.years[-1]) + 1, 0.0)

    def observe_in(self, state: State, year: int, rate: Floats | float) -> dict[str, Floats]:
        """Surveys follow the spring migration, and come before the catch."""
        abundance, inside = state[:2]
        outside = (1 - self._arriving(year)) * (abundance - inside)
        by_area = {"inside": abundance - outside, "outside": outside}
        areas = self._design.surveys.groupby("series")["area"].first()
        return {str(series): by_area[area] for series, area in areas.items()}

    def fishing(self, state: State, year: int) -> Floats:
        catch = self._catches[year].sum() if year in self._catches else np.nan
        return catch / (self.biomass(state) + _TRACE)

    def catch_at(self, state: State, year: int, rate: Floats | float) -> Floats:
        return self.take(state, year, rate * self.biomass(state))[0]

    def take(self, state: State, year: int, wanted: Floats | float) -> tuple[Floats, Floats]:
        inside, _ = self._in_spring(state, year)
        catch = np.minimum(wanted, self._largest_catch(inside, year))
        return catch, catch / (self.biomass(state) + _TRACE)

    def reference_points(self) -> dict[str, Floats]:
        return flat_values(reference_points(self._draws))

    def at_msy(self) -> State:
        """The fleet's catch does not fall evenly on ages 1+, so this is not exactly at B_MSY."""
        years, rate = count(int(self._design.years[-1]) + 1), self._values["MSYR"]
        path = forward(self, self.start(_no_noise), years, lambda state, year: rate, _no_noise)
        return next(islice(path, _YEARS_TO_REST, None))[0]

    def history(self) -> State:
        """The two totals in each year of the data, with the last year's groups beside them.

        Every year's groups would take a gigabyte where ages are kept apart, and nothing reads them.
        """
        totals = []
        years = self._design.years
        for state, _ in forward(self, self.start(_no_noise), years, self.fishing, _no_noise):
            totals.append(state[:2])
        abundance, inside = np.swapaxes(totals, 0, 1)
        return (abundance, inside, *(np.broadcast_to(x, abundance.shape) for x in state[2:]))

    @cached_property
    def _half_year(self) -> Floats:
        """Natural death and growth in one step, as (to, from, draw)."""
        values = self._values
        growth = growth_matrix(self._design.grid, values["L_inf"], values["k"], values["beta"])
        return np.exp(-values["M"] / 2) * growth

    def _survivors(self, whales: Floats) -> Floats:
        return np.einsum("ijd,...jd->...id", self._half_year, whales)

    @cached_property
    def _curves(self) -> dict[int, _Selectivity]:
        draws = self._draws
        return {
            period: _Selectivity(
                flat(draws["selectivity"].sel(period=period)),
                flat(draws["age_selectivity"].sel(age_period=period))[:, None]
                if shape == "age"
                else np.ones((1, 1, 1)),
            )
            for period, shape in self._design.curves.items()
        }

    def _selectivity(self, year: int) -> _Selectivity:
        return self._curves[max(period for period in self._curves if period <= year)]

    def _split(self, year: int) -> Floats:
        """The share of a year's catch that each season takes."""
        by_season = self._catches.get(year, np.zeros(2))
        return by_season / by_season.sum() if by_season.any() else self._recent_split

    def _arriving(self, year: int) -> Floats:
        """The share of the whales outside that move in, in spring."""
        return self._prey.get(year, self._recent_prey) * self._values["m"]

    def _in_spring(self, state: State, year: int) -> tuple[Floats, Floats]:
        """The whales inside and outside, from age 0, after births and the spring migration."""
        values, groups = self._values, np.stack(state[2:], axis=-2)
        groups = groups.reshape(*groups.shape[:-2], 2, self._ages, *self._calf.shape)
        inside, outside = np.moveaxis(groups, -4, 0)
        crowding = (self.biomass(state) / values["K"] + _TRACE) ** values["z"]
        births = values["B"] / 2 * np.maximum(1 + values["A"] * (1 - crowding), 0)
        calves = births * _total(self._maturity * (inside + outside))
        newborn = _each_group(calves) * self._calf
        inside = np.concatenate([np.zeros_like(newborn), inside], axis=-3)
        outside = np.concatenate([newborn, outside], axis=-3)
        arriving = self._arriving(year) * outside
        return inside + arriving, outside - arriving

    def _largest_catch(self, inside: Floats, year: int) -> Floats:
        """The catch at which a season takes 95% of some group, from the whales inside in spring."""
        selectivity, (spring, autumn) = self._selectivity(year), self._split(year)
        selected, most = selectivity.by_group, MAX_RATE / selectivity.by_length.max(axis=0)
        # What a whale that escapes in spring adds to the harvestable number in autumn.
        later = (1 - self._values["m_autumn"]) * np.einsum(
            "ijd,aid->ajd", self._half_year, selected
        )
        harvestable = _total(selected * inside) + _TRACE
        in_autumn = _total(later * inside) + _TRACE
        lost_per_catch = spring * _total(later * selected * inside) / harvestable
        # Each season can take `most` times its harvestable number.
        return most / np.maximum(spring / harvestable, (autumn + most * lost_per_catch) / in_autumn)

    def _assumptions(self) -> list[str]:
        design, (spring, autumn) = self._design, self._recent_split
        seasons = (
            f"is {spring:.0%} in spring and {autumn:.0%} in autumn, as in "
            f"{spans(self._recent_fished_years)}"
            if self._recent_fished_years
            else "is all in spring, for no year has had one"
        )
        found = [
            "The stock is the number of whales aged 1 and over in both areas, and its unfished "
            "level is K. A fishing rate is the year's catch over that number.",
            f"A year's catch {seasons}. It comes from the fished area, with the selectivity of "
            f"{design.years[-1]}. No catch or rate goes beyond {MAX_RATE:.0%} of the most selected "
            "whales there in a season.",
            "F_MSY is MSYR, and B_MSY is MSYL times K. They hold for a catch that falls evenly on "
            "the whole stock. The fleet's does not, so fishing at F_MSY need not lead to B_MSY.",
        ]
        if design.options.migration == "prey":
            found.append(
                f"The prey index stays at its mean of {spans(design.years[-RECENT_YEARS:])}, which "
                f"is {rounded(100 * self._recent_prey, 2)}% of its highest value. It sets how many "
                "whales come within the fleet's reach, and changes neither births nor deaths."
            )
        return found


def _no_noise() -> Floats:
    return np.zeros((1, 1))


def _total(whales: Floats) -> Floats:
    return whales.sum(axis=(-3, -2))


def _each_group(by_draw: Floats) -> Floats:
    return by_draw[..., None, None, :]


def _state(inside: Floats, outside: Floats) -> State:
    groups = np.concatenate([inside, outside], axis=-3)
    groups = groups.reshape(*groups.shape[:-3], -1, groups.shape[-1])
    return (groups.sum(axis=-2), _total(inside), *np.moveaxis(groups, -2, 0))


def _older(whales: Floats) -> Floats:
    """From age 1: the calves are now yearlings, and the last two ages are one."""
    older = whales[..., :-1, :, :].copy()
    older[..., -1, :, :] += whales[..., -1, :, :]
    return older
