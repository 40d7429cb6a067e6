"""The production model's priors, and the checks of them against the data."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import (
    Parameter,
    Prior,
    by_element,
    fixed,
    labels_of,
    parse_prior,
    resolve_priors,
)
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key, ignored_key
from sandlance.models.process import run_history
from sandlance.models.production.data import Stock
from sandlance.models.production.process import ProductionProcess, msy_level, r_per_MSYR, shape_at

_MSY_LEVEL = Parameter("share of K at which production peaks", None, lower=0.05, upper=0.95)
#: Parameters that have a prior for each of some labels, with an example of one.
_BY_LABEL = {
    "depletion_in": '1990 = "lognormal(q5=0.2, q95=0.6)"',
    "catch_multiplier": '1904-1918 = "normal(1.3, 0.05)"',
}


def definitions(stock: Stock, given: Mapping[str, Any]) -> dict[str, Parameter]:
    """Every parameter that can take a prior. The defaults for size scale with the data."""
    given, seen = by_element(given), stock.observations
    usual = steepest = stock.options.shape
    with suppress(InputError):  # `production_priors` tells of a bad prior
        levels = parse_prior(given.get("BMSY_over_K"), _MSY_LEVEL).quantile(np.array([0.5, 0.95]))
        usual, steepest = shape_at(levels)
    # MSYR (z + 1) is the rate of return to K, and is r in Schaefer's and Fox's models. Above 1 a
    # stock overshoots K, and above 2 it swings for ever. With no process error even an overshoot
    # is avoided, for then two values of K could lead to one abundance.
    fastest = min(0.9, (1.5 if stock.options.process_error else 1) / (steepest + 1))
    growth = f"lognormal({math.log(0.2 / (usual + 1)):.3g}, 1) T[0, {fastest:.3g}]"
    surveys = np.exp(seen.log_value[seen.is_absolute_row])
    largest = float(stock.catches.middle.max())
    K = max(10 * largest, float(surveys.max(initial=0)))
    recent = float(np.median(surveys)) if len(surveys) else 5 * largest
    if K == 0:
        raise stock.catches.table.error(
            "every catch is zero and no series is in options.absolute, so nothing tells the size "
            'of the stock. Name an absolute series, or use model = "trend".'
        )
    found = {
        "r": Parameter("intrinsic rate of increase", None),
        "MSYR": Parameter("MSY as a share of B_MSY", growth, upper=1),
        "K": Parameter("carrying capacity", f"lognormal({math.log(K):.8g}, 1.5)"),
        "N_reference": Parameter(
            "abundance in the reference year", f"lognormal({math.log(recent):.8g}, 1.5)"
        ),
        "BMSY_over_K": _MSY_LEVEL,
        "initial_depletion": Parameter("abundance over K in the first year", "beta(2, 2)"),
        "sigma_process": Parameter("log-scale sd of process error", "precision_gamma(1.5, 0.006)"),
        "sigma_index": Parameter(
            "log-scale sd of an index, beyond its cv", "lognormal(-1.8, 0.8)", may_be_zero=True
        ),
        "catch_share": Parameter(
            "share of the way from the low catches to the high",
            "uniform(0, 1)",
            upper=1,
            may_be_zero=True,
            may_be_one=True,
        ),
        "q": Parameter("catchability", None),
        **dict.fromkeys(_BY_LABEL, Parameter("", None)),
    }
    meanings = {
        "q": "catchability of {}",
        "depletion_in": "abundance over K at the start of {}",
        "catch_multiplier": "true catch over reported catch in {}",
    }
    for name, meaning in meanings.items():
        labels = labels_of(name, given)
        found |= {f"{name}[{x}]": Parameter(meaning.format(x), None) for x in labels}
    return found


def switched_off(stock: Stock) -> dict[str, str]:
    """The parameters that these options and tables leave out of the model, each with the reason."""
    options, seen, unused = stock.options, stock.observations, {}
    if options.start == "unfished":
        unused["initial_depletion"] = 'the stock starts at K unless options.start = "estimated"'
    if not options.process_error:
        unused["sigma_process"] = "options.process_error is false"
    if not stock.catches.has_range:
        unused["catch_share"] = "no catch has a high figure above its low one"
    if not seen.series:
        unused["sigma_index"] = "there is no index or effort"
    if not seen.relative_series:
        unused["q"] = "every series is absolute" if seen.series else unused["sigma_index"]
    return unused


def production_priors(
    section: Mapping[str, Any], stock: Stock, parameters: Mapping[str, Parameter]
) -> dict[str, Prior]:
    """The priors in use: one of r and MSYR, one of K and N_reference, and the rest as needed."""
    options, given = stock.options, by_element(section)
    unused = switched_off(stock) | dict.fromkeys(_BY_LABEL, "")
    unused |= {name: "" for name in ("r", "BMSY_over_K", "q") if name not in given}
    if "r" in given:
        unused["MSYR"] = "it follows from priors.r"
    if options.reference_year is None:
        unused["N_reference"] = "options.reference_year is not set"
    else:
        unused["K"] = "with options.reference_year, K follows from priors.N_reference"
    if options.process_error and given.get("sigma_process") == 0:
        raise bad_key("priors.sigma_process", "is 0. Set options.process_error = false instead.")
    if "BMSY_over_K" in given and options.given("shape"):
        raise ignored_key("options.shape", "the shape follows from priors.BMSY_over_K")
    for name in (name for name in section if name in _BY_LABEL and name in given):
        example = f"Write a section [priors.{name}], with lines such as {_BY_LABEL[name]}."
        raise bad_key(f"priors.{name}", f"needs its years. {example}")
    for name in (name for name in section if name not in (*given, *_BY_LABEL, "q")):
        hint = "Write one prior." if name in parameters else suggest(name, parameters)
        raise bad_key(f"priors.{name}", f"this cannot be a section. {hint}")
    priors = resolve_priors(given, parameters, unused)
    _check_labels(stock, priors)
    _check_errors(stock, priors)
    if "r" in priors and "BMSY_over_K" in priors and spans_fox(priors["BMSY_over_K"]):
        raise bad_key(
            "priors.r",
            "r has no limit where B_MSY / K passes Fox's 0.368, as priors.BMSY_over_K lets it. Put "
            "the prior on MSYR, or cut that one with T[0.4, 0.95].",
        )
    return priors


def spans_fox(level: Prior) -> bool:
    low, high = level.quantile(np.array([1e-4, 1 - 1e-4]))
    return bool(low < msy_level(0.0) < high)


def _check_labels(stock: Stock, priors: Mapping[str, Prior]) -> None:
    """Each series, year and period that has a prior must be one of the model's."""
    options, (first, last) = stock.options, stock.years[[0, -1]]
    for name in labels_of("q", priors):
        if name not in stock.every_series:
            hint = suggest(name, stock.every_series)
            raise bad_key(f"priors.q.{name}", f'there is no series "{name}". {hint}')
        if name in options.absolute:
            reason = "a series in options.absolute has a q of 1. To estimate it, take it out there"
            raise bad_key(f"priors.q.{name}", f"{reason}.")
    for group in options.shared_q:
        if len(named := [name for name in group if f"q[{name}]" in priors]) > 1:
            raise ignored_key(f"priors.q.{named[1]}", f'it shares its q with "{named[0]}"')
    for year in labels_of("depletion_in", priors):
        key = f"priors.depletion_in.{year}"
        if year not in map(str, stock.years):
            later = " A year with no catch needs options.last_year." * (year > str(last))
            raise bad_key(key, f"this is no year from {first} to {last}. Use one of those.{later}")
        if int(year) == first:
            raise bad_key(
                key, 'for the first year, use options.start = "estimated" and initial_depletion.'
            )
        if priors[f"depletion_in[{year}]"].is_fixed:
            raise bad_key(key, 'give a prior, such as "lognormal(median=0.4, cv=0.1)".')
    for name, within in stock.catches.periods.items():
        if not stock.catches.high[within].any():
            raise ignored_key(
                f"priors.catch_multiplier.{name}",
                f"the model's years, {first} to {last}, have no catch in that period",
            )


