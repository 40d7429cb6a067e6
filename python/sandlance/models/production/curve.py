"""The Pella-Tomlinson curve, as in stan/functions/pella_tomlinson.stan."""

import math

import numpy as np

from sandlance.arrays import Floats


def growth_rate(depletion: Floats, MSYR: Floats | float, shape: float) -> Floats:
    """Surplus production in a year, for each unit of stock."""
    if shape == 0:
        return -MSYR * np.log(depletion)
    return MSYR * ((shape + 1) / shape) * (1 - depletion**shape)


def r_per_MSYR(shape: float) -> float:
    """r over MSYR. Fox's r is that of the production -r N log(N / K)."""
    return 1.0 if shape == 0 else (shape + 1) / abs(shape)


def msy_level(shape: float) -> float:
    """B_MSY over K."""
    return math.exp(-1.0 if shape == 0 else -math.log1p(shape) / shape)


def run_down(
    catch: Floats, *, K: float, MSYR: float, shape: float, initial: float, errors: Floats
) -> Floats:
    """Abundance in the first year and after each catch. It ends early if a catch is too large.

    `errors` are the log process errors, one for each value returned.
    """
    path = [K * initial * np.exp(errors[0])]
    for taken, error in zip(catch, errors[1:], strict=True):
        left = path[-1] * (1 + growth_rate(path[-1] / K, MSYR, shape)) - taken
        if left <= 0:
            break
        path.append(left * np.exp(error))
    return np.array(path)
