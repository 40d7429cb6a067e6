"""The production model's priors, and the checks of them against the data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.config.priors import Parameter, Prior, fixed, resolve_priors
from sandlance.keys import bad_key
from sandlance.models.process import run_history
from sandlance.models.production.config import Options
from sandlance.models.production.data import Stock
from sandlance.models.production.process import ProductionProcess, r_per_MSYR


def definitions(stock: Stock) -> dict[str, Parameter]:
    """Every parameter that can take a prior. The defaults for size scale with the data."""
    # MSYR (z + 1) is the rate of return to K, and is r in Schaefer's and Fox's models. Above 1 a
    # stock overshoots K, and above 2 it swings for ever. With no process error even an overshoot
    # is avoided, for then two values of K could lead to one abundance.
    per_return = 1 / (stock.options.shape + 1)
    fastest = min(0.9, (1.5 if stock.options.process_error else 1) * per_return)
    growth = f"lognormal({math.log(0.2 * per_return):.3g}, 1) T[0, {fastest:.3g}]"
    surveys = np.exp(stock.log_index[stock.is_absolute[stock.series_of]])
    largest = float(stock.catch.max())
    K = max(10 * largest, float(surveys.max(initial=0)))
    recent = float(np.median(surveys)) if len(surveys) else 5 * largest
    if K == 0:
        raise stock.catches.error(
            "every catch is zero and no series is in options.absolute, so nothing tells the size "
            'of the stock. Name an absolute series, or use model = "trend".'
        )
    return {
        "r": Parameter("intrinsic rate of increase", None),
        "MSYR": Parameter("MSY as a share of B_MSY", growth, upper=1),
        "K": Parameter("carrying capacity", f"lognormal({math.log(K):.8g}, 1.5)"),
        "N_reference": Parameter(
            "abundance in the reference year", f"lognormal({math.log(recent):.8g}, 1.5)"
        ),
        "initial_depletion": Parameter("abundance over K in the first year", "beta(2, 2)"),
        "sigma_process": Parameter("log-scale sd of process error", "precision_gamma(1.5, 0.006)"),
        "sigma_index": Parameter(
            "log-scale sd of an index, beyond its cv", "lognormal(-1.8, 0.8)", may_be_zero=True
        ),
    }


def switched_off(options: Options) -> dict[str, str]:
    """The parameters that the options leave out of the dynamics, each with the reason."""
    unused = {}
    if options.start == "unfished":
        unused["initial_depletion"] = 'the stock starts at K unless options.start = "estimated"'
    if not options.process_error:
        unused["sigma_process"] = "options.process_error is false"
    return unused


def production_priors(
    given: Mapping[str, Any], stock: Stock, parameters: Mapping[str, Parameter]
) -> dict[str, Prior]:
    """The priors in use: one of r and MSYR, one of K and N_reference, and the rest as needed."""
    options = stock.options
    unused = switched_off(options)
    unused |= {"MSYR": "it follows from priors.r"} if "r" in given else {"r": ""}
    if options.reference_year is None:
        unused["N_reference"] = "options.reference_year is not set"
    else:
        unused["K"] = "with options.reference_year, K follows from priors.N_reference"
    if options.process_error and given.get("sigma_process") == 0:
        raise bad_key("priors.sigma_process", "is 0. Set options.process_error = false instead.")
    priors = resolve_priors(given, parameters, unused)
    exact = stock.indices.frame.index[stock.known_variance == 0]
    if priors["sigma_index"].notation == 0 and len(exact):
        raise stock.indices.error(
            "this row has no cv, and priors.sigma_index is 0, so it would have no error at all. "
            "Give it a cv, or give sigma_index a prior.",
            exact[0],
        )
    return priors


def growth_prior(priors: Mapping[str, Prior], shape: float) -> tuple[Prior, float]:
    """The prior on r or on MSYR, and the factor that turns that parameter into MSYR."""
    return (priors["r"], 1 / r_per_MSYR(shape)) if "r" in priors else (priors["MSYR"], 1.0)


def size_prior(priors: Mapping[str, Prior]) -> Prior:
    """The prior on K or on N_reference."""
    return priors["K"] if "K" in priors else priors["N_reference"]


def check_catches_can_be_taken(stock: Stock, priors: Mapping[str, Prior]) -> list[str]:
    """Refuse catches that no stock within the priors could give. Warn if only a freak could.

    Neither the largest start nor the fastest growth need be the best, for a stock can overshoot K
    and crash. So each is tried across its prior.
    """
    shares = np.array([1e-6, 0.05, 0.25, 0.5, 0.75, 0.95, 1 - 1e-6])
    shape, first = stock.options.shape, stock.reference or 0
    growth, to_MSYR = growth_prior(priors, shape)
    name, prior = "K" if "K" in priors else "N_reference", size_prior(priors)
    size = float(prior.quantile(shares[-1]))
    starts = priors.get("initial_depletion", fixed(1.0)).quantile(shares)
    # From a reference year, the stock grows fastest if it is still far below K.
    K, starts = (size, starts) if name == "K" else (1e3 * size, np.array([1e-3]))
    sigma = min(float(priors.get("sigma_process", fixed(0.0)).quantile(0.5)), 0.3)
    grid = np.meshgrid(to_MSYR * growth.quantile(shares), starts, [0, sigma], K)
    values = dict(zip(("MSYR", "initial_depletion", "sigma_process", "K"), grid, strict=True))
    process = ProductionProcess(stock, {key: x.ravel() for key, x in values.items()})
    years = np.arange(stock.years[first], stock.catch_years[-1] + 2)
    path = run_history(process, years, lambda: np.ones((1, 1)))[0].max(axis=1)  # in good years
    if len(path := path[path > 0]) == len(years):
        return []
    error = stock.catch_error(
        first + len(path) - 1,
        f"is larger than the stock, which is down to {path[-1]:.4g} by then even with {name} = "
        f"{size:.4g} and the best growth that the priors allow. Check that the catches and "
        f"priors.{name} are in the same units, or let {name} be larger.",
    )
    if prior.is_fixed or np.isfinite(prior.upper):
        raise error
    return [str(error)]
