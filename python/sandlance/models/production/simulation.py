"""Running the production model forward through its catches, and sampling new indices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sandlance.config.priors import Parameter
from sandlance.figures.base import Figure
from sandlance.models.base import Simulation, Tables
from sandlance.models.given import Given
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.curve import msy_level, r_per_MSYR, run_down
from sandlance.models.production.priors import definitions, switched_off
from sandlance.models.production.stock import read_stock
from sandlance.results.run import Run
from sandlance.results.summary import rounded


def simulate(config: ProductionConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    """The catches stay as given. The indices keep their years, series and CVs."""
    # A dropped series is drawn too, for the config that fits the new tables still names it.
    options = config.options.model_copy(update={"drop": []})
    stock = read_stock(config.model_copy(update={"options": options}), tables)
    relative = [name for name in stock.series if name not in options.absolute]
    unused = switched_off(options) | {"N_reference": "a simulation starts from parameters.K"}
    unused |= {} if relative else {"q": "every series is absolute"}
    by_r = "r" in config.parameters or ("r" in config.priors and "MSYR" not in config.parameters)
    unused |= {"MSYR": "it follows from r"} if by_r else {}
    known_names = definitions(stock) | {"q": Parameter("catchability", 1.0)}
    given = Given(config.parameters, config.priors, known_names, unused)
    K = given.number("K")
    MSYR = given.number("r") / r_per_MSYR(options.shape) if by_r else given.number("MSYR")
    sigma_process = given.number("sigma_process") if options.process_error else 0
    path = run_down(
        stock.catch,
        K=K,
        MSYR=MSYR,
        shape=options.shape,
        initial=given.number("initial_depletion") if options.start == "estimated" else 1.0,
        errors=rng.normal(0, sigma_process, len(stock.years) + 1),
    )
    if len(path) <= len(stock.years):
        chance = ", or try another seed" if options.process_error else ""
        raise stock.catch_error(
            len(path) - 1,
            f"is larger than the stock, which is down to {path[-1]:.4g} by then. Raise "
            f"parameters.K or the growth rate{chance}.",
        )
    abundance, q = path[:-1], np.ones(len(stock.series))
    q[~stock.is_absolute] = given.vector("q", relative)
    sigma = given.vector("sigma_index", stock.series)
    log_sd = np.sqrt(stock.known_variance + sigma[stock.series_of] ** 2)
    values = q[stock.series_of] * abundance[stock.year_of] * rng.lognormal(0, log_sd)
    indices = stock.indices.frame.assign(value=values)

    B_MSY = K * msy_level(options.shape)
    known = {
        "K": K,
        "r": MSYR * r_per_MSYR(options.shape),
        "MSYR": MSYR,
        "MSY": MSYR * B_MSY,
        "B_MSY": B_MSY,
        "depletion": abundance[-1] / K,
    }
    quantities = {"abundance": abundance, "depletion": abundance / K}
    trajectories = pd.DataFrame({"year": stock.years, **quantities, "F": stock.catch / abundance})
    trajectories["F"] = trajectories["F"].where(trajectories["year"].isin(stock.catch_years))
    truth = trajectories.melt("year", var_name="quantity").dropna()
    return Simulation(
        tables={
            "true_parameters": pd.DataFrame(
                {"parameter": list(known), "value": list(known.values())}
            ),
            "truth": truth[["quantity", "year", "value"]],
        },
        observations={"indices": indices},
        display=[{"header": ["", "True"], "rows": [[k, rounded(v)] for k, v in known.items()]}],
        figures=lambda run: _figures(run, stock.unit),
        findings=[f"The stock stands at {known['depletion']:.1%} of K in {stock.years[-1]}."],
        notes=stock.notes,
    )


def _figures(run: Run, unit: str) -> Iterator[Figure]:
    from sandlance.models.production.figures import truth_figure

    yield truth_figure(run.table("truth"), unit)
