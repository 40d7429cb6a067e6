"""New data from given parameters, with the sampling design of the config's tables."""

import numpy as np

from sandlance.models.base import Simulation, Tables
from sandlance.models.delay_difference import life, priors
from sandlance.models.delay_difference.simulation import (
    WEIGHT_ERROR,
    observe,
    run_history,
    significant,
    simulation_of,
)
from sandlance.models.delay_difference.stock import prepare_stock
from sandlance.models.given import Given
from sandlance.models.predation.config import PARAMETERS, PredationConfig, unused_parameters
from sandlance.models.predation.life import Preyed, satisfied
from sandlance.models.predation.predators import prepare_predators
from sandlance.models.series import known_variance


def simulate(config: PredationConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    stock = prepare_stock(config.options, tables)
    predators = prepare_predators(stock)
    definitions = priors.define_parameters(stock, config.priors) | PARAMETERS | WEIGHT_ERROR
    unused = priors.unused_parameters(stock) | unused_parameters(config.options)
    given = Given(config.parameters, config.priors, definitions, unused)
    names, abundance = predators.names, predators.abundance.to_numpy()
    values = {name: given.number(name) for name in life.PARAMETERS} | {
        name: np.ones(len(names)) if name in unused else given.vector(name, names)
        for name in ("intake", "half_saturation")
    }
    first = Preyed.among(abundance[0], config.options.response, values)
    truth = run_history(stock, given, lambda t: first.with_predators(abundance[t]), rng)

    biomass = truth["adult_biomass"].to_numpy()
    wants = abundance * np.transpose(first.appetites(biomass))
    left = (1 - truth["F_adult"].to_numpy()) * biomass
    eaten = wants * satisfied(wants.sum(axis=1) / left)[:, np.newaxis]
    truth["consumption"] = eaten.sum(axis=1)

    meals, table = predators.meals, stock.tables["consumption"].frame.copy()
    who = predators.abundance.columns.get_indexer(meals["predator"])
    sd = np.sqrt(known_variance(meals["cv"]) + given.vector("sigma_consumption", names)[who] ** 2)
    drawn = eaten[stock.position(meals["year"]) - 1, who] * rng.lognormal(0, sd)
    table.loc[table["consumption"] > 0, "consumption"] = drawn
    observed = observe(stock, given, first, truth, rng) | {"consumption": significant(table)}
    return simulation_of(first.with_predators(predators.recent), truth, observed, config.units)
