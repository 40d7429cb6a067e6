"""The parameters, and their default priors. docs/delay-difference.md says how they were chosen."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sandlance.config.priors import Parameter, Prior, resolve_priors
from sandlance.keys import bad_key
from sandlance.models.delay_difference.data import Stock

GROWTH = {
    "w0": "weight at age 0",
    "w1": "weight at age 1",
    "alpha": "Ford-Brody intercept",
    "rho": "Ford-Brody slope",
}
BY_PREDATOR = {
    "intake": Parameter(
        "what one predator eats a year from the unfished stock", "loguniform(1e-20, 1e20)"
    ),
    "half_saturation": Parameter(
        "share of the unfished biomass at which intake is half its most", "lognormal(-0.7, 1)"
    ),
    # Predators' figures often come from one model or one diet study, and so agree with each other
    # far better than with the truth. Without a lower bound they would overrule every survey.
    "sigma_consumption": Parameter(
        "consumption error beyond any cv", "gamma(3, 10) T[0.15, ]", may_be_zero=True
    ),
}
#: Under annual fishing the catches cannot tell their own error, so it needs a value.
DEFAULT_ANNUAL_CV = 0.1
#: All rates rise together as the stock's scale falls, so their priors multiply. Uniform ones
#: shrink the stock, and ones flat in the logarithm let it grow without limit.
_RATE = "beta(0.5, 2)"


def define_parameters(stock: Stock, given: Mapping[str, Any]) -> dict[str, Parameter]:
    """Every parameter, with defaults that scale with the catches and the weights."""
    growth = _growth_parameters(stock, given)
    w1 = resolve_priors({k: v for k, v in given.items() if k in growth}, growth)["w1"]
    K_A = rough_K_A(stock, stock.growth.known().get("w1", float(w1.quantile(0.5))))
    typical = "typical " if stock.annual else ""
    adult_rate = "beta(2, 4)" if stock.annual else _RATE
    known_catch_error = stock.annual or stock.options.catch_cv is not None
    survival = (
        "survival of all but the named predators" if stock.predators else "yearly natural survival"
    )
    return {
        "S_A": Parameter(f"adults' {survival}", "beta(3, 2)", upper=1),
        "theta": Parameter("juveniles' survival in their first half year", "beta(2, 3)", upper=1),
        "r": Parameter("density dependence of recruitment", "lognormal(-0.3, 0.7)"),
        "K_A": Parameter("unfished number of adults", f"lognormal({math.log(K_A):.6f}, 1.5)"),
        **growth,
        "q": Parameter("catchability of each series", "loguniform(1e-20, 1e20)"),
        "F_adult": Parameter(f"adults' {typical}fishing rate", adult_rate, upper=1),
        "F_juvenile": Parameter(f"juveniles' {typical}fishing rate", _RATE, upper=1),
        "sigma_F_adult": Parameter("scatter of adults' annual rates (logit)", "gamma(3, 4)"),
        "sigma_F_juvenile": Parameter("scatter of juveniles' annual rates (logit)", "gamma(3, 2)"),
        "start_adult": Parameter("adults before the first year, over K_A", "lognormal(-0.5, 0.8)"),
        "start_juvenile": Parameter("juveniles before the first year, over K_J", "lognormal(0, 1)"),
        "sigma_adult": Parameter(
            "process error of adults", "normal(0.15, 0.12) T[0.01, ]", may_be_zero=True
        ),
        "sigma_juvenile": Parameter("process error of juveniles", "gamma(3, 4)", may_be_zero=True),
        "sigma_index": Parameter("index error beyond any cv", "gamma(3, 7)", may_be_zero=True),
        "sigma_catch": Parameter(
            "catch error beyond catch_cv",
            0 if known_catch_error else "gamma(3, 6)",
            may_be_zero=True,
        ),
        "sigma_ages": Parameter("error of the ratio of age 1 to age 2+", "gamma(3, 6)"),
        **BY_PREDATOR,
    }


def unused_parameters(stock: Stock) -> dict[str, str]:
    """The parameters that this stock's data and options leave out, with the reason."""
    unused = {}
    for stage in ("adult", "juvenile"):
        if not stock.annual:
            unused[f"sigma_F_{stage}"] = 'it needs options.fishing = "annual"'
        if stock.fished(stage).empty:
            unused[f"F_{stage}"] = unused[f"sigma_F_{stage}"] = f"every {stage} catch is zero"
        if stock.options.start == "unfished":
            unused[f"start_{stage}"] = 'it needs options.start = "estimated"'
    if stock.ratios.empty:
        unused["sigma_ages"] = 'it needs data.ages and options.ages_from = "catch"'
    if stock.predators is None:
        unused |= dict.fromkeys(BY_PREDATOR, "it needs data.consumption")
    elif stock.options.response in ("constant", "type1"):
        unused["half_saturation"] = f"a {stock.options.response} response does not saturate"
    return unused


