"""Estimating prey preferences from observed diets."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from sandlance.arrays import Bools, Floats
from sandlance.engines.base import Point
from sandlance.figures.base import Figure
from sandlance.keys import bad_key
from sandlance.models.base import Derived, Problem, Tables
from sandlance.models.multispecies.config import MultispeciesConfig
from sandlance.models.multispecies.diets import read_diets
from sandlance.models.multispecies.priors import DEFINITIONS, read_priors
from sandlance.models.multispecies.process import MAX_SHARE_EATEN, Ecosystem
from sandlance.models.multispecies.results import findings, flags, result_tables
from sandlance.models.multispecies.sampler import TUNING, scattered_start
from sandlance.models.process import flat
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run
from sandlance.results.summary import describe

#: How many posterior draws each scenario is run for.
_SCENARIO_DRAWS = 200


class DietProblem(Problem):
    program = "multispecies"
    tuning = TUNING
    definitions = DEFINITIONS

    def __init__(self, config: MultispeciesConfig, tables: Tables) -> None:
        self.system = system = Ecosystem(config, tables)
        if "diets" not in tables:
            raise bad_key(
                "data.diets", "is missing. Add observed diets, or use `sandlance simulate`."
            )
        self.diets = diets = read_diets(tables["diets"], system)
        self.priors = read_priors(config)
        self.parameters = ["preference", "concentration", "stock_scale", "predation_share"]
        self.trajectories = {}
        self.notes = list(system.notes)

        self.table_values = system.table_preferences()
        ratios = np.nan_to_num(self.table_values, nan=1)[diets.class_predator] * diets.in_class
        #: Which classes are eaten at all. Each of those has a parameter.
        self.free: Bools = ratios.max(axis=1) > 0
        self.within_class = ratios[self.free] / ratios[self.free].max(axis=1, keepdims=True)
        self.class_predator = np.array(diets.class_predator)[self.free]
        self.of_predator = 1.0 * (
            np.arange(len(system.predators.names))[:, None] == self.class_predator
        )
        self.fixed_preference = self._unsampled_preferences()
        self.possible = self._possible_shares()
        if self.of_predator.sum(axis=1).max() < 2:
            raise diets.table.error("no predator has two kinds of prey to choose from. Add rows.")
        self.data = self._stan_data()

    def preferences(self, class_preference: Floats) -> Floats:
        """By predator and prey group, from one value for each free class."""
        return self.fixed_preference + (self.of_predator * class_preference) @ self.within_class

    def start(self, rng: np.random.Generator) -> Point:
        even = self.diets.shares(self._tonnes(np.ones(len(self.class_predator))))[:, self.free]
        return scattered_start(
            self.diets.observed()[:, self.free], even, self.of_predator, self.priors, rng
        )

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        system, samples = self.system, self.diets.samples
        fish = system.groups.labels[: system.groups.n_fish]
        pairs = [f"{predator},{prey}" for predator, prey in self._pairs().to_numpy()]
        draws = {
            "preference": labelled(self._scaled(variables["class_preference"]), pair=pairs),
            "concentration": labelled(variables["concentration"]),
            "stock_scale": labelled(variables["stock_scale"], predator=system.predators.names),
            "predation_share": labelled(variables["predation_share"], fish=fish),
        }
        observations = pd.DataFrame(
            {
                "table": "diets",
                "series": samples["predator"],
                "year": samples["year"].fillna(system.prey.years[-1]),
                # A diet is many numbers. This one lets trials tell other samples from the same.
                "value": samples["stomachs"] * (self.diets.observed() ** 2).sum(axis=1),
            }
        )
        not_lognormal = np.full_like(variables["log_lik"], np.nan)
        return build_posterior(
            draws,
            log_prior=variables["lprior"],
            observations=observations,
            log_likelihood=variables["log_lik"],
            fitted=not_lognormal,
            log_sd=not_lognormal,
            rng=rng,
            replicated=self._replicated(variables, rng),
        )

    def _replicated(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> Floats:
        """The `value` of a new sample of each diet, in each draw."""
        concentration, found = variables["concentration"][..., None], []
        by_sample = np.split(variables["expected"], self.data["first_share"][1:-1] - 1, axis=-1)
        for expected, stomachs in zip(by_sample, self.diets.samples["stomachs"], strict=True):
            # Dirichlet shares are normalised gammas. These are logs, which no small shape makes 0.
            shape = concentration * expected
            logs = np.log(rng.gamma(shape + 1)) - rng.exponential(size=shape.shape) / shape
            size = max(round(stomachs), 1)
            shares = rng.multinomial(size, softmax(logs, axis=-1)) / size
            found.append(stomachs * (shares**2).sum(axis=-1))
        return np.stack(found, axis=-1)

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        system = self.system
        class_preference, scale, share = (
            flat(draws[name]).T for name in ("preference", "stock_scale", "predation_share")
        )
        chosen = rng.choice(
            len(class_preference), min(_SCENARIO_DRAWS, len(class_preference)), replace=False
        )
        # Stock sizes are independent of all else, so evenly spaced quantiles can stand for them.
        spaced = np.quantile(scale, (np.arange(len(chosen)) + 0.5) / len(chosen), axis=0)
        preferences = map(self.preferences, class_preference[chosen])
        cases = list(zip(preferences, rng.permuted(spaced, axis=0), strict=True))
        runs = {
            name: [system.run(scenario, *case) for case in cases]
            for name, scenario in system.scenarios.items()
        }
        central = self.preferences(np.median(class_preference, axis=0))
        tables = result_tables(system, runs, self.diets, central, share)
        given = (self.table_values[self.class_predator] * (self.within_class > 0)).max(axis=1)
        tables["preferences"] = pd.concat(
            [self._pairs().assign(given=self._scaled(given)), describe(class_preference)], axis=1
        )
        warnings = flags(system, tables)
        for name, trajectories in runs.items():
            if emptied := np.mean([not trajectory.whales.all() for trajectory in trajectories]):
                warnings.append(f"In {emptied:.1%} of draws, the catches of {name} empty a stock.")
        overeaten = [[len(system.overeaten(one)) > 0 for one in run] for run in runs.values()]
        if starved := np.any(overeaten, axis=0).mean():
            warnings.append(
                f"In {starved:.1%} of draws, predators need more than {MAX_SHARE_EATEN:.0%} of a "
                "cohort in one month. Projections let them take only that much."
            )
        headline = {
            f"predation_share[{label}]": f"Predators' share of natural death, {label}"
            for label in draws["fish"].to_numpy()
        }
        lines = [
            *findings(system, tables),
            "Tonnes are posterior means. The rest are medians, with 90% intervals.",
        ]
        return Derived(headline, tables=tables, findings=lines, warnings=warnings)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.multispecies.figures import figures  # slow to import

        return figures(run)

    def _scaled(self, class_preference: Floats) -> Floats:
        """So that each predator's classes sum to one."""
        same_predator = self.class_predator[:, None] == self.class_predator
        totals = np.where(same_predator, class_preference[..., None, :], 0).sum(axis=-1)
        return class_preference / totals

    def _pairs(self) -> pd.DataFrame:
        names = np.array(self.system.predators.names)[self.class_predator]
        return pd.DataFrame(
            {"predator": names, "prey_class": np.array(self.diets.labels)[self.free]}
        )

    def _tonnes(self, class_preference: Floats) -> Floats:
        system = self.system
        need = system.need(system.whales(system.scenarios["base"]))
        return system.tonnes(need, system.available() * self.preferences(class_preference))

    def _unsampled_preferences(self) -> Floats:
        """The table's values for predators with no diet sample, and zero for the others."""
        system, given = self.system, self.table_values.copy()
        for p, name in enumerate(system.predators.names):
            if p in self.diets.class_predator:
                named = self.diets.in_class[np.array(self.diets.class_predator) == p].any(axis=0)
                if unseen := list(np.array(system.groups.labels)[~named & (given[p] != 0)]):
                    self.notes.append(
                        f"No diet of {name} lists {', '.join(unseen)}, so it eats none."
                    )
                given[p] = 0
            elif np.isnan(given[p, 0]):
                raise self.diets.table.error(
                    f"{name} has no sample. Add one, or give its preferences."
                )
            else:
                self.notes.append(f"{name} has no diet sample, so its preferences stay as given.")
        return given

    def _possible_shares(self) -> Bools:
        """By sample and class: whether the model can put that class in that sample at all."""
        diets, ones = self.diets, np.ones(len(self.class_predator))
        self.system.check_food(self.preferences(ones))
        expected = diets.shares(self._tonnes(ones))
        impossible = (diets.frame["share"] > 0) & (diets.of_rows(expected) == 0)
        for row, entry in diets.frame[impossible].iterrows():
            why = (
                "they do not overlap then"
                if self.free[entry["prey_class"]]
                else "its preference is 0"
            )
            raise diets.table.error(
                f"{entry['predator']} ate {diets.labels[entry['prey_class']]}, but {why}. Raise "
                "that above zero, or correct this share.",
                row,
            )
        return expected > 0

    def _stan_data(self) -> dict[str, Any]:
        system, diets = self.system, self.diets
        prey, predators, scenario = system.prey, system.predators, system.scenarios["base"]
        n_months, yearly = system.assessed, (len(prey.years), 1)
        presence = np.tile(predators.presence, yearly)
        month, predator = np.nonzero(presence)
        possible = self.possible[:, self.free]
        sample, prey_class = np.nonzero(possible)
        stomachs = diets.observed() * diets.samples[["stomachs"]].to_numpy()
        return {
            "n_months": n_months,
            "n_predators": len(predators.names),
            "n_fish": system.groups.n_fish,
            "n_groups": len(system.groups),
            "abundance": scenario.stocks.abundance,
            "K": scenario.stocks.K,
            "MSYR": scenario.stocks.MSYR,
            "z": float(system.options.shape),
            "births": predators.births,
            "whale_catch": scenario.catches[:n_months],
            "migration": presence,
            "energy_per_day": predators.ration,
            "stock_sd": scenario.stocks.log_sd,
            "first_number": system.numbers[0] - prey.recruits[0],
            "recruitment": prey.recruits,
            "M": np.tile(prey.M, (n_months, 1)),
            "F": prey.F,
            "ageing": prey.ageing,
            "weight": system.weight[:n_months],
            "supplementary_biomass": prey.constant,
            "prey_energy": prey.energy,
            "n_feeding": len(month),
            "feeding_month": month + 1,
            "feeding_predator": predator + 1,
            "overlap": system.overlap[month % 12, predator],
            "n_classes": len(self.class_predator),
            "of_predator": self.of_predator,
            "within_class": self.within_class,
            "fixed_preference": self.fixed_preference,
            "n_samples": len(possible),
            "in_sample": 1.0 * diets.in_sample[:, month, predator],
            "n_shares": len(sample),
            "first_share": np.cumsum([1, *possible.sum(axis=1)]),
            "share_cell": sample + len(possible) * prey_class + 1,
            "stomachs": stomachs[:, self.free][possible],
            **{f"prior_{name}": prior.for_stan() for name, prior in self.priors.items()},
        }
