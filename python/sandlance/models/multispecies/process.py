"""The whole system, checked and ready to run through the Stan functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sandlance.arrays import Bools, Floats, Ints
from sandlance.config.schema import bad_key
from sandlance.errors import InputError, suggest
from sandlance.models.base import Tables
from sandlance.models.multispecies import stan
from sandlance.models.multispecies.config import MultispeciesConfig, Scenario
from sandlance.models.multispecies.names import fill, predator_index, rows
from sandlance.models.multispecies.overlap import read_overlap
from sandlance.models.multispecies.predators import Stocks, read_predators, read_stocks
from sandlance.models.multispecies.prey import read_prey

#: The largest share of a cohort that predators can take in a projected month.
MOST = 0.95


@dataclass(frozen=True)
class Plan:
    """One scenario, in numbers."""

    stocks: Stocks
    catches: Floats  #: Predators taken, by month of all years.
    F: Floats  #: By calendar month of a projected year.


@dataclass(frozen=True)
class Outcome:
    """One run. The first axis is the month; fish are in millions."""

    whales: Floats
    need: Floats  #: Kcal, by predator.
    tonnes: Floats  #: Eaten, by predator and prey group.
    numbers: Floats
    catch: Floats
    eaten: Floats
    residual: Floats  #: Other natural deaths. Below zero in a flagged month of an assessed year.
    flagged: Bools  #: Where the predators' rate exceeds the assessment's M.


class Ecosystem:
    """Predators, prey and scenarios. Building one raises any InputError about them."""

    def __init__(self, config: MultispeciesConfig, tables: Tables) -> None:
        self.tables, self.options = tables, config.options
        self.prey = read_prey(config.fish, tables)
        self.groups = self.prey.groups
        self.predators = read_predators(tables, self.prey.years)
        for name in set(self.predators.names) & set(self.groups.prey):
            raise tables["predators"].error(f"{name} is a prey too. Give the two different names.")
        self.overlap = read_overlap(tables, self.predators, self.groups)
        self.notes = [*self.prey.notes, *self.predators.notes]
        self.assessed = 12 * len(self.prey.years)  #: The months that the assessments cover.
        last = self.prey.years[-1] + self.options.projection_years
        self.years: Ints = np.arange(self.prey.years[0], last + 1)
        self.weight = np.tile(self.prey.weight, (len(self.years), 1))
        if "base" in config.scenarios:
            raise bad_key(
                "scenarios.base", "this name is taken by the case with no change. Use another."
            )
        scenarios = {"base": Scenario(), **config.scenarios}
        self.plans = {name: self._plan(name, scenario) for name, scenario in scenarios.items()}
        for name, plan in self.plans.items():
            self._check_catches(name, plan)

    def given_preferences(self) -> Floats:
        """The table of preferences, by predator and prey group. NaN for a predator with no row."""
        values = np.full((len(self.predators.names), len(self.groups)), np.nan)
        if table := self.tables.get("preferences"):
            for row, entry in rows(table):
                p = predator_index(table, row, entry.predator, self.predators.names)
                chosen = self.groups.select(table, row, entry.prey, entry.age)
                fill(values, (p, chosen), entry.preference, table, row)
            for p, g in np.argwhere(np.isnan(values) & np.isfinite(values).any(axis=1)[:, None]):
                raise table.error(
                    f"{self.predators.names[p]} has no preference for {self.groups.labels[g]}. "
                    "Add it, as 0 if it is never eaten."
                )
        return values

    def available(self, overlap: Floats | None = None) -> Floats:
        """Biomass times overlap, by month of the assessed years, predator and prey group."""
        overlap = self.overlap if overlap is None else overlap
        return self._within_reach(self.prey.numbers[:-1], overlap)

    def check_food(self, preference: Floats) -> None:
        """Refuse a month in which a predator feeds but has nothing to eat."""
        offered = (
            (self.available() * preference).sum(axis=2).reshape(-1, *self.predators.presence.shape)
        )
        for year, month, p in np.argwhere((offered == 0) & (self.predators.presence > 0)):
            source = self.tables.get("overlap") or self.tables["distribution"]
            raise source.error(
                f"in month {month + 1} of {self.years[year]}, {self.predators.names[p]} overlaps "
                "no prey that it eats, so the shares of its diet cannot sum to one. Raise an "
                "overlap or a preference above zero, or take that month out of data.presence."
            )

    def whales(self, plan: Plan, scale: Floats | float = 1.0) -> Floats:
        return stan.call(
            "whale_numbers",
            start=plan.stocks.abundance * scale,
            K=plan.stocks.K * scale,
            MSYR=plan.stocks.MSYR,
            z=float(self.options.shape),
            births=self.predators.births,
            catches=plan.catches,
        )

    def need(self, whales: Floats) -> Floats:
        presence = np.tile(self.predators.presence, (len(self.years), 1))
        return stan.call(
            "energy_needed", numbers=whales, presence=presence, ration=self.predators.ration
        )

    def tonnes(self, need: Floats, offered: Floats) -> Floats:
        """What is eaten, by month, predator and prey group, in the months of `offered`."""
        return stan.call(
            "tonnes_eaten",
            need=need[: len(offered)].ravel(),
            offered=offered.reshape(-1, len(self.groups)),
            energy=self.prey.energy,
        ).reshape(offered.shape)

    def fish_eaten(self, tonnes: Floats) -> Floats:
        """Millions, by month and fish group."""
        return tonnes.sum(axis=1)[:, : self.groups.n_fish] / self.weight[: len(tonnes)]

    def natural_deaths(self) -> Floats:
        """Millions that the assessments put down to M, by month and fish group."""
        M = np.broadcast_to(self.prey.M, self.prey.F.shape)
        return _baranov(self.prey.numbers[:-1], M, M + self.prey.F)

    def run(self, plan: Plan, preference: Floats, scale: Floats | float = 1.0) -> Outcome:
        """Split the natural death of the assessed years, then project with the residual held."""
        prey, ahead = self.prey, (self.options.projection_years, 1)
        whales = self.whales(plan, scale)
        need = self.need(whales)
        numbers, F = prey.numbers[:-1], prey.F
        tonnes = self.tonnes(need, self.available() * preference)
        deaths = self.natural_deaths()
        share = np.divide(self.fish_eaten(tonnes), deaths, out=np.zeros_like(F), where=deaths > 0)
        predation = prey.M * share
        residual = prey.M - predation
        if self.options.projection_years:
            held = np.tile(_held_residual(np.where(numbers > 0, residual, 0)), ahead)
            future_F = np.tile(plan.F, ahead)
            future, rate = stan.call(
                "preyed_cohorts",
                start=prey.numbers[-1],
                recruits=np.tile(_typical_year(prey.recruits), ahead),
                other=held + future_F,
                ageing=prey.ageing,
                weight=prey.weight,
                constant=prey.constant,
                energy=prey.energy,
                need=need[self.assessed :],
                appeal=self.overlap * preference,
                most=MOST,
            )
            offered = self._within_reach(future, self.overlap) * preference
            tonnes = np.concatenate([tonnes, self.tonnes(need[self.assessed :], offered)])
            numbers, F = np.vstack([numbers, future]), np.vstack([F, future_F])
            predation, residual = np.vstack([predation, rate]), np.vstack([residual, held])
        total = F + predation + residual
        catch, eaten, others = (
            _baranov(numbers, cause, total) for cause in (F, predation, residual)
        )
        return Outcome(whales, need, tonnes, numbers, catch, eaten, others, predation > prey.M)

    def overeaten(self, outcome: Outcome) -> Ints:
        """The months and fish groups in which predators need more than MOST of the fish."""
        return np.argwhere(self.fish_eaten(outcome.tonnes) > MOST * outcome.numbers)

    def when(self, month: int) -> str:
        return f"month {month % 12 + 1} of {self.years[month // 12]}"

    def _within_reach(self, numbers: Floats, overlap: Floats) -> Floats:
        constant = np.tile(self.prey.constant, (len(numbers), 1))
        biomass = np.hstack([numbers * self.weight[: len(numbers)], constant])
        return biomass[:, None] * np.tile(overlap, (len(numbers) // 12, 1, 1))

    def _plan(self, name: str, scenario: Scenario) -> Plan:
        key, predators = f"scenarios.{name}", self.predators
        if name != "base" and not (
            scenario.catch or scenario.F_multiplier or scenario.MSYR is not None
        ):
            raise bad_key(key, "it changes nothing. Give it catch, F_multiplier or MSYR.")
        if (scenario.catch or scenario.F_multiplier) and not self.options.projection_years:
            raise bad_key(
                key, "it acts on the projected years. Raise options.projection_years above 0."
            )
        rates, rates_key = self._rates("options.MSYR", self.options.MSYR, np.nan), "options.MSYR"
        if scenario.MSYR is not None:
            rates, rates_key = self._rates(f"{key}.MSYR", scenario.MSYR, rates), f"{key}.MSYR"
        later = predators.by_name(f"{key}.catch", scenario.catch, predators.catch[-1])
        yearly = np.vstack([predators.catch, np.tile(later, (self.options.projection_years, 1))])
        F = _typical_year(self.prey.F)
        for fish, multiplier in scenario.F_multiplier.items():
            if fish not in self.groups.fish:
                hint = suggest(fish, self.groups.fish)
                raise bad_key(
                    f"{key}.F_multiplier.{fish}", f"no prey with ages has this name. {hint}"
                )
            ages = self.groups.of(fish)[: self.groups.n_fish]
            if not F[:, ages].any():
                raise bad_key(
                    f"{key}.F_multiplier.{fish}",
                    "it has no F to multiply. Give its rates in data.fishing.",
                )
            F[:, ages] *= multiplier
        return Plan(
            read_stocks(self.tables["stocks"], predators, rates, rates_key),
            (yearly[:, None] * predators.hunting).reshape(-1, len(later)),
            F,
        )

    def _rates(self, key: str, given: Any, default: Floats | float) -> Floats:
        names = self.predators.names
        named = given if isinstance(given, dict) else dict.fromkeys(names, given)
        rates = self.predators.by_name(key, named, np.broadcast_to(default, len(names)))
        for p in np.flatnonzero(np.isnan(rates)):
            raise bad_key(key, f"it has no rate for {names[p]}. Add one.")
        return rates

    def _check_catches(self, name: str, plan: Plan) -> None:
        whales = self.whales(plan)
        for month, p in np.argwhere((plan.catches > 0) & (plan.catches >= whales)):
            raise self._too_large(name, month, p, plan.catches[month, p], whales[month, p])

    def _too_large(self, name: str, month: int, p: int, catch: float, stock: float) -> InputError:
        predator, year = self.predators.names[p], self.years[month // 12]
        found = (
            f"a catch of {catch:,.0f} {predator} in {year} is larger than the stock, {stock:,.0f}."
        )
        if month < self.assessed:
            table = self.tables["catch"]
            row = table.frame.index[
                (table.frame["predator"] == predator) & (table.frame["year"] == year)
            ]
            return table.error(f"{found} Correct the catch, or the stock's abundance.", row[0])
        if name == "base":
            fix = "The last year's catch is carried on. Project fewer years."
            return bad_key("options.projection_years", f"{found} {fix}")
        return bad_key(f"scenarios.{name}", f"{found} Lower the catch, or project fewer years.")


def _typical_year(monthly: Floats) -> Floats:
    """The mean over years of each calendar month."""
    return monthly.reshape(-1, 12, monthly.shape[1]).mean(axis=0)


def _held_residual(residual: Floats) -> Floats:
    """The residual rate of a projected year, by calendar month.

    No month can be below zero. What flagged months lack is taken from the others, so that the
    year's total stays, and with it the assessment's M for as long as the predators do not change.
    """
    typical = _typical_year(residual)
    positive = np.maximum(typical, 0)
    return positive * np.maximum(typical.sum(axis=0), 0) / np.maximum(positive.sum(axis=0), 1e-250)


def _baranov(numbers: Floats, rate: Floats, total: Floats) -> Floats:
    return stan.call("baranov", numbers=numbers, rate=rate, total=total)
