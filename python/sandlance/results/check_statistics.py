"""The statistics of `sandlance check`, on plain arrays."""

from math import comb

import numpy as np
from scipy.special import bdtr, ndtr, stdtr

from sandlance.arrays import Floats


def mohns_rho(peeled: Floats, full: Floats) -> float:
    """The mean relative difference between each peel's last year and the full fit's same year."""
    return float(np.mean((peeled - full) / full))


def mase(observed: Floats, predicted: Floats, last_observed: Floats) -> float:
    """The mean absolute log error of predictions, over that of "same as last observed".

    NaN where the index never changed, so that there is no error to beat.
    """
    model, naive = (np.abs(np.log(observed / each)).mean() for each in (predicted, last_observed))
    return float(model / naive) if naive > 0 else np.nan


def count_runs(residuals: Floats) -> tuple[int, int, int]:
    """How many residuals are above zero, how many are below, and how many runs they make."""
    above = residuals[residuals != 0] > 0
    changes = int((above[1:] != above[:-1]).sum())
    return int(above.sum()), int((~above).sum()), changes + bool(len(above))


def chance_of_so_few_runs(above: int, below: int, runs: int) -> float:
    """Wald and Wolfowitz's exact one-sided p-value: the share of orders with no more runs."""
    if not (above and below):
        return 1.0

    def ways(stretches_above: int, stretches_below: int) -> int:
        return comb(above - 1, stretches_above - 1) * comb(below - 1, stretches_below - 1)

    halves = ((count // 2, count - count // 2) for count in range(2, runs + 1))
    return sum(ways(a, b) + ways(b, a) for a, b in halves) / comb(above + below, above)


def bias_test(residuals: Floats) -> tuple[Floats, Floats]:
    """The mean along the last axis, and the two-sided p-value of Student's t for a mean of zero."""
    count, mean = residuals.shape[-1], residuals.mean(axis=-1)
    t = mean * np.sqrt(count) / np.maximum(residuals.std(axis=-1, ddof=1), 1e-300)
    return mean, 2 * stdtr(count - 1, -np.abs(t))


def autocorrelation_test(residuals: Floats) -> tuple[Floats, Floats]:
    """The lag-1 autocorrelation along the last axis, and its two-sided p-value.

    That is from a normal distribution with the exact mean and variance for independent residuals.
    """
    count, centred = residuals.shape[-1], residuals - residuals.mean(axis=-1, keepdims=True)
    products = (centred[..., 1:] * centred[..., :-1]).sum(axis=-1)
    correlation = products / np.maximum((centred**2).sum(axis=-1), 1e-300)
    sd = (count - 2) / (count * np.sqrt(count - 1))
    return correlation, 2 * ndtr(-np.abs(correlation + 1 / count) / sd)


def chance_of_so_few(inside: int, count: int, level: float) -> float:
    """The binomial probability of no more than `inside` hits in `count`, each of chance `level`."""
    return float(bdtr(inside, count, level))
