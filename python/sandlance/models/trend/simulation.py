"""New indices from known parameters, with the years, series and cvs of the user's table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.schema import bad_key
from sandlance.errors import suggest
from sandlance.models.base import Simulation, Tables
from sandlance.models.series import known_variance
from sandlance.models.trend.config import TrendConfig
from sandlance.models.trend.design import grouped, span
from sandlance.results.summary import rounded

#: Index values are rounded as a data sheet's would be, so that they read the same everywhere.
_DIGITS = 6


def simulate(config: TrendConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    truth = config.parameters
    if truth is None:
        raise bad_key("parameters", "is missing. Add it, with lambda, tau and sigma_index.")
    indices = grouped(tables["indices"])
    rows = indices.frame
    years = span(indices, rows, config.options)
    sigma = _by_name("sigma_index", truth.sigma_index, rows["series"])
    q = _by_name("q", truth.q, rows["group"])

    log_abundance = np.append(0, rng.normal(truth.trend, truth.tau, len(years) - 1).cumsum())
    errors = rng.normal(0, np.sqrt(sigma**2 + known_variance(rows["cv"])))
    log_index = np.log(q) + config.options.power * log_abundance[rows["year"] - years[0]] + errors
    if max(np.abs(log_index).max(), np.abs(log_abundance).max()) > np.log(np.finfo(float).max):
        raise bad_key(
            "parameters",
            "abundance leaves the range of numbers. Give lambda as 0.01 for 1% a year.",
        )
    values = [float(f"{value:.{_DIGITS}g}") for value in np.exp(log_index)]
    depletion = np.exp(log_abundance)
    return Simulation(
        tables={
            "truth": pd.DataFrame({"quantity": "depletion", "year": years, "value": depletion})
        },
        observations={"indices": tables["indices"].frame.assign(value=values)},
        findings=[
            f"Simulated {len(rows)} index values. True abundance in {years[-1]} is "
            f"{rounded(depletion[-1])} times that in {years[0]}."
        ],
    )


def _by_name(key: str, given: float | Mapping[str, float], names: pd.Series) -> Floats:
    """A value for each row, from one number or from a table of them by series or by group."""
    if not isinstance(given, Mapping):
        return np.full(len(names), given)
    known = list(names.unique())
    for name in given:
        if name not in known:
            raise bad_key(f"parameters.{key}.{name}", f"unknown key. {suggest(name, known)}")
    for name in known:
        if name not in given:
            raise bad_key(f"parameters.{key}.{name}", "is missing. Add it, or give one number.")
    return names.map(given).to_numpy(dtype=float)
