"""Fitting the predation model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter
from sandlance.config.schema import bad_key
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, Tables
from sandlance.models.delay_difference import life as stock_life
from sandlance.models.delay_difference.starts import Starts
from sandlance.models.delay_difference.stock_problem import StockProblem
from sandlance.models.dynamics import flat
from sandlance.models.predation.config import (
    PARAMETERS,
    RESPONSES,
    PredationConfig,
    unused_parameters,
)
from sandlance.models.predation.life import Preyed
from sandlance.models.predation.predators import prepare_predators
from sandlance.models.predation.results import consumption_draws, predation_results
from sandlance.models.series import known_variance
from sandlance.results.posterior import labelled
from sandlance.results.run import Run

BY_PREDATOR = ("intake", "half_saturation", "sigma_consumption")


class PredationProblem(StockProblem):
    program = "predation"

    def __init__(self, config: PredationConfig, tables: Tables) -> None:
        self.options = config.options
        super().__init__(config, tables)
        self.predators = prepare_predators(self.stock)
        self.multiples = {"base": 1.0, "no_predators": 0.0, "double_predators": 2.0}
        self.multiples |= {
            f"predators_x{multiple:g}": multiple
            for multiple in config.predation.multiples
            if multiple not in self.multiples.values()
        }
        meals, names = self.predators.meals, self.predators.names
        if self.priors["sigma_consumption"].notation == 0 and not (meals["cv"] > 0).all():
            raise bad_key(
                "priors.sigma_consumption", "0 leaves a figure with no error. Give every row a cv."
            )
        per_head = np.log(meals["consumption"] / meals["predator_abundance"])
        self.data |= {
            "response": RESPONSES.index(self.options.response),
            "n_predators": len(names),
            "predators": self.predators.abundance.to_numpy(),
            "n_meals": len(meals),
            "meal": meals["consumption"].to_numpy(),
            "meal_variance": known_variance(meals["cv"]),
            "meal_abundance": meals["predator_abundance"].to_numpy(),
            "meal_year": self.stock.position(meals["year"]),
            "meal_predator": pd.Index(names).get_indexer(meals["predator"]) + 1,
            "typical_intake": np.exp(per_head.groupby(meals["predator"]).mean()[names].to_numpy()),
        }
        if self.stock.annual:  # consumption then pins the year classes far more than catches do
            self.data["juvenile_guide_weight"] = 6 * self.data["juvenile_guide_weight"]
        self.notes += self.predators.notes
        for name in ("consumption", "consumption_by_predator", "eaten_share"):
            self.trajectories[name] = name

    def define(self, given: Mapping[str, Any]) -> dict[str, Parameter]:
        return super().define(given) | PARAMETERS

    def unused(self) -> dict[str, str]:
        return super().unused() | unused_parameters(self.options)

    def starts(self, rng: np.random.Generator) -> Starts:
        starts, size = super().starts(rng), len(self.predators.names)
        # The stock must be large enough to feed the predators too.
        demand = (self.data["predators"] @ self.data["typical_intake"]).max()
        larger = np.log1p(demand / self.stock.catch.sum(axis=1).mean())
        scale, shift = ("z_F_adult", -larger) if self.stock.annual else ("z_K_A", larger)
        starts[scale] = starts[scale][0] + shift, starts[scale][1]
        for name, spread in (("half_saturation", 0.5), ("sigma_consumption", 0.15)):
            guess = rng.lognormal(-0.8, 0.15, size)
            value = self.priors[name].start(guess) if name in self.priors else np.empty(0)
            starts[f"free_{name}"] = value, spread
        free = 0 if self.priors["intake"].is_fixed else size
        return starts | {"z_intake": (rng.normal(0, 0.05, free), 0.1)}

    def draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        draws = super().draws(variables)
        for name in BY_PREDATOR:
            if name in self.priors:
                draws[name] = labelled(variables[name], predator=self.predators.names)
        draws["eaten_share"] = self.where_caught(variables["eaten_share"])
        life = self._first_year(xr.Dataset(draws))
        return draws | consumption_draws(xr.Dataset(draws), life, self.predators)

    def log_likelihood(self, variables: Mapping[str, Floats]) -> Floats:
        return np.concatenate([variables["log_lik"], variables["meal_log_lik"]], axis=-1)

    def observed(
        self, variables: Mapping[str, Floats]
    ) -> list[tuple[pd.DataFrame, Floats, Floats]]:
        meals = self.predators.meals.rename(columns={"predator": "series", "consumption": "value"})
        rows = meals[["series", "year", "value"]].assign(table="consumption")
        return [
            *super().observed(variables),
            (rows, variables["log_fitted_meal"], variables["meal_sd"]),
        ]

    def lives(self, draws: xr.Dataset) -> dict[str, Preyed]:
        recent = self.predators.recent
        life = self._first_year(draws)
        return {name: life.with_predators(k * recent) for name, k in self.multiples.items()}

    def last_life(self, draws: xr.Dataset) -> Preyed:
        return self._first_year(draws).with_predators(self.predators.abundance.to_numpy()[-1])

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        lives = self.lives(draws)
        found = predation_results(draws, self.stock, self.units, lives, self.predators)
        filled = {} if self.predators.filled.empty else {"filled_predators": self.predators.filled}
        return replace(found, tables=found.tables | filled)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.delay_difference.figures import msy_figure, stock_figures
        from sandlance.models.predation.figures import predator_figures

        shared = [name for name in self.parameters if name not in BY_PREDATOR]
        yield from stock_figures(run, self.priors, shared, self.units)
        own = [name for name in self.parameters if name in BY_PREDATOR]
        yield from predator_figures(run, self.priors, own, self.units)
        yield msy_figure(run, self.units)

    def _first_year(self, draws: xr.Dataset) -> Preyed:
        values = {name: flat(draws[name]) for name in (*stock_life.PARAMETERS, "intake")}
        saturates = "half_saturation" in draws
        half = flat(draws["half_saturation"]) if saturates else np.ones_like(values["intake"])
        abundance = self.predators.abundance.iloc[0].to_numpy()
        return Preyed.among(abundance, self.options.response, values | {"half_saturation": half})
