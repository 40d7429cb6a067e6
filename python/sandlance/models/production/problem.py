"""A production model that is ready to sample."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import fixed
from sandlance.engines.base import Point
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, ProcessProblem, Tables, Tuning
from sandlance.models.process import Process, State, flat, flat_values
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.data import read_stock
from sandlance.models.production.priors import (
    check_catches_can_be_taken,
    definitions,
    growth_prior,
    production_priors,
    size_prior,
)
from sandlance.models.production.process import ProductionProcess, msy_level, r_per_MSYR
from sandlance.models.production.results import derive
from sandlance.models.production.sampler import Approximation
from sandlance.models.years import start_warnings
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run


class ProductionProblem(ProcessProblem):
    program = "production"

    def __init__(self, config: ProductionConfig, tables: Tables) -> None:
        self.stock = stock = read_stock(config, tables)
        self.definitions = definitions(stock)
        self.priors = production_priors(config.priors, stock, self.definitions)
        self.notes = stock.notes
        self.warnings = [
            *start_warnings(tables["catch"], config.options.first_year, config.options.start),
            *check_catches_can_be_taken(stock, self.priors),
        ]
        optional = ("N_reference", "initial_depletion", "sigma_process")
        self.parameters = ["r", "MSYR", "K", *(name for name in optional if name in self.priors)]
        self.parameters += ["sigma_index"] if stock.is_absolute.all() else ["sigma_index", "q"]
        self.trajectories = {
            "abundance": "abundance",
            "depletion": "depletion_by_year",
            "F": "F",
            "B_over_B_MSY": "B_over_B_MSY_by_year",
            "F_over_F_MSY": "F_over_F_MSY_by_year",
        }
        noisy = config.options.process_error
        self.tuning = Tuning(300, 1000, 0.93) if noisy else Tuning(200, 750, 0.85)
        self._growth, self._to_MSYR = growth_prior(self.priors, config.options.shape)
        self._size = size_prior(self.priors)
        self._initial = self.priors.get("initial_depletion", fixed(1.0))
        self._sigma_process = self.priors.get("sigma_process", fixed(0.0))

    @cached_property
    def _approximation(self) -> Approximation:
        return Approximation(self.stock, self.priors)

    @cached_property
    def data(self) -> dict[str, Any]:  # type: ignore[override]
        stock, options = self.stock, self.stock.options
        counts = np.bincount(stock.series_of)
        return self._approximation.for_stan() | {
            "T": len(stock.years),
            "catches": stock.catch,
            "z": float(options.shape),
            "process_error": int(options.process_error),
            "n_states": len(stock.years) * options.process_error,
            "reference": 0 if stock.reference is None else stock.reference + 1,
            "n_series": len(counts),
            "n_indices": int(counts.sum()),
            "first_index": np.append(0, counts.cumsum()) + 1,
            "is_absolute": stock.is_absolute.astype(int),
            "series": stock.series_of + 1,
            "year": stock.year_of + 1,
            "I": stock.indices.frame["value"].to_numpy(),
            "known_variance": stock.known_variance,
            "MSYR_per_growth": self._to_MSYR,
            "prior_growth": self._growth.for_stan(),
            "prior_size": self._size.for_stan(),
            "prior_initial": self._initial.for_stan(),
            "prior_sigma_process": self._sigma_process.for_stan(),
            "prior_sigma_index": self.priors["sigma_index"].for_stan(),
        }

    def start(self, rng: np.random.Generator) -> Point:
        rough, options = self._approximation, self.stock.options
        (growth, size, initial), abundance = rough.scattered(rng)
        if options.process_error or self._size.is_fixed:
            raw_size = rng.normal(size=int(not self._size.is_fixed))
        elif options.reference_year is not None:
            raw_size = self._size.unbounded(self._size.start(size))
        else:
            raw_size = np.log([abundance / (1 if np.isinf(self._size.upper) else self._size.upper)])
        scatter = rng.lognormal(0, 0.3, 1 + len(rough.sigma_index))
        start = {
            "raw_size": raw_size,
            "free_growth": self._growth.start(growth),
            "free_initial": self._initial.start(initial),
            "free_sigma_process": self._sigma_process.start(rough.sigma_process * scatter[0]),
            "free_sigma_index": self.priors["sigma_index"].start(rough.sigma_index * scatter[1:]),
            "raw_states": rng.normal(0, 0.5, len(self.stock.years) * options.process_error),
        }
        return start | {"idle": rng.normal(size=int(not any(map(len, start.values()))))}

    def named_draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        """The group `posterior`, but for the catchabilities."""
        stock, shape = self.stock, self.stock.options.shape
        MSYR, K = labelled(variables["MSYR"]), labelled(variables["K"])
        abundance = labelled(np.exp(variables["log_N"]), year=stock.years)
        draws = {
            "r": MSYR * r_per_MSYR(shape),
            "MSYR": MSYR,
            "K": K,
            "sigma_index": labelled(variables["sigma_index"], series=stock.series),
            "abundance": abundance,
        }
        if stock.reference is not None:
            found = abundance.isel(year=stock.reference, drop=True)
            draws["N_reference"] = xr.full_like(K, self._size.a) if self._size.is_fixed else found
        for name in (k for k in ("initial_depletion", "sigma_process") if k in self.priors):
            draws[name] = labelled(variables[name])
        F = stock.fishing_rate(abundance).reindex(year=stock.years)
        return draws | {
            "depletion_by_year": abundance / K,
            "F": F,
            "B_over_B_MSY_by_year": abundance / K / msy_level(shape),
            "F_over_F_MSY_by_year": F / MSYR,
        }

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        stock, draws = self.stock, self.named_draws(variables)
        variance = stock.known_variance + variables["sigma_index"][..., stock.series_of] ** 2
        miss = stock.log_index - variables["log_N"][..., stock.year_of]
        log_q = self._draw_log_q(miss, variance, rng)
        miss -= log_q[..., stock.series_of]
        if relative := stock.relative_series:
            draws["q"] = labelled(np.exp(log_q[..., ~stock.is_absolute]), relative_series=relative)
        return build_posterior(
            draws,
            log_prior=variables["lprior"],
            observations=stock.indices.frame.assign(table="indices"),
            log_likelihood=-0.5 * (np.log(2 * np.pi * variance) + miss**2 / variance)
            - stock.log_index,
            fitted=np.exp(stock.log_index - miss),
            log_sd=np.sqrt(variance),
            rng=rng,
        )

    def _draw_log_q(self, miss: Floats, variance: Floats, rng: np.random.Generator) -> Floats:
        """Each series' log catchability, from its exact distribution given the rest."""
        members = np.eye(len(self.stock.series))[self.stock.series_of]
        precision = (1 / variance) @ members
        mean = (miss / variance) @ members / precision
        return np.where(self.stock.is_absolute, 0, rng.normal(mean, precision**-0.5))

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        return derive(self.stock, self.priors, draws)

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        return {"base": ProductionProcess(self.stock, flat_values(draws.drop_dims("year")))}

    def states(self, draws: xr.Dataset) -> State:
        return (flat(draws["abundance"]),)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.production.figures import fit_figures

        return fit_figures(run, self.stock, self.priors)
