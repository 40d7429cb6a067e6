"""New indices from known parameters, with the years, series and cvs of the user's table."""

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter
from sandlance.config.schema import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.given import Given
from sandlance.models.series import known_variance
from sandlance.models.trend.config import PARAMETERS, TrendConfig
from sandlance.models.trend.design import grouped, span
from sandlance.results.summary import rounded

#: Index values are rounded as a data sheet's would be, so that they read the same everywhere.
_DIGITS = 6
_CATCHABILITY = Parameter("a group's index in the first year", 1.0)


def simulate(config: TrendConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    given = Given(config.parameters, config.priors, PARAMETERS | {"q": _CATCHABILITY}, {})
    indices = grouped(tables["indices"])
    rows = indices.frame
    years = span(indices, rows, config.options)

    def by_row(name: str, column: str) -> Floats:
        codes, labels = pd.factorize(rows[column])
        return given.vector(name, list(labels))[codes]

    trend, tau = given.number("lambda"), given.number("tau")
    sigma, q = by_row("sigma_index", "series"), by_row("q", "group")
    log_abundance = np.append(0, rng.normal(trend, tau, len(years) - 1).cumsum())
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
