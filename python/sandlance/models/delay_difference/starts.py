"""Where the chains start, and the scale of their first steps."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.stock import Stock

#: For each variable of a parameters block, in its order: a start, and the rough posterior sd on
#: Stan's unconstrained scale. Without the latter, warm-up costs as much as all the draws.
Starts = dict[str, tuple[Floats, Floats | float]]


def stock_starts(
    stock: Stock,
    priors: Mapping[str, Prior],
    data: Mapping[str, Any],
    growth: Mapping[str, float],
    rng: np.random.Generator,
) -> Starts:
    """The variables of stan/stock/parameters.stan."""

    def free(name: str, guess: float, sd: float, size: int = 1) -> Starts:
        scattered = guess * rng.lognormal(0, min(sd, 0.15), size)
        value = priors[name].start(scattered) if name in priors else np.empty(0)
        return {f"free_{name}": (value, sd)}

    def distance(name: str, size: int, sd: Floats | float) -> Starts:
        is_fixed = name in priors and priors[name].is_fixed
        return {f"z_{name}": (np.empty(0) if is_fixed else rng.normal(0, 0.3 * sd, size), sd)}

    known = np.minimum(stock.growth.error / np.abs(stock.growth.estimate).clip(0.1), 0.3)
    catch_sd = np.sqrt(data["catch_variance"] + (0 if priors["sigma_catch"].is_fixed else 0.1))
    starts = free("theta", 0.35, 0.7) | free("r", 0.5, 0.4)
    starts |= free("w0", growth["w0"], known[0]) | free("w1", growth["w1"], known[1])
    starts |= free("rho", growth["rho"], min(3 * stock.growth.error[3], 0.5))
    starts |= free("start_adult", 0.6, 0.4) | free("start_juvenile", 0.8, 0.5)
    starts |= free("sigma_adult", 0.2, 0.35) | free("sigma_juvenile", 0.7, 0.15)
    starts |= free("sigma_catch", 0.5, 0.08) | free("sigma_ages", 0.6, 0.15)
    starts |= free("sigma_F_adult", 0.7, 0.15) | free("sigma_F_juvenile", 1.5, 0.15)
    starts |= free("sigma_index", 0.55, 0.2, data["n_sigmas"])
    starts |= distance("K_A", 1, 0.3) | distance("S_A", 1, 0.25)
    starts |= distance("alpha", 1, known[2])
    starts |= distance("q", data["n_series"], 0.15)
    for stage in STAGES:
        starts |= distance(f"F_{stage}", data[f"n_{stage}_periods"], 0.3)
    for stage in STAGES:
        size = data[f"n_{stage}_catches"] if stock.annual else 0
        starts |= distance(f"annual_{stage}", size, 1.2 * max(catch_sd, 0.01))
    return starts | distance("adult", data["T"], 0.9) | distance("juvenile", data["T"], 0.9)


def first_metric(starts: Starts) -> Floats:
    """A diagonal inverse metric from the rough standard deviations."""
    return np.concatenate([np.full(len(value), sd**2) for value, sd in starts.values()])


def measured_metric(draws: Mapping[str, Floats], priors: Mapping[str, Prior]) -> Floats:
    """A diagonal inverse metric from (chain, draw, element) arrays of the parameters block."""
    unconstrained = [
        priors[name.removeprefix("free_")].unbounded(values) if name.startswith("free_") else values
        for name, values in draws.items()
        if values.size
    ]
    # A draw can round to its bound, and chains that have not moved show no variance.
    clipped = np.concatenate(unconstrained, axis=-1).clip(-50, 50)
    return np.maximum(clipped.var(axis=(0, 1)), 1e-10)
