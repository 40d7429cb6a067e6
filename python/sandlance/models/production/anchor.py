"""The anchor, which is the year whose abundance is sampled, and the scale that it is sampled on."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.production.data import Stock
from sandlance.models.production.process import growth_rate


def anchor_weights(stock: Stock, size: Prior, draws: Mapping[str, Floats]) -> Floats:
    """The weight of each year's log depletion in the size.

    Without a reference year, the anchor is the year whose abundance is best known, or else the last
    that still shows how low the hardest fishing left the stock. If the stock may have recovered by
    then, earlier years get some weight.
    """
    seen, log_N, anchor = stock.observations, draws["log_N"], stock.reference
    x = log_N - np.log(draws["K"])[:, None]
    weight = np.zeros(x.shape[1])
    if anchor is None:
        absolute = seen.year_of[seen.is_absolute_row]
        after = 1 + int(np.median(draws["C"] / np.exp(log_N), axis=0)[:-1].argmax())
        depletion = np.exp(np.median(x[:, after:], axis=0))
        enough = max(0.7, 0.7 * depletion.min() + 0.3, depletion.min())
        anchor = after + int(np.flatnonzero(depletion <= enough)[-1])
        if len(absolute):
            anchor = int(absolute[np.argmin(log_N[:, absolute].std(axis=0))])
    # The bounds of a prior on N_reference can be kept only if that is itself the size.
    unbounded = not size.is_fixed and size.lower == 0 and np.isinf(size.upper)
    if not stock.options.process_error and (stock.reference is None or unbounded):
        known = log_N[:, anchor].std() / (log_N[:, : anchor + 1].mean(axis=1).std() + 1e-9)
        recovered = np.mean(x[:, anchor] > np.log(0.8))
        share = min(known, 0.5) * min(1, np.sqrt(20 * recovered))
        weight[: anchor + 1] = share / (anchor + 1)
    weight[anchor] += 1 - weight.sum()
    return weight


def has_recovered(stock: Stock, x: Floats, weight: Floats) -> bool:
    """Whether a stock that started unfished is back near K in its anchor year."""
    return stock.options.start != "estimated" and bool(np.median(x @ weight) > -0.15)


def on_the_way_back(path: Floats, otherwise: Floats) -> Floats:
    """Weights that anchor a recovered stock as it climbs from its lowest, if it fell far.

    Its surveys cannot tell how narrowly it escaped its catches. That year can.
    """
    back = (np.arange(len(path)) > path.argmin()) & (path > 0.7 * path.min())
    if path.min() > -0.3 or not back.any():
        return otherwise
    return 1.0 * (np.arange(len(path)) == back.argmax())


def unsqueezed(logs: Floats, prior: Prior, scale: float) -> Floats:
    """The inverse of the Stan function `squeeze`, at the prior's bounds."""
    with np.errstate(divide="ignore"):
        inside = np.array([logs - np.log(prior.lower), np.log(prior.upper) - logs]) / scale
    low, high = np.log(-np.expm1(-inside.clip(1e-3)))  # a rough draw can lie outside them
    return logs + scale * (low - high)


def unlifted(logs: Floats, weight: Floats, draws: Mapping[str, Floats]) -> Floats:
    """The inverse of Stan's `stretch_below` at `log_later_need`, by Newton's method."""
    later = np.cumsum(weight)
    growth = 1 + np.reshape(growth_rate(0.2, draws["MSYR"], draws["z"]), (-1, 1))
    needed = np.log(1.5 * (later * draws["C"] / growth ** np.cumsum(later)).sum(axis=1) + 1e-9)
    found = logs
    for _ in range(12):
        below = (needed - found) / 0.3
        miss = found + 0.85 * 0.3 * np.logaddexp(0, below) - logs
        found = found - miss / (1 - 0.85 * special.expit(below))
    return found
