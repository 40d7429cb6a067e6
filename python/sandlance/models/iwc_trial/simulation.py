"""A trial's past, and its surveys."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sandlance.arrays import Floats
from sandlance.keys import ignored_key
from sandlance.models.base import OperatingModel, Simulation, Tables
from sandlance.models.iwc_trial.config import IWCTrialConfig
from sandlance.models.iwc_trial.figures import yield_figure
from sandlance.models.iwc_trial.process import PAST_YEARS, WhaleStock
from sandlance.models.iwc_trial.results import conditioned
from sandlance.models.process import Process, State, flat, run_history
from sandlance.models.surveys import Survey
from sandlance.results.posterior import labelled
from sandlance.results.summary import rounded

#: Each sighting stands for this share of the unfished stock aged 1 and over.
_PER_SIGHTING = 0.025


@dataclass(frozen=True)
class Sightings(Survey):
    """A count times a lognormal error. Its reported cv, about 0.2, is half the true one."""

    whales_per_sighting: Floats | float = 1.0
    has_error: bool = True
    takes_cv = False

    def sample(self, expected: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        count, factor, scatter = expected / self.whales_per_sighting, 1.0, 1.0
        if self.has_error:  # by quantiles, so that every rule meets the same luck
            shares = rng.uniform(size=(3, len(count)))
            count = stats.poisson.ppf(shares[0], count)
            factor = np.exp(self.sigma * stats.norm.ppf(shares[1]))
            scatter = stats.chi2.ppf(shares[2], 19) / 19
        variance = np.log(1.02 + 0.48 / np.maximum(count, 1)) * scatter
        return self.whales_per_sighting * count * factor, np.sqrt(np.expm1(variance))


class Trial(OperatingModel):
    """Its draws differ in nothing."""

    def __init__(self, config: IWCTrialConfig, tables: Tables) -> None:
        for key in ("chains", "warmup", "draws", "max_minutes"):
            if config.sampler.given(key):
                raise ignored_key(f"sampler.{key}", "this model fits nothing")
        if config.priors:
            raise ignored_key("priors", "this model fits nothing")
        self.stock, self._has_error = conditioned(config), config.options.survey_error

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        return {"base": self._process(draws)}

    def states(self, draws: xr.Dataset) -> State:
        return run_history(self._process(draws), PAST_YEARS, lambda: np.zeros((1, 1)))

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        survey = Sightings(
            past=pd.DataFrame({"year": [], "value": [], "cv": []}),
            sigma=np.sqrt(np.log([1.12])),
            cv=0.2,
            every=5,
            absolute=True,
            whales_per_sighting=_PER_SIGHTING * self._process(draws).unfished("1+"),
            has_error=self._has_error,
        )
        return {"survey": survey}

    def _process(self, draws: xr.Dataset) -> WhaleStock:
        return replace(self.stock, K=flat(draws["K"]))


def simulate(config: IWCTrialConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    """The years before management."""
    trial = Trial(config, tables)
    stock = trial.stock
    draws = xr.Dataset({"K": labelled(stock.K[None])}, {"year": PAST_YEARS})
    known = {"A": stock.A, "z": stock.z, "K": stock.K.item()}
    depletion = stock.biomass(trial.states(draws))[:, 0] / stock.K
    return Simulation(
        true_parameters=known,
        true_trajectories=pd.DataFrame({"depletion": depletion}, PAST_YEARS),
        panels={"depletion": "Mature stock, as a share of K"},
        display=[{"header": ["", "True"], "rows": [[k, rounded(x, 6)] for k, x in known.items()]}],
        figures=lambda run: iter([yield_figure(stock)]),
        findings=[
            f"A catch of 1 a year for {len(PAST_YEARS)} years leaves the mature stock at "
            f"{config.parameters.depletion:g} of K in year 0. `sandlance evaluate` manages it from "
            "there."
        ],
        draws=lambda model: draws,
    )
