"""The checked tables and scenarios, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.multispecies.config import MultispeciesConfig, Scenario
from sandlance.models.multispecies.names import fill, predator_index, rows
from sandlance.models.multispecies.overlap import read_overlap
from sandlance.models.multispecies.predators import Stocks, read_predators, read_stocks
from sandlance.models.multispecies.prey import read_prey


@dataclass(frozen=True)
class ScenarioInputs:
    """One scenario, in numbers."""

    stocks: Stocks
    catches: Floats  #: Predators taken, by month of all years.
    F: Floats  #: By calendar month of a projected year.


class EcosystemData:
    """Predators, prey and their overlap. Building one raises any InputError about them."""

    def __init__(self, config: MultispeciesConfig, tables: Tables) -> None:
        self.tables, self.options = tables, config.options
        self.prey = read_prey(config.fish, tables)
        self.groups = self.prey.groups
        self.predators = read_predators(tables, self.prey.years)
        for name in set(self.predators.names) & set(self.groups.prey):
            raise tables["predators"].error(f"{name} is a prey too. Give the two different names.")
        self.overlap = read_overlap(tables, self.predators, self.groups)
        self.assessed = 12 * len(self.prey.years)  #: The months that the assessments cover.
        last = self.prey.years[-1] + self.options.projection_years
        self.years: Ints = np.arange(self.prey.years[0], last + 1)
        self.weight = np.tile(self.prey.weight, (len(self.years), 1))

    def read_scenarios(self, config: MultispeciesConfig) -> dict[str, ScenarioInputs]:
        """The base case, and then the config's scenarios."""
        if "base" in config.scenarios:
            raise bad_key(
                "scenarios.base", "this name is taken by the case with no change. Use another."
            )
        configured = {"base": Scenario(), **config.scenarios}
        return {
            name: self._scenario_inputs(name, scenario) for name, scenario in configured.items()
        }

    def table_preferences(self) -> Floats:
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

    def _scenario_inputs(self, name: str, scenario: Scenario) -> ScenarioInputs:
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
        F = typical_year(self.prey.F)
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
        return ScenarioInputs(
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


def typical_year(monthly: Floats) -> Floats:
    """The mean over years of each calendar month."""
    return monthly.reshape(-1, 12, monthly.shape[1]).mean(axis=0)
