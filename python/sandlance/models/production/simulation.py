"""Running the production model forward through its catches, and sampling new indices."""

import numpy as np
import pandas as pd

from sandlance.config.priors import Parameter
from sandlance.models.base import Simulation, Tables
from sandlance.models.process import normal_noise, run_history
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.data import read_stock
from sandlance.models.production.priors import definitions, switched_off
from sandlance.models.production.process import ProductionProcess, msy_level, r_per_MSYR
from sandlance.models.production.results import trajectory_labels
from sandlance.models.series import at_rows, lognormal_noise
from sandlance.models.true_values import TrueValues
from sandlance.results.summary import by_quantity, rounded


def simulate(config: ProductionConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    """The catches stay as given. The indices keep their years, series and CVs."""
    # A dropped series is drawn too, for the config that fits the new tables still names it.
    options = config.options.model_copy(update={"drop": []})
    stock = read_stock(config.model_copy(update={"options": options}), tables)
    unused = switched_off(options) | {"N_reference": "a simulation starts from parameters.K"}
    unused |= {} if stock.relative_series else {"q": "every series is absolute"}
    by_r = "r" in config.parameters or ("r" in config.priors and "MSYR" not in config.parameters)
    unused |= {"MSYR": "it follows from r"} if by_r else {}
    known_names = definitions(stock) | {"q": Parameter("catchability", 1.0)}
    true = TrueValues(config.parameters, config.priors, known_names, unused)
    K = true.number("K")
    MSYR = true.number("r") / r_per_MSYR(options.shape) if by_r else true.number("MSYR")
    names = [k for k in ("K", "sigma_process", "initial_depletion", "q") if k not in unused]
    values = true.draw(names, {"q": stock.relative_series}) | {"MSYR": np.array([MSYR])}
    process = ProductionProcess(stock, values)
    years = np.append(stock.years, stock.years[-1] + 1)
    (path,) = past = run_history(process, years, normal_noise(process, 1, rng))
    if (path == 0).any():
        last, chance = int((path > 0).sum()) - 1, ", or try another seed" * options.process_error
        raise stock.catch_error(
            last,
            f"is larger than the stock, which is down to {path[last, 0]:.4g} by then. Raise "
            f"parameters.K or the growth rate{chance}.",
        )
    rows, sigma = stock.indices.frame, true.vector("sigma_index", stock.series)
    errors = lognormal_noise(rows["cv"], sigma[stock.series_of], rng)
    indices = rows.assign(value=at_rows(process.observe(past), rows, stock.years[0]) * errors)

    abundance, B_MSY = pd.Series(path[:-1, 0], stock.years), K * msy_level(options.shape)
    known = {
        "K": K,
        "r": MSYR * r_per_MSYR(options.shape),
        "MSYR": MSYR,
        "MSY": MSYR * B_MSY,
        "B_MSY": B_MSY,
        "depletion": abundance.iloc[-1] / K,
    }
    F = (stock.catch / abundance)[stock.catch_years]
    truth = pd.DataFrame({"abundance": abundance, "depletion": abundance / K, "F": F})
    return Simulation(
        tables={"truth": by_quantity(truth)},
        true_parameters=known,
        true_trajectories=truth,
        panels=trajectory_labels(stock.unit),
        observations={"indices": indices},
        display=[{"header": ["", "True"], "rows": [[k, rounded(v)] for k, v in known.items()]}],
        findings=[f"The stock stands at {known['depletion']:.1%} of K in {stock.years[-1]}."],
        notes=stock.notes,
    )