def labels(stock: Stock) -> dict[str, Sequence[Any]]:
    """Of the elements of each parameter that is a vector."""
    shared = stock.options.index_variance == "shared"
    return {
        "q": stock.series,
        "sigma_index": ["all"] if shared else stock.series,
        **{f"F_{stage}": list(stock.fished_periods(stage)) for stage in ("adult", "juvenile")},
        **dict.fromkeys(BY_PREDATOR, stock.predators.names if stock.predators else ()),
    }


def rough_K_A(stock: Stock, w1: float) -> float:
    """A stock from which the largest catch could be taken with ease."""
    return 4 * stock.catch.sum(axis=1).max() / w1


def catch_cv(stock: Stock, priors: Mapping[str, Prior]) -> float:
    """The known part of the catch error, in a fit and in a simulation alike."""
    if stock.options.catch_cv is not None:
        return stock.options.catch_cv
    return DEFAULT_ANNUAL_CV if stock.annual and priors["sigma_catch"].notation == 0 else 0.0


def check_errors_remain(stock: Stock, priors: Mapping[str, Prior]) -> None:
    """Refuse observations with no error at all."""
    if priors["sigma_index"].notation == 0 and not (stock.indices["cv"] > 0).all():
        raise bad_key(
            "priors.sigma_index", "0 leaves an index with no error. Give every row a cv above 0."
        )
    exact = stock.predators and not (stock.predators.observed["cv"] > 0).all()
    if exact and priors["sigma_consumption"].notation == 0:
        raise bad_key(
            "priors.sigma_consumption", "0 leaves a figure with no error. Give every row a cv."
        )
    if priors["sigma_catch"].notation == 0 and catch_cv(stock, priors) == 0:
        raise bad_key("priors.sigma_catch", "0 leaves no catch error. Set options.catch_cv too.")


def unit_warnings(stock: Stock, priors: Mapping[str, Prior]) -> list[str]:
    """Name each stated prior that lies orders of magnitude from what the tables imply."""
    known = stock.growth.known()
    implied: dict[str, tuple[float, float]] = {
        name: (known[name], 5) for name in ("w0", "w1", "alpha") if name in known
    }
    w1 = known.get("w1", float(priors["w1"].quantile(0.5)))
    implied["K_A"] = rough_K_A(stock, w1), 30
    return [
        f"priors.{name} may not be in the same units as the tables, which suggest a value near "
        f"{value:.3g}. Catch must be numbers times weight: tonnes are millions of fish in grams."
        for name, (value, slack) in implied.items()
        if not priors[name].quantile(0.001) / slack < value < priors[name].quantile(0.999) * slack
    ]


def _growth_parameters(stock: Stock, given: Mapping[str, Any]) -> dict[str, Parameter]:
    """Their defaults are flat over all plausible values, and leave the estimate to the weights."""
    known = stock.growth.known()
    if missing := [name for name in GROWTH if name not in known and name not in given]:
        raise bad_key(
            "data.weights",
            f"growth needs mean weights at ages 0, 1 and above. Give those, or give "
            f"{', '.join(missing)} in [priors].",
        )
    largest = max((value for name, value in known.items() if name != "rho"), default=1.0)
    top = f"uniform(0, {100 * largest:.6g})"
    weights = {name: Parameter(GROWTH[name], top) for name in ("w0", "w1", "alpha")}
    return weights | {"rho": Parameter(GROWTH["rho"], "uniform(0, 1)", lower=-1, upper=1)}
