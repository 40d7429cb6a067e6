"""The stock of stan/age_length.stan, carried from year to year in NumPy."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import expit, softmax

from sandlance.arrays import Floats
from sandlance.config.projection import MAX_RATE
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.equilibrium import MSY, Equilibrium
from sandlance.models.age_length.fleet import TRACE, Fleet, each_group, total
from sandlance.models.age_length.growth import growth_matrix
from sandlance.models.process import RECENT_YEARS, Fishery, Noise, State, flat, flat_values, forward
from sandlance.models.years import spans
from sandlance.results.summary import rounded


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
        self._last_age = int(design.grid.ages[-1]) if design.periods("age") else 1
        lengths = design.grid.midpoints[:, None]
        self._calf = softmax(-0.5 * ((lengths - values["calf_length"]) / values["calf_sd"]) ** 2, 0)
        self._maturity = expit(values["maturity_alpha"] * (lengths - values["maturity_l50"]))
        growth = growth_matrix(design.grid, values["L_inf"], values["k"], values["beta"])
        self._half_year = np.exp(-values["M"] / 2) * growth

        known = ~np.isnan(design.yearly_catch)
        self.past_catch = design.yearly_catch[known]
        self._catches = dict(zip(design.years[known], design.catches[known], strict=True))
        self._recent_fished_years = design.years[design.yearly_catch > 0][-RECENT_YEARS:]
        self._prey = dict(zip(design.years, design.prey, strict=True))
        self._recent_prey = design.prey[-RECENT_YEARS:].mean()
        self._next_year = int(design.years[-1]) + 1

    def start(self, noise: Noise) -> State:
        """`initial_depletion` of K, with the ages and lengths of an unfished stock."""
        values, whales = self._values, self._equilibrium.unfished_per_calf()[:, 1:].sum(axis=0)
        whales *= values["initial_depletion"] * values["K"] / total(whales)
        return _state(values["initial_share"] * whales, (1 - values["initial_share"]) * whales)

    def step(self, state: State, year: int, rate: Floats | float, noise: Floats) -> State:
        fleet, catch = self._fleet(year), rate * self.biomass(state)
        inside, outside = self._in_spring(state, year)
        if year not in self._catches:  # a recorded catch may fall short, group by group, as in Stan
            catch = np.minimum(catch, fleet.largest_catch(inside))
        inside = self._survivors(fleet.after_catch(inside, 0, catch))
        leaving = fleet.leaving * inside
        inside, outside = inside - leaving, self._survivors(outside) + leaving
        inside = fleet.after_catch(inside, 1, catch)
        return _state(self._survivors(_older(inside)), self._survivors(_older(outside)))

    def observe(self, state: State) -> dict[str, Floats]:
        """With the recent prey."""
        return self.observe_in(state, self._next_year, 0.0)

    def observe_in(self, state: State, year: int, rate: Floats | float) -> dict[str, Floats]:
        """Surveys follow the spring migration, and come before the catch."""
        abundance, inside = state[:2]
        arriving = self._arriving(year) * (abundance - inside)
        by_area = {"inside": inside + arriving, "outside": abundance - inside - arriving}
        areas = self._design.surveys.groupby("series")["area"].first()
        return {str(series): by_area[area] for series, area in areas.items()}

    def fishing(self, state: State, year: int) -> Floats:
        catch = self._catches[year].sum() if year in self._catches else np.nan
        return catch / (self.biomass(state) + TRACE)

    def catch_at(self, state: State, year: int, rate: Floats | float) -> Floats:
        return self.take(state, year, rate * self.biomass(state))[0]

    def take(self, state: State, year: int, wanted: Floats | float) -> tuple[Floats, Floats]:
        inside, _ = self._in_spring(state, year)
        abundance = self.biomass(state)
        most = np.minimum(self._fleet(year).largest_catch(inside), MAX_RATE * abundance)
        catch = np.minimum(wanted, most)
        return catch, catch / (abundance + TRACE)

    def reference_points(self) -> dict[str, Floats]:
        """For the recent fleet and prey. MSYR and MSYL hold only for a catch that falls evenly."""
        catch, B_MSY = self._msy.catch, self.biomass(self.at_msy())
        return {
            "F_MSY": catch / (B_MSY + TRACE),
            "MSY": catch,
            "B_MSY": B_MSY,
            "B_0": self._values["K"],
        }

    def at_msy(self) -> State:
        return _state(*self._msy.whales[:, 1:])

    def history(self) -> State:
        """The two totals in each year of the data, with the last year's groups beside them.

        Every year's groups would take a gigabyte where ages are kept apart, and nothing reads them.
        """
        totals, years = [], self._design.years
        for state, _ in forward(self, self.start(_no_noise), years, self.fishing, _no_noise):
            totals.append(state[:2])
        abundance, inside = np.swapaxes(totals, 0, 1)
        return (abundance, inside, *(np.broadcast_to(x, abundance.shape) for x in state[2:]))

    @property
    def assumptions(self) -> list[str]:  # type: ignore[override]
        design, (spring, autumn) = self._design, self._recent_fleet.split
        points, held = self.reference_points(), self._msy.held.sum()
        seasons = (
            f"is {spring:.0%} in spring and {autumn:.0%} in autumn, as in "
            f"{spans(self._recent_fished_years)}"
            if len(self._recent_fished_years)
            else "is all in spring, for no year has had one"
        )
        found = [
            "The stock is the number of whales aged 1 and over in both areas, and its unfished "
            "level is K. A fishing rate is the year's catch over that number. A limit on that "
            "stock does not protect the whales of the fished area, which a quota could empty.",
            f"A year's catch {seasons}. It comes from the fished area, with the selectivity of "
            f"{design.years[-1]}. No catch or rate takes more than {MAX_RATE:.0%} of the most "
            "selected whales there in a season.",
        ]
        if design.options.migration == "prey":
            found.append(
                f"The prey index stays at its mean of {spans(design.years[-RECENT_YEARS:])}, which "
                f"is {self._recent_prey:.0%} of its highest value. It sets how many whales come "
                "within the fleet's reach, and changes neither births nor natural deaths."
            )
        found.append(
            f"For this fleet the median MSY is {rounded(np.median(points['MSY']))} whales a year, "
            f"F_MSY is {rounded(np.median(points['F_MSY']))}, and B_MSY is "
            f"{np.median(points['B_MSY'] / points['B_0']):.0%} of K. The fit's MSY, MSYR and MSYL "
            "are for a catch that falls evenly on the whole stock."
        )
        if held:
            found.append(
                f"In {held} of {len(points['MSY'])} draws, too few whales come within reach for "
                "the yield to peak. Their F_MSY is the highest rate that the fleet can keep up."
            )
        return found

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        arriving = self._arriving(self._next_year)
        return Equilibrium(
            self._values, self._recent_fleet, self._calf, self._maturity, arriving, self._last_age
        )

    @cached_property
    def _msy(self) -> MSY:
        return self._equilibrium.at_msy()

    @cached_property
    def _fleets(self) -> dict[int, Fleet]:
        """By the first year of each period, with the recent split between the seasons."""
        recent = [self._catches[year] for year in self._recent_fished_years] or [[1.0, 0.0]]
        split, draws = np.sum(recent, axis=0) / np.sum(recent), self._draws
        found = {}
        for period, shape in self._design.curves.items():
            by_length, by_age = flat(draws["selectivity"].sel(period=period)), np.ones((1, 1, 1))
            if shape == "age":
                by_age = flat(draws["age_selectivity"].sel(age_period=period))[:, None]
            found[period] = Fleet(
                by_length, by_age, split, self._half_year, self._values["m_autumn"]
            )
        return found

    @property
    def _recent_fleet(self) -> Fleet:
        return self._fleet(self._next_year)

    def _fleet(self, year: int) -> Fleet:
        """A year that had a catch has its own split."""
        fleet = self._fleets[max(period for period in self._fleets if period <= year)]
        by_season = self._catches.get(year, np.zeros(2))
        return replace(fleet, split=by_season / by_season.sum()) if by_season.any() else fleet

    def _survivors(self, whales: Floats) -> Floats:
        """After half a year of natural death and growth."""
        return np.einsum("ijd,...jd->...id", self._half_year, whales)

    def _arriving(self, year: int) -> Floats:
        """The share of the whales outside that move in, in spring."""
        return self._prey.get(year, self._recent_prey) * self._values["m"]

    def _in_spring(self, state: State, year: int) -> tuple[Floats, Floats]:
        """The whales inside and outside, from age 0, after births and the spring migration."""
        values, groups = self._values, np.stack(state[2:], axis=-2)
        groups = groups.reshape(*groups.shape[:-2], 2, self._last_age, *self._calf.shape)
        inside, outside = np.moveaxis(groups, -4, 0)
        crowding = (self.biomass(state) / values["K"] + TRACE) ** values["z"]
        births = values["B"] / 2 * np.maximum(1 + values["A"] * (1 - crowding), 0)
        calves = each_group(births * total(self._maturity * (inside + outside))) * self._calf
        inside = np.concatenate([np.zeros_like(calves), inside], axis=-3)
        outside = np.concatenate([calves, outside], axis=-3)
        arriving = self._arriving(year) * outside
        return inside + arriving, outside - arriving


def _no_noise() -> Floats:
    return np.zeros((1, 1))


def _state(inside: Floats, outside: Floats) -> State:
    groups = np.concatenate([inside, outside], axis=-3)
    groups = groups.reshape(*groups.shape[:-3], -1, groups.shape[-1])
    return (groups.sum(axis=-2), total(inside), *np.moveaxis(groups, -2, 0))


def _older(whales: Floats) -> Floats:
    """From age 1: the calves are now yearlings, and the last two ages are one."""
    older = whales[..., :-1, :, :].copy()
    older[..., -1, :, :] += whales[..., -1, :, :]
    return older