def _check_errors(stock: Stock, priors: Mapping[str, Prior]) -> None:
    seen, options = stock.observations, stock.options
    if "sigma_index" not in priors:
        stated = "N_reference" in priors and not priors["N_reference"].is_default
        if stated or labels_of("depletion_in", priors) or options.lowest_abundance:
            return
        other = "To fit without one, say what else is known in priors.depletion_in."
        if options.drop:
            raise bad_key("options.drop", f"this leaves no series to fit. Keep one. {other}")
        raise bad_key("data.indices", f'is missing. Add indices = "indices.csv" to [data]. {other}')
    if priors["sigma_index"].is_fixed and options.shared_sigma:
        raise ignored_key("options.shared_sigma", "priors.sigma_index fixes every series' error")
    if priors["sigma_index"].notation == 0:
        for i in np.flatnonzero(seen.known_variance == 0):
            raise seen.error(
                "this row has no cv, and priors.sigma_index is 0, so it would have no error at "
                "all. Give it a cv, or give sigma_index a prior.",
                i,
            )


def growth_prior(priors: Mapping[str, Prior]) -> Prior:
    """The prior on r or on MSYR."""
    return priors["r"] if "r" in priors else priors["MSYR"]


def size_prior(priors: Mapping[str, Prior]) -> Prior:
    """The prior on K or on N_reference."""
    return priors["K"] if "K" in priors else priors["N_reference"]


