"""Predators and prey through time. The Stan functions take every step."""

from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Bools, Floats, Ints
from sandlance.errors import InputError
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.multispecies import stan
from sandlance.models.multispecies.config import MultispeciesConfig
from sandlance.models.multispecies.data import EcosystemData, ScenarioInputs, typical_year

#: The largest share of a cohort that predators can take in a projected month.
MAX_SHARE_EATEN = 0.95


@dataclass(frozen=True)
class Trajectory:
    """One run. The first axis is the month; fish are in millions."""

    whales: Floats
    need: Floats  #: Kcal, by predator.
    tonnes: Floats  #: Eaten, by predator and prey group.
    numbers: Floats
    catch: Floats
    eaten: Floats
    residual: Floats  #: Other natural deaths. Below zero in a flagged month of an assessed year.
    flagged: Bools  #: Where the predators' rate exceeds the assessment's M.


class Ecosystem(EcosystemData):
    """The data with their dynamics. Building one raises any InputError about either."""

    def __init__(self, config: MultispeciesConfig, tables: Tables) -> None:
        super().__init__(config, tables)
        self.notes = list(self.prey.notes)
        #: Millions of fish by month of the assessed years, and in the January that follows.
        self.numbers = self._assessed_numbers()
        self.notes += self.predators.notes
        self.scenarios = self.read_scenarios(config)
        for name, scenario in self.scenarios.items():
            self._check_catches(name, scenario)

    def available(self, overlap: Floats | None = None) -> Floats:
        """Biomass times overlap, by month of the assessed years, predator and prey group."""
        overlap = self.overlap if overlap is None else overlap
        return self._available_biomass(self.numbers[:-1], overlap)

    def check_food(self, preference: Floats) -> None:
        """Refuse a month in which a predator feeds but has nothing to eat."""
        suitable = (
            (self.available() * preference).sum(axis=2).reshape(-1, *self.predators.presence.shape)
        )
        for year, month, p in np.argwhere((suitable == 0) & (self.predators.presence > 0)):
            source = self.tables.get("overlap") or self.tables["distribution"]
            raise source.error(
                f"in month {month + 1} of {self.years[year]}, {self.predators.names[p]} overlaps "
                "no prey that it eats, so the shares of its diet cannot sum to one. Raise an "
                "overlap or a preference above zero, or take that month out of data.presence."
            )

    def whales(self, scenario: ScenarioInputs, scale: Floats | float = 1.0) -> Floats:
        return stan.call(
            "whale_numbers",
            start=scenario.stocks.abundance * scale,
            K=scenario.stocks.K * scale,
            MSYR=scenario.stocks.MSYR,
            z=float(self.options.shape),
            births=self.predators.births,
            catches=scenario.catches,
        )

    def need(self, whales: Floats) -> Floats:
        presence = np.tile(self.predators.presence, (len(self.years), 1))
        return stan.call(
            "energy_needed", numbers=whales, migration=presence, ration=self.predators.ration
        )

    def tonnes(self, need: Floats, suitable: Floats) -> Floats:
        """What is eaten, by month, predator and prey group, in the months of `suitable`."""
        return stan.call(
            "tonnes_eaten",
            need=need[: len(suitable)].ravel(),
            suitable_biomass=suitable.reshape(-1, len(self.groups)),
            energy=self.prey.energy,
        ).reshape(suitable.shape)

    def fish_eaten(self, tonnes: Floats) -> Floats:
        """Millions, by month and fish group."""
        return tonnes.sum(axis=1)[:, : self.groups.n_fish] / self.weight[: len(tonnes)]

    def natural_deaths(self) -> Floats:
        """Millions that the assessments put down to M, by month and fish group."""
        M = np.broadcast_to(self.prey.M, self.prey.F.shape)
        return _baranov(self.numbers[:-1], M, M + self.prey.F)

    def run(
        self, scenario: ScenarioInputs, preference: Floats, scale: Floats | float = 1.0
    ) -> Trajectory:
        """Split the natural death of the assessed years, then project with the residual held."""
        prey, ahead = self.prey, (self.options.projection_years, 1)
        whales = self.whales(scenario, scale)
        need = self.need(whales)
        numbers, F = self.numbers[:-1], prey.F
        tonnes = self.tonnes(need, self.available() * preference)
        deaths = self.natural_deaths()
        share = np.divide(self.fish_eaten(tonnes), deaths, out=np.zeros_like(F), where=deaths > 0)
        predation = prey.M * share
        residual = prey.M - predation
        if self.options.projection_years:
            held = np.tile(_held_residual(np.where(numbers > 0, residual, 0)), ahead)
            future_F = np.tile(scenario.F, ahead)
            future, rate = stan.call(
                "projected_cohorts",
                start=self.numbers[-1],
                recruits=np.tile(typical_year(prey.recruits), ahead),
                other=held + future_F,
                ageing=prey.ageing,
                weight=prey.weight,
                constant=prey.constant,
                energy=prey.energy,
                need=need[self.assessed :],
                suitability=self.overlap * preference,
                max_share=MAX_SHARE_EATEN,
            )
            suitable = self._available_biomass(future, self.overlap) * preference
            tonnes = np.concatenate([tonnes, self.tonnes(need[self.assessed :], suitable)])
            numbers, F = np.vstack([numbers, future]), np.vstack([F, future_F])
            predation, residual = np.vstack([predation, rate]), np.vstack([residual, held])
        total = F + predation + residual
        catch, eaten, others = (
            _baranov(numbers, cause, total) for cause in (F, predation, residual)
        )
        return Trajectory(whales, need, tonnes, numbers, catch, eaten, others, predation > prey.M)

    def overeaten(self, trajectory: Trajectory) -> Ints:
        """The months and fish groups in which predators need more than they can take."""
        eaten = self.fish_eaten(trajectory.tonnes)
        return np.argwhere(eaten > MAX_SHARE_EATEN * trajectory.numbers)

    def when(self, month: int) -> str:
        return f"month {month % 12 + 1} of {self.years[month // 12]}"

    def _assessed_numbers(self) -> Floats:
        prey, repeat = self.prey, (self.groups.n_fish, 1)
        # January's numbers once a typical year has been repeated for longer than any fish lives.
        equilibrium = self._cohorts(
            np.zeros_like(prey.start),
            np.tile(typical_year(prey.recruits), repeat),
            np.tile(prey.M + typical_year(prey.F), repeat),
        )[-1]
        if (np.isnan(prey.start) & (equilibrium > 0)).any():
            self.notes.append(
                f"Fish born before {prey.years[0]} whose numbers are not given start in balance "
                "with the mean recruitment and fishing."
            )
        start = np.where(np.isnan(prey.start), equilibrium, prey.start)
        numbers = self._cohorts(start, prey.recruits, prey.M + prey.F)
        for group in np.flatnonzero(numbers[:-1].max(axis=0) == 0):
            raise self.tables["prey"].error(
                f"there is no {self.groups.labels[group]} in any assessed year. Give its numbers "
                "above zero, or leave them blank.",
                prey.table_rows[group],
            )
        return numbers

    def _cohorts(self, start: Floats, recruits: Floats, total: Floats) -> Floats:
        return stan.call(
            "cohort_numbers", start=start, recruits=recruits, total=total, ageing=self.prey.ageing
        )

    def _available_biomass(self, numbers: Floats, overlap: Floats) -> Floats:
        constant = np.tile(self.prey.constant, (len(numbers), 1))
        biomass = np.hstack([numbers * self.weight[: len(numbers)], constant])
        return biomass[:, None] * np.tile(overlap, (len(numbers) // 12, 1, 1))

    def _check_catches(self, name: str, scenario: ScenarioInputs) -> None:
        whales = self.whales(scenario)
        for month, p in np.argwhere((scenario.catches > 0) & (scenario.catches >= whales)):
            raise self._too_large(name, month, p, scenario.catches[month, p], whales[month, p])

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


def _held_residual(residual: Floats) -> Floats:
    """The residual rate of a projected year, by calendar month.

    No month can be below zero. What flagged months lack is taken from the others, so that the
    year's total stays, and with it the assessment's M for as long as the predators do not change.
    """
    typical = typical_year(residual)
    positive = np.maximum(typical, 0)
    return positive * np.maximum(typical.sum(axis=0), 0) / np.maximum(positive.sum(axis=0), 1e-250)


def _baranov(numbers: Floats, rate: Floats, total: Floats) -> Floats:
    return stan.call("baranov", numbers=numbers, rate=rate, total=total)
