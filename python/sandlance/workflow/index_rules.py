"""Harvest rules that need only an index and the catches, as pure functions.

An index or a catch has its years on the first axis, oldest first. Further axes are carried along.
"""

import numpy as np
from scipy.special import ndtr

from sandlance.arrays import Floats
from sandlance.workflow.rules import Numbers, bounded


def type_2(index: Floats, catches: Floats) -> Floats:
    """The acceptable biological catch of Japan's rule for a stock that has only an index."""
    spread = np.maximum(index.std(axis=0, ddof=1), 1e-250)
    level = np.maximum(ndtr((index[-1] - index.mean(axis=0)) / spread), 1e-12)
    variation = np.mean(2 * np.abs(np.diff(index, axis=0)) / (index[1:] + index[:-1]), axis=0)
    slope = 0.5 + 0.4 * (1 + variation**2) ** 0.4 * np.maximum(0, 0.56 - level) / level
    return np.exp(slope * (level - 0.8)) * catches[-5:].mean(axis=0)


def one_over_two(index: Floats, last_advice: Numbers, reference: Floats) -> Floats:
    """ICES's rule for short-lived stocks. `reference` is the index in fixed past years."""
    trend = np.clip(index[-1] / index[-3:-1].mean(axis=0), 0.2, 1.8)
    logs = np.log(reference)
    trigger = np.exp(logs.mean(axis=0) - 1.645 * logs.std(axis=0, ddof=1))
    return last_advice * trend * np.minimum(1, index[-1] / trigger)


def constant_harvest_rate(
    index: Floats, last_advice: Numbers, lowest: Numbers, harvest_rate: Numbers, multiplier: float
) -> Floats:
    """ICES's chr rule. `harvest_rate` is a catch over the index, and `lowest` its lowest value."""
    return _safeguarded(index[-1] * harvest_rate * multiplier, index, last_advice, lowest)


def rfb(
    index: Floats, last_advice: Numbers, lowest: Numbers, length_ratio: float, multiplier: float
) -> Floats:
    """ICES's rfb rule. `length_ratio` is the mean length caught, over that when F equals M."""
    trend = index[-2:].mean(axis=0) / index[-5:-2].mean(axis=0)
    return _safeguarded(last_advice * trend * length_ratio * multiplier, index, last_advice, lowest)


def _safeguarded(advice: Floats, index: Floats, last_advice: Numbers, lowest: Numbers) -> Floats:
    """Cut where the index is below its trigger, and otherwise held near the last advice."""
    safeguard = index[-1] / (1.4 * lowest)
    return np.where(safeguard < 1, advice * safeguard, bounded(advice, last_advice, 0.3, 0.2))
