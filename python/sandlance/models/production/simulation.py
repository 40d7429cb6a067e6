"""Running the production model forward through its catches, and sampling new series."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter, by_element, labels_of
from sandlance.keys import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.process import by_chain, normal_noise, run_history
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.data import Stock, read_stock
from sandlance.models.production.priors import definitions, switched_off
from sandlance.models.production.problem import ProductionProblem
from sandlance.models.production.process import (
    ProductionProcess,
    msy_level,
    r_per_MSYR,
    shape_at,
)
from sandlance.models.production.results import trajectory_labels
from sandlance.models.production.series import EFFORT
from sandlance.models.true_values import TrueValues
from sandlance.results.posterior import labelled, with_errors
from sandlance.results.summary import by_quantity, rounded


def simulate(config: ProductionConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    """The reported catches stay as given. The series keep their years, timings and CVs."""
    # A dropped series is drawn too, for the config that fits the new tables still names it.
    options = config.options.model_copy(update={"drop": []})
    stock = read_stock(config.model_copy(update={"options": options}), tables)
    true, values = _true_values(config, stock)
    errors = rng.standard_normal((len(stock.state_years), 1)) if stock.catches.sd.any() else 0.0
    values["catch"] = stock.catches.taken(values, errors)
    process = ProductionProcess(stock, values, assumed=True)
    years = np.arange(stock.years[0], max(stock.state_years[-1], stock.catch_years[-1] + 1) + 1)
    path = run_history(process, years, normal_noise(process, 1, rng))[0][:, 0]
    if (path == 0).any():
        last, chance = int((path > 0).sum()) - 1, ", or try another seed" * options.process_error
        raise stock.catches.error(
            last,
            f"is larger than the stock, which is down to {path[last]:.4g} by then. Raise "
            f"parameters.K or the growth rate{chance}.",
        )
    K, MSYR, catch = true.used["K"], values["MSYR"].item(), values["catch"][:, 0]
    shape = values["shape"].item() if "shape" in values else options.shape
    abundance = pd.Series(path[: len(stock.years)], stock.years)
    B_MSY = K * float(msy_level(shape))
    known = {
        "K": K,
        "r": MSYR * float(r_per_MSYR(shape)),
        "MSYR": MSYR,
        "MSY": MSYR * B_MSY,
        "B_MSY": B_MSY,
        "depletion": abundance.iloc[-1] / K,
    } | {name: x for name, x in true.used.items() if name.startswith(("BMSY", "catch"))}
    taken = pd.Series(catch, stock.state_years)[stock.catch_years]
    truth = pd.DataFrame(
        {"abundance": abundance, "depletion": abundance / K, "F": taken / abundance}
    )
    panels = trajectory_labels(stock.unit)
    if not stock.catches.is_exact:
        truth["catch"], panels["catch"] = taken, f"True catch ({stock.unit})"
    return Simulation(
        tables={"truth": by_quantity(truth)},
        true_parameters=known,
        true_trajectories=truth,
        panels=panels,
        observations=_observations(stock, true, np.log(path), catch, rng),
        display=[{"header": ["", "True"], "rows": [[k, rounded(v)] for k, v in known.items()]}],
        findings=[f"The stock stands at {known['depletion']:.1%} of K in {stock.years[-1]}."],
        warnings=_contradictions(config, stock, abundance),
        notes=stock.notes,
        draws=partial(_as_draw, values | {"z": np.array([shape])}, true, path),
    )


def _as_draw(
    values: dict[str, Floats], true: TrueValues, path: Floats, problem: ProductionProblem
) -> xr.Dataset:
    years, seen = len(problem.stock.state_years), problem.stock.observations
    values = values | {"log_N": np.log(path[:years, None]), "C": values["catch"][:years]}
    sigma = [[true.used[f"sigma_index[{group[0]}]"]] for group in seen.sigma_groups]
    values["sigma_index"] = np.array(sigma).reshape(-1, 1)
    draws = problem.named_draws({name: by_chain(x, 1) for name, x in values.items() if x.size})
    q = np.array([[[true.used[f"q[{name}]"] for name in seen.relative_series]]])
    return xr.Dataset(draws | {"q": labelled(q, relative_series=seen.relative_series)})


def _true_values(config: ProductionConfig, stock: Stock) -> tuple[TrueValues, dict[str, Floats]]:
    """The section [parameters], and the values of a process from it."""
    given, priors = dict(config.parameters), by_element(config.priors)
    multipliers = given.pop("catch_multiplier", {})
    if not isinstance(multipliers, dict):
        multipliers = dict.fromkeys(stock.catches.periods, multipliers) or {"": multipliers}
    given |= by_element({"catch_multiplier": multipliers})
    if fixed_q := {x: priors[f"q[{x}]"] for x in labels_of("q", priors)}:
        own = {name: fixed_q.get(name, 1.0) for name in stock.observations.relative_series}
        given = {"q": {name: 1.0 if isinstance(q, str) else q for name, q in own.items()}} | given
    unused = switched_off(stock) | {"N_reference": "a simulation starts from parameters.K"}
    unused["depletion_in"] = "a simulation starts from parameters.K"
    unused["catch_multiplier[]"] = "priors.catch_multiplier names no period"
    if "BMSY_over_K" not in priors:
        unused["BMSY_over_K"] = "options.shape gives the shape, unless priors.BMSY_over_K is set"
    by_r = "r" in given or ("r" in priors and "MSYR" not in given)
    unused |= {"MSYR": "it follows from r"} if by_r else {}
    names = definitions(stock, priors) | {"q": Parameter("catchability", 1.0)}
    true = TrueValues(
        given, {k: x for k, x in priors.items() if (k, type(x)) != ("q", str)}, names, unused
    )
    wanted = ["K", "BMSY_over_K", "sigma_process", "initial_depletion", "catch_share"]
    wanted += [f"catch_multiplier[{period}]" for period in stock.catches.periods]
    values = true.draw([name for name in wanted if name not in unused], {})
    if "BMSY_over_K" in values:
        values["shape"] = shape_at(values["BMSY_over_K"])
    shape = values.get("shape", stock.options.shape)
    MSYR = true.number("r") / r_per_MSYR(shape) if by_r else true.number("MSYR")
    return true, values | {"MSYR": np.atleast_1d(MSYR)}


def _observations(
    stock: Stock, true: TrueValues, log_N: Floats, catch: Floats, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    seen = stock.observations
    if not seen.series:
        return {}
    q = np.ones(len(seen.series))
    if seen.relative_series:
        q[~seen.is_absolute] = true.vector("q", seen.relative_series)
    sigma = true.vector("sigma_index", seen.series)
    for name, x, groups in (("q", q, seen.q_groups), ("sigma_index", sigma, seen.sigma_groups)):
        for group in (each for each in groups if np.ptp(x[np.isin(seen.series, each)])):
            raise bad_key(
                f"parameters.{name}", f"{' and '.join(group)} share it. Give them the same value."
            )
    median = np.exp(seen.log_expected(log_N, catch, np.log(q)))
    rows = seen.frame.assign(degrees_of_freedom=seen.degrees_of_freedom)
    log_sd = np.sqrt(seen.known_variance + sigma[seen.series_of] ** 2)
    drawn = with_errors(median, log_sd, rows, rng)
    return {
        name: table.frame.assign(
            **{EFFORT if name == EFFORT else "value": drawn[rows["table"] == name]}
        )
        for name, table in seen.tables.items()
    }


def _contradictions(config: ProductionConfig, stock: Stock, abundance: pd.Series) -> list[str]:
    """What else is known of a stock does not steer its simulation, and a fit would still use it."""
    floor, found = stock.options.lowest_abundance, []
    if floor and abundance.min() < floor:
        found.append(
            f"The simulated stock falls to {rounded(abundance.min())}, below "
            f"options.lowest_abundance, so a fit that keeps that floor cannot find the truth."
        )
    if years := labels_of("depletion_in", by_element(config.priors)):
        found.append(
            f"priors.depletion_in does not steer the simulation. Check it against the true "
            f"depletion in {', '.join(years)} before you fit these data."
        )
    return found