def q_priors(stock: Stock, priors: Mapping[str, Prior]) -> list[Prior | None]:
    """For each group of series that has one catchability. None is flat on the log scale."""
    found = []
    for group in stock.observations.q_groups:
        # A series that a trial drops still lends its prior to those that share its q.
        names = next((each for each in stock.options.shared_q if group[0] in each), group)
        own = (priors[f"q[{name}]"] for name in names if f"q[{name}]" in priors)
        found.append(next(own, priors.get("q")))
    return found


def at_quantiles(
    stock: Stock, priors: Mapping[str, Prior], shares: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The values of a process, but for K, at these quantiles of the priors.

    `shares` has one for each prior, and may have `catch_error` as standard normal numbers.
    """
    values = {name: prior.quantile(shares[name]) for name, prior in priors.items()}
    if "BMSY_over_K" in values:
        values["shape"] = shape_at(values["BMSY_over_K"])
    if "r" in values:
        values["MSYR"] = values["r"] / r_per_MSYR(values.get("shape", stock.options.shape))
    values["catch"] = stock.catches.taken(values, shares.get("catch_error", 0.0))
    return {name: x for name, x in values.items() if name not in ("q", "K", "N_reference")}


def check_catches_can_be_taken(stock: Stock, priors: Mapping[str, Prior]) -> list[str]:
    """Refuse catches that no stock within the priors could give. Warn if only a freak could.

    Neither the largest start nor the fastest growth need be the best, for a stock can overshoot K
    and crash. So each is tried across its prior, under the lowest catches.
    """
    spread, first = np.array([1e-6, 0.05, 0.25, 0.5, 0.75, 0.95, 1 - 1e-6]), stock.reference or 0
    name, prior = "K" if "K" in priors else "N_reference", size_prior(priors)
    size = float(prior.quantile(spread[-1]))
    growth, start, level, good = (x.ravel() for x in np.meshgrid(spread, spread, spread, [0, 1]))
    shares = dict.fromkeys(priors, np.array([1e-6])) | {"catch_error": np.array(-3.0)}
    shares |= {"r": growth, "MSYR": growth, "initial_depletion": start, "BMSY_over_K": level}
    sigma = min(float(priors.get("sigma_process", fixed(0.0)).quantile(0.5)), 0.3)
    values = at_quantiles(stock, priors, shares) | {"sigma_process": sigma * good}
    if name == "K":
        values["K"] = np.full(len(good), size)
    else:  # from a reference year, the stock grows fastest if it is still far below K
        values |= {"K": np.full(len(good), 1e3 * size), "initial_depletion": np.array(1e-3)}
    years = np.arange(stock.years[first], stock.catch_years[-1] + 2)
    process = ProductionProcess(stock, values)
    path = run_history(process, years, lambda: np.ones((1, 1)))[0].max(axis=1)  # in good years
    if len(path := path[path > 0]) == len(years):
        return []
    error = stock.catches.error(
        first + len(path) - 1,
        f"is larger than the stock, which is down to {path[-1]:.4g} by then even with {name} = "
        f"{size:.4g} and the best growth that the priors allow. Check that the catches and "
        f"priors.{name} are in the same units, or let {name} be larger.",
    )
    if prior.is_fixed or np.isfinite(prior.upper):
        raise error
    return [str(error)]


def check_floor(stock: Stock, priors: Mapping[str, Prior]) -> None:
    floor, name = stock.options.lowest_abundance, "K" if "K" in priors else "N_reference"
    if floor and floor > (largest := float(priors[name].quantile(1 - 1e-6))):
        raise bad_key(
            "options.lowest_abundance",
            f"found {floor:g}, but priors.{name} reaches only {largest:.4g}. Check their units.",
        )
