"""New indices from known parameters, with the years, series and cvs of the user's table."""

import numpy as np
import pandas as pd

from sandlance.config.priors import Parameter
from sandlance.keys import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.process import normal_noise, run_history
from sandlance.models.series import at_rows, lognormal_noise, significant
from sandlance.models.trend.config import TrendConfig
from sandlance.models.trend.data import grouped, span
from sandlance.models.trend.priors import PARAMETERS
from sandlance.models.trend.process import TrendProcess
from sandlance.models.true_values import TrueValues
from sandlance.results.summary import by_quantity, rounded

_CATCHABILITY = Parameter("a group's index in the first year", 1.0)


@np.errstate(over="ignore")
def simulate(config: TrendConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    true = TrueValues(config.parameters, config.priors, PARAMETERS | {"q": _CATCHABILITY}, {})
    indices = grouped(tables["indices"])
    rows, years = indices.frame, span(indices, indices.frame, config.options)
    series, names = pd.factorize(rows["series"])
    values = true.draw(["lambda", "tau", "q"], {"q": list(rows["group"].unique())})
    sigma = true.vector("sigma_index", list(names))[series]
    process = TrendProcess(rows, config.options.power, values)
    past = run_history(process, years, normal_noise(process, 1, rng))
    drawn = at_rows(process.observe(past), rows, years[0]) * lognormal_noise(rows["cv"], sigma, rng)
    truth = pd.DataFrame({"depletion": np.exp(past[0][:, 0])}, years)
    if not all(((x > 0) & np.isfinite(x)).all() for x in (drawn, truth["depletion"])):
        raise bad_key(
            "parameters",
            "abundance leaves the range of numbers. Give lambda as 0.01 for 1% a year.",
        )
    depletion = truth["depletion"].iloc[-1]
    rounded_values = significant(pd.DataFrame({"value": drawn}), 6)["value"].to_numpy()
    return Simulation(
        tables={"truth": by_quantity(truth)},
        true_parameters=true.used | {"depletion": depletion},
        true_trajectories=truth,
        panels={"depletion": f"Abundance relative to {years[0]}"},
        observations={"indices": tables["indices"].frame.assign(value=rounded_values)},
        findings=[
            f"Simulated {len(rows)} index values. True abundance in {years[-1]} is "
            f"{rounded(depletion)} times that in {years[0]}."
        ],
    )
