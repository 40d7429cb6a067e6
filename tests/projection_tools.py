"""Stocks of each model that can be projected, with draws from narrow priors in place of a fit."""

import numpy as np
import pandas as pd

import stock_tools
from production_tools import CATCH, INDICES, production_config
from sandlance.config.projection import Projection
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.findings import findings_of
from sandlance.workflow.project.policies import outcomes
from sandlance.workflow.project.scenarios import scenarios_of

MODELS = ["production", "delay-difference", "predation"]


def config_of(model, unit=1.0, ahead=False):
    """`unit` multiplies every biomass. With `ahead`, only the indices reach the last year."""
    if model == "production":
        priors = {"K": f"uniform({900 * unit}, {1500 * unit})", "r": "uniform(0.3, 0.6)"}
        config = production_config(CATCH, INDICES, priors=priors)
    else:
        priors = {
            "K_A": f"uniform({9e3 * unit}, {15e3 * unit})",
            "S_A": "uniform(0.5, 0.95)",
            "F_adult": "uniform(0.05, 0.3)",
            "F_juvenile": 0.1,
        }
        if model == "predation":
            priors |= {"intake": f"uniform({0.5 * unit}, {3 * unit})"}
        config = stock_tools.config(model, priors=priors)
        if model == "delay-difference":
            config["predation"] = {"consumption": 9000 * unit, "year": 2005}
    data, last = config["data"], config["data"]["catch"]["year"].max()
    for name in {"catch", "consumption"} & set(data):
        data[name] = data[name].assign(**{name: data[name][name] * unit})
        data[name] = data[name][data[name]["year"] <= last - ahead]
    return config


def drawn(config, seed=1, count=200):
    """The problem, and draws for it."""
    inputs = check_draft(read_draft(config))
    problem = inputs.problem()
    found = inputs.model.checks(problem).from_priors((1, count), np.random.default_rng(seed))
    return problem, found.draws


def stocks_of(config, seed=1, count=200):
    problem, draws = drawn(config, seed, count)
    return scenarios_of(problem, draws)


def decided(stocks, **keys):
    """The decision table, and what is said of it."""
    settings = Projection(**keys)
    parts = [outcomes(stock, settings, 1)[0].assign(scenario=k) for k, stock in stocks.items()]
    table = pd.concat(parts, ignore_index=True)
    points = pd.DataFrame({"scenario": ["base"], "quantity": "MSY", "median": 1.0})
    return table, findings_of(table, points, stocks, settings)
