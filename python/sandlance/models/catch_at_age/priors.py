"""The catch-at-age model's parameters, and their default priors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.config.priors import Parameter, Prior, resolve_priors
from sandlance.keys import bad_key
from sandlance.models.catch_at_age.cohorts import PerFish, total
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.recruitment import CURVES

#: The yearly F at which the catches give a first idea of the stock's size.
ROUGH_F = 0.3


def rough_size(stock: Stock) -> tuple[float, float]:
    """The recruitment and spawning stock that would give the usual catch for ever, at ROUGH_F."""
    fished, rows = stock.catches.is_fished, stock.catches.fitted
    years = len(stock.catch_years)
    biology = stock.biology.map(lambda x: x[:years].mean(axis=0))
    fish = PerFish(biology, ROUGH_F * fished / np.maximum(fished.sum(axis=0), 1))
    weights = stock.catches.weight[stock.grid.places(rows)]
    catch = (rows["value"] * weights).groupby(rows["year"]).sum().median()
    recruits = float(catch / total(fish.per_recruit, fish.catch))
    return recruits, recruits * float(total(fish.per_recruit, fish.spawning))


def definitions(stock: Stock) -> dict[str, Parameter]:
    """Every parameter that can take a prior. The defaults for size scale with the catches."""
    recruits, ssb = rough_size(stock)
    height = f"lognormal({math.log(recruits):.4g}, 2)"

    def scale(share: float) -> str:
        return f"lognormal({math.log(share * ssb):.4g}, 1)"

    blocks = stock.options.selectivity == "blocks"
    return {
        "R_median": Parameter("median recruitment", height),
        "R_max": Parameter("the most that median recruitment can be", height),
        "ssb_break": Parameter("spawning stock below which recruitment falls", scale(0.5)),
        "ssb_half": Parameter("spawning stock that gives half of R_max", scale(0.25)),
        "ssb_peak": Parameter("spawning stock that gives R_max", scale(1.5)),
        "sigma_R": Parameter("log-scale sd of recruitment", "lognormal(-0.4, 0.5)"),
        "rho": Parameter("autocorrelation of recruitment", "normal(0, 0.5)", lower=-1, upper=1),
        "sigma_initial": Parameter("log-scale sd of the first year's numbers", 1.5),
        "F_initial": Parameter(
            "F of the oldest fish in a season's first open year", "lognormal(-1.5, 1.5)"
        ),
        "sigma_F": Parameter(
            f"sd of a year's step in log F{' per unit of effort' * stock.has_effort}",
            "lognormal(-1.9, 0.8)" if stock.has_effort else "lognormal(-1.2, 0.8)",
        ),
        "selectivity": Parameter(
            "F of an age over that of the oldest fish, in the first year", "lognormal(0, 2)"
        ),
        "sigma_selectivity": Parameter(
            f"sd of the change in log selectivity {'between blocks' if blocks else 'in a year'}",
            "lognormal(-0.7, 0.7)" if blocks else "lognormal(-2.3, 0.7)",
        ),
        "sigma_survival": Parameter("log-scale sd of error in survival", 0.1),
        "sigma_catch": Parameter("log-scale sd of a catch at age", "lognormal(-0.9, 0.7) T[0.1, ]"),
        "sigma_survey": Parameter(
            "log-scale sd of a survey, beyond its cv",
            "lognormal(-0.9, 0.7) T[0.1, ]",
            may_be_zero=True,
        ),
    }


def switched_off(stock: Stock) -> dict[str, str]:
    """The parameters that this config leaves out, each with the reason."""
    options = stock.options
    others = {name for names in CURVES.values() for name in names if name}
    others -= set(CURVES[options.recruitment])
    unused = dict.fromkeys(sorted(others), f'options.recruitment is "{options.recruitment}"')
    if not options.autocorrelation:
        unused["rho"] = "options.autocorrelation is false"
    if not options.process_error:
        unused["sigma_survival"] = "options.process_error is false"
    if options.selectivity == "constant":
        unused["sigma_selectivity"] = 'options.selectivity is "constant"'
    if not stock.fishing.selectivity_names:
        unused["selectivity"] = "every age that is caught has the same F"
    return unused


def axes(stock: Stock) -> dict[str, tuple[str, list[Any]]]:
    """The dimension of each parameter that is a vector, and its labels."""
    seasons = "fished_season", stock.fishing.seasons
    surveys = "survey_series", stock.surveys.series
    return {
        "F_initial": seasons,
        "sigma_F": seasons,
        "selectivity": ("selected", stock.fishing.selectivity_names),
        "sigma_catch": ("catch_series", list(stock.catches.fitted["series"].unique())),
        "sigma_survey": surveys,
        "q": surveys,
    }


def catch_at_age_priors(
    given: Mapping[str, Any], stock: Stock, parameters: Mapping[str, Parameter]
) -> dict[str, Prior]:
    priors = resolve_priors(given, parameters, switched_off(stock))
    if priors["sigma_survey"].notation == 0 and not (stock.surveys.fitted["cv"] > 0).all():
        raise bad_key(
            "priors.sigma_survey",
            "is 0, so a survey value with no cv would have no error at all. Give every value a cv, "
            "or give sigma_survey a prior.",
        )
    return priors
