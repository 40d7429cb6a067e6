"""The trend model, ready to sample."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.engines.base import Point
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, ProcessProblem, Tables, Tuning
from sandlance.models.process import Process, State, flat, flat_values
from sandlance.models.series import known_variance
from sandlance.models.trend.config import TrendConfig
from sandlance.models.trend.data import design
from sandlance.models.trend.priors import PARAMETERS, trend_priors
from sandlance.models.trend.process import TrendProcess
from sandlance.models.trend.results import derive
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run


class TrendProblem(ProcessProblem):
    program = "trend"
    definitions = PARAMETERS

    def __init__(self, config: TrendConfig, tables: Tables) -> None:
        self.design = design(tables["indices"], config.options)
        self._compare, self.power = config.compare, config.options.power
        self.priors = trend_priors(config.priors, self.design)
        self.parameters = ["lambda", "tau", "sigma_index"]
        self.trajectories = {"depletion": "relative_abundance"}
        self.notes = []
        trend = self.priors["lambda"]
        whole = math.isinf(trend.lower) and math.isinf(trend.upper)
        alone = self.priors["tau"].is_fixed and self.priors["sigma_index"].is_fixed
        # NUTS needs at least one parameter.
        self._integrate_lambda = trend.family == "normal" and whole and not alone
        samples_lambda = not (self._integrate_lambda or trend.is_fixed)
        self.tuning = Tuning(200, adapt_delta=0.98) if samples_lambda else Tuning(150)

        rows, years = self.design.rows, self.design.years
        self._series = pd.factorize(rows["series"])[0]
        self._group = pd.factorize(rows["group"])[0]
        self._year = rows["year"].to_numpy() - years[0]
        self._known_variance = known_variance(rows["cv"])
        self._log_value = np.log(rows["value"].to_numpy())
        # Stan sees each group about its own mean, so units cost it no precision.
        self._centre = np.bincount(self._group, self._log_value) / np.bincount(self._group)
        self.data = self._stan_data()

    def _stan_data(self) -> dict[str, object]:
        years, row = np.unique(self._year, return_inverse=True)
        series, groups = len(self.design.series), len(self.design.groups)

        def table(values: Floats | float, empty: float) -> Floats:
            cells = np.full((len(years), series), empty)
            cells[row, self._series] = values
            return cells

        centred = self._log_value - self._centre[self._group]
        membership = np.zeros((series, groups))
        membership[self._series, self._group] = 1
        return {
            "T": len(self.design.years),
            "Y": len(years),
            "S": series,
            "G": groups,
            "year": years + 1,
            "n_indices": len(row),
            "log_I": centred,
            "known_variance": self._known_variance,
            "row": row + 1,
            "series": self._series + 1,
            "group": self._group + 1,
            "seen": table(1.0, 0.0),
            "log_index": table(centred, 0.0),
            "index_variance": table(self._known_variance, 1.0),
            "membership": membership,
            "power": self.power,
            "integrate_lambda": int(self._integrate_lambda),
        } | {f"prior_{name}": prior.for_stan() for name, prior in self.priors.items()}

    def start(self, rng: np.random.Generator) -> Point:
        trend = self.priors["lambda"].start(rng.normal(0, 0.05))
        errors = rng.lognormal(math.log(0.2), 0.7, len(self.design.series))
        return {
            "free_lambda": np.empty(0) if self._integrate_lambda else trend,
            "free_tau": self.priors["tau"].start(rng.lognormal(math.log(0.1), 0.7)),
            "free_sigma_index": self.priors["sigma_index"].start(errors),
        }

    def named_draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        """The group `posterior`, but for the catchabilities."""
        abundance = np.exp(variables["log_abundance"])
        return {
            "lambda": labelled(variables["lambda"]),
            "tau": labelled(variables["tau"]),
            "sigma_index": labelled(variables["sigma_index"], series=self.design.series),
            "relative_abundance": labelled(abundance, year=self.design.years),
        }

    @np.errstate(over="ignore")  # with vague priors and few data, of which `derive` warns
    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        log_abundance, log_q = variables["log_abundance"], variables["log_q"] + self._centre
        log_fitted = log_q[..., self._group] + self.power * log_abundance[..., self._year]
        log_sd = np.sqrt(variables["sigma_index"][..., self._series] ** 2 + self._known_variance)
        residual = (self._log_value - log_fitted) / log_sd
        constant = self._log_value + math.log(2 * math.pi) / 2
        return build_posterior(
            self.named_draws(variables) | {"q": labelled(np.exp(log_q), group=self.design.groups)},
            log_prior=variables["lprior"],
            observations=self.design.rows.assign(table="indices"),
            log_likelihood=-0.5 * residual**2 - np.log(log_sd) - constant,
            fitted=np.exp(log_fitted),
            log_sd=log_sd,
            rng=rng,
        )

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        values = flat_values(draws.drop_dims("year"))
        return {"base": TrendProcess(self.design.rows, self.power, values)}

    def states(self, draws: xr.Dataset) -> State:
        return (np.log(flat(draws["relative_abundance"])),)

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        return derive(self.design, self._compare, draws)

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.trend.figures import figures  # slow to import

        return figures(run, self.priors)
