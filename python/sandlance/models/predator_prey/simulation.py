"""A whole run: the paper's curves, the other harvest rules, and other settings."""

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.keys import bad_key, ignored_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.predator_prey import reference, results
from sandlance.models.predator_prey.claims import claims
from sandlance.models.predator_prey.config import Options, PredatorPreyConfig, Rules
from sandlance.models.predator_prey.figures import figures
from sandlance.models.predator_prey.harvest import Harvest, constant_rate, escapement, hockey_stick
from sandlance.models.predator_prey.parameters import UNFISHED_PREY, derive
from sandlance.models.predator_prey.process import Populations
from sandlance.models.predator_prey.statistics import long_run
from sandlance.models.predator_prey.variants import sweep

#: The settings of the paper's Fig. 1.
_SERIES_SIGMA, _SERIES_F, _SERIES_YEARS, _SERIES_SETTLING = 0.15, np.array([0, 0.2]), 200, 50


def simulate(config: PredatorPreyConfig, data: Tables, rng: np.random.Generator) -> Simulation:
    _refuse_what_would_be_ignored(config)
    options, seed = config.options, int(rng.integers(2**63))
    sigma_R, parameters = options.sigma_R, derive(options)
    search = reference.search_rates(parameters)
    rules = {"constant rate": (search, constant_rate(search))}
    if config.rules is not None:
        rules |= _other_rules(config.rules, search)
    F = search if options.F is None else np.array(options.F)
    asked = [] if options.F is None else [constant_rate(F)]
    runs = long_run([options], [*(rule for _, rule in rules.values()), *asked], seed)
    curves = {
        name: (settings, run)
        for (name, (settings, _)), run in zip(rules.items(), runs, strict=False)
    }
    points = reference.reference_points([options], search, runs[0], seed)

    series, steady = _figure_1(options, seed)
    by_rule = {
        name: run.table(sigma_R, "setting", settings) for name, (settings, run) in curves.items()
    }
    tables = {
        "yield_curves": runs[-1 if asked else 0].table(sigma_R, "F", F),
        "rule_curves": pd.concat(by_rule, names=["rule"]).reset_index(level=0),
        "summary": results.summary(points, sigma_R),
        "parameters": results.parameter_table(parameters),
        "settings": results.settings_table(config),
        "series": series,
        "statements": claims(parameters, sigma_R, points, steady),
    }
    lines = results.findings(options, parameters, points)
    if config.rules is not None:
        tables["rules"] = reference.at_equal_catch(
            curves, sigma_R, config.rules.catch, points["MSY"], seed
        )
        lines += results.best_rules(tables["rules"])
        tables["clear_gains"] = results.clear_gains(tables["rules"])
    if len(sigma_R) > 1:
        tables["variants"] = sweep(options, seed)
    return Simulation(
        tables=tables,
        headline=results.headline(sigma_R),
        figures=figures,
        findings=lines,
        warnings=results.warnings(options, parameters, points),
    )


def _refuse_what_would_be_ignored(config: PredatorPreyConfig) -> None:
    if config.priors:
        raise bad_key("priors", "would be ignored: this model fits nothing. Use [options].")
    for key in sorted(config.sampler.model_fields_set - {"seed"}):
        raise ignored_key(f"sampler.{key}", "this model fits nothing")


def _other_rules(rules: Rules, rates: Floats) -> dict[str, tuple[Floats, Harvest]]:
    """Each with its settings, from no catch to far too much."""
    if rules.trigger <= rules.limit:
        raise bad_key(
            "rules.trigger", f"found {rules.trigger:g}. Put it above rules.limit, {rules.limit:g}."
        )
    levels = np.concatenate(
        [[1000], np.geomspace(20, 1.3, 10), np.linspace(1.2, 0, reference.POINTS)]
    )
    # The stick's top rate holds only above the trigger, so it must be searched further.
    top = rates * np.linspace(1, 4, len(rates))
    limit, trigger = rules.limit * UNFISHED_PREY, rules.trigger * UNFISHED_PREY
    return {
        "constant escapement": (levels, escapement(levels)),
        "hockey stick": (top, hockey_stick(top, limit, trigger)),
    }


def _figure_1(options: Options, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its series, and their statistics over a longer run."""
    rule = constant_rate(_SERIES_F)
    options = options.model_copy(update={"sigma_R": [_SERIES_SIGMA], "years": 3000})
    populations = Populations([options], rule, seed)
    values = np.concatenate(list(populations.run(_SERIES_YEARS)), axis=1)[:, _SERIES_SETTLING:]
    years = range(_SERIES_SETTLING + 1, _SERIES_YEARS + 1)
    index = pd.MultiIndex.from_product(
        [years, [_SERIES_SIGMA], _SERIES_F], names=["year", "sigma_R", "F"]
    )
    series = pd.DataFrame(values.reshape(3, -1).T, index, ["catch", "prey", "predator"])
    (steady,) = long_run([options], [rule], seed, percentiles=False)
    return series.reset_index(), steady.table([_SERIES_SIGMA], "F", _SERIES_F)
