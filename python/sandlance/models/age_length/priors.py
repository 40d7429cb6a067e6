"""The parameters, their default priors, and which of them a config uses."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.config.priors import Parameter, Prior, fixed
from sandlance.models.age_length.data import Design


def definitions(design: Design) -> dict[str, Parameter]:
    """Default priors scale with the surveys, the measured lengths and the length groups."""
    low, high = design.grid.edges[[0, -1]]
    span = high - low
    middle, large = np.quantile(
        design.whales["length"], [0.5, 0.8], weights=design.whales["count"], method="inverted_cdf"
    )
    aged = design.whales.dropna(subset="age")
    usual_age = max(1.0, np.average(aged["age"], weights=aged["count"])) if len(aged) else 1.0
    surveyed = design.surveys.groupby("area")["value"].max()
    stock = surveyed.sum() if len(surveyed) == 2 else 2 * surveyed.sum()

    def around(median: float, log_sd: float) -> str:
        return f"lognormal({math.log(median):.4f}, {log_sd})"

    def length(meaning: str, mean: float, share_of_span: float, lower: float = low) -> Parameter:
        return Parameter(meaning, f"normal({mean:.6g}, {share_of_span * span:.6g})", lower, high)

    def share(meaning: str) -> Parameter:
        return Parameter(meaning, "beta(2, 2)", upper=1)

    return {
        "K": Parameter("carrying capacity, in whales aged 1 and over", around(stock, 1)),
        "initial_depletion": Parameter("the first year's stock as a share of K", "beta(4, 2)"),
        "initial_share": share("share of the stock that is inside before the first spring"),
        "m": share("share of the whales outside that move in, in the best spring"),
        "m_autumn": share("share of the whales inside that leave each autumn"),
        "L_inf": length("length at which growth stops", large, 0.1),
        "k": Parameter("von Bertalanffy growth rate, a year", around(0.15, 0.7)),
        "beta": Parameter("beta-binomial evenness of growth", around(20, 1.5)),
        "calf_length": length("mean length of a calf", low + 0.1 * span, 0.05, lower=0),
        "calf_sd": Parameter("standard deviation of a calf's length", around(0.05 * span, 0.4)),
        "l50": Parameter("length at which logistic selectivity is a half", around(middle, 0.25)),
        "alpha": Parameter("slope of logistic selectivity", around(16 / span, 0.7)),
        "dome_peak": length("length at which domed selectivity peaks", middle, 0.15),
        "dome_left": Parameter("the dome's width below its peak, in log length", around(0.2, 0.7)),
        "dome_right": Parameter("the dome's width above its peak, in log length", around(0.2, 0.7)),
        "a50": Parameter("age at which selectivity by age is a half", around(usual_age / 2, 0.7)),
        "alpha_age": Parameter("slope of selectivity by age", around(8 / usual_age, 0.7)),
        "M": Parameter("natural mortality, a year", None),
        "maturity_l50": Parameter("length at which half the whales are mature", None, low, high),
        "maturity_alpha": Parameter("slope of the maturity curve", float(f"{24 / span:.6g}")),
        "MSYR": Parameter("MSY as a share of the stock that gives it", 0.04, upper=0.2),
        "MSYL": Parameter("the stock that gives MSY, as a share of K", 0.72, 0.4, 0.95),
        "sigma_index": Parameter(
            "log-scale survey error beyond the CVs", "gamma(2, 8)", may_be_zero=True
        ),
        "phi": Parameter("Dirichlet concentration for each whale in a sample", around(5, 1.5)),
    }


def unused(design: Design, *, least_squares: bool) -> dict[str, str]:
    """The parameters that this config leaves out, each with the reason."""
    reasons: dict[str, str] = {}
    if not design.periods("logistic"):
        reasons |= dict.fromkeys(("l50", "alpha"), "no period has logistic selectivity")
    if not design.periods("dome"):
        reasons |= dict.fromkeys(("dome_peak", "dome_left", "dome_right"), "no period has a dome")
    if not design.periods("age"):
        reasons |= dict.fromkeys(("a50", "alpha_age"), "no period has selectivity by age")
    if least_squares:
        reasons |= dict.fromkeys(("sigma_index", "phi"), "reweighting fits sums of squares")
    elif design.options.compositions == "multinomial":
        reasons["phi"] = "the compositions are multinomial"
    return reasons


def axes(design: Design) -> dict[str, dict[str, list[Any]]]:
    """The axis of each parameter that is a vector, and its labels."""
    logistic = {"logistic_period": design.periods("logistic")}
    dome = {"dome_period": design.periods("dome")}
    by_age = {"age_period": design.periods("age")}
    return {
        "l50": logistic,
        "alpha": logistic,
        "dome_peak": dome,
        "dome_left": dome,
        "dome_right": dome,
        "a50": by_age,
        "alpha_age": by_age,
        "phi": {"kind": design.kinds},
    }


def sizes(design: Design) -> dict[str, int]:
    """How many values each parameter has."""
    vectors = {name: len(*axis.values()) for name, axis in axes(design).items()}
    return dict.fromkeys(definitions(design), 1) | vectors


def program_data(
    design: Design, priors: Mapping[str, Prior], *, least_squares: bool
) -> dict[str, Any]:
    """The whole data block. A parameter with no prior is one that nothing reads."""
    return design.stan_data() | {
        "overdispersed": int("phi" in priors),
        "least_squares": int(least_squares),
        "K_shift": 0.0,
        "weights": np.ones(1 + len(design.kinds)),
        **{f"prior_{name}": priors.get(name, fixed(1.0)).for_stan() for name in sizes(design)},
    }
