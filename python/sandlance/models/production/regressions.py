"""The regressions on draws that the production model's change of variables is made from."""

from typing import Any

import numpy as np
from scipy import special

from sandlance.arrays import Floats

#: At this skew, the size's error is nine times as wide on one side as on the other.
_MOST_SKEW = 0.8


def standardised(predictors: Floats) -> tuple[Floats, Floats, Floats]:
    """With a mean of 0 and an sd of 0.3, and then the mean and the scale that make them so."""
    mean, sd = predictors.mean(axis=0), predictors.std(axis=0)
    scale = np.divide(0.3, sd, out=np.zeros_like(sd), where=sd > 1e-9)
    return (predictors - mean) * scale, mean, scale


def regression(
    predictors: Floats, outcome: Floats, weights: Floats | None = None, ridge: float = 2e-4
) -> tuple[Floats, Floats]:
    """The intercept and slopes, with a slight ridge for predictors that are alike or constant."""
    weights = np.ones(len(outcome)) if weights is None else weights
    weights = weights / weights.sum()
    middle = weights @ predictors
    weighted = (predictors - middle).T * weights
    squares = weighted @ (predictors - middle) + ridge * np.eye(len(middle))
    slopes = np.linalg.solve(squares, weighted @ outcome)
    return weights @ outcome - middle @ slopes, slopes


def raised_path(
    predictors: Floats, x: Floats, weights: Floats, crowding: Floats
) -> tuple[Floats, Floats]:
    """A regression of the log depletions that runs half an sd high, in years with much crowding.

    Crowding is convex, so loose paths feel more of it than their mean does.
    """
    intercept, slopes = regression(predictors, x, weights)
    spread = np.abs(x - intercept - predictors @ slopes)
    return regression(predictors, x + 0.6 * np.minimum(4 * crowding, 1) * spread, weights)


def skewed_regression(predictors: Floats, log_size: Floats) -> tuple[dict[str, Any], Floats]:
    """A regression with the error sd (raw + skew (sqrt(1 + raw^2) - 1)), and each normal `raw`.

    A stock can often be far larger than its best estimate, but not much smaller. The draws at that
    sharp edge weigh the most. Log sd has a regression too: where `sigma_index` is small, the counts
    hold the size tightly, and one sd for all draws would leave a funnel.
    """
    steepness, wider = np.ones((2, len(log_size)))
    bounded, unskewed = np.tanh(predictors), log_size
    for _ in range(6):
        _, slopes = regression(predictors, unskewed, (wider * steepness) ** -2)
        middle = np.median(log_size - predictors @ slopes)
        miss = log_size - predictors @ slopes - middle
        # A step of Fisher's scoring, for the mean distance from the median under a log link.
        distance = np.abs(miss) / wider
        working = np.log(wider) + np.minimum(distance / (distance.mean() + 1e-9), 5)
        _, sd_slopes = regression(bounded, working, ridge=4 / len(log_size))
        wider = np.exp(bounded @ sd_slopes)
        low, high = np.quantile(miss / wider, special.ndtr([-1.6, 1.6]))
        sd = max((high - low) / 3.2, 1e-3)
        skew = np.clip((high + low) / 2 / (sd * (np.hypot(1, 1.6) - 1)), -_MOST_SKEW, _MOST_SKEW)
        error = miss / (sd * wider) + skew
        raw = (error - skew * np.sqrt(error**2 + 1 - skew**2)) / (1 - skew**2)
        steepness = 1 + skew * raw / np.hypot(1, raw)
        # A skewed error has a mean, which grows with its sd and must not pass for a slope.
        unskewed = log_size - wider * np.average(miss / wider, weights=steepness**-2)
    return {"mean": middle, "slopes": slopes, "sd": sd, "sd_slopes": sd_slopes, "skew": skew}, raw


def skewed_units(columns: Floats, mirrored: int) -> tuple[dict[str, Floats], Floats]:
    """The mean, sd and skew of each column, and its values in those units.

    The first `mirrored` columns run backwards in them.
    """
    fits = [skewed_regression(columns[:, :0], x) for x in columns.T]
    mean, sd, skew = (np.array([fit[name] for fit, _ in fits]) for name in ("mean", "sd", "skew"))
    raw = np.reshape([raw for _, raw in fits], columns.T.shape).T
    sign = np.where(np.arange(len(fits)) < mirrored, -1, 1)
    return {"mean": mean, "sd": sign * sd, "skew": sign * skew}, sign * raw
