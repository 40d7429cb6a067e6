"""Warnings of a posterior with two modes, in which the stock's status is not the same."""

from collections.abc import Mapping

import numpy as np

from sandlance.arrays import Bools, Floats
from sandlance.models.production.data import Stock
from sandlance.models.production.split import valley
from sandlance.results.summary import rounded

#: A mode with this share of the posterior decides one end of a 95% interval.
_LEAST_SHARE = 0.025
#: Two modes have a range of depletion this wide between them, in which draws are few.
_APART = 0.25
_ADVICE = (
    "If what is known of the stock rules one out, say so in priors.MSYR or priors.depletion_in."
)


def mode_warnings(
    stock: Stock, draws: Mapping[str, Floats], rough: Mapping[str, Floats]
) -> list[str]:
    """Of two modes in the chains' draws, or of one in the rough draws that the chains lack.

    Both are Stan's transformed parameters, with one leading axis.
    """
    depletion = _last_depletion(stock, draws)
    between = _valley(depletion)
    # Without counts the rough draws are too thinly spread over K for their gaps to mean much.
    if between is None and stock.observations.is_absolute.any():
        between = _valley(_last_depletion(stock, rough))
        if between is not None and (missed := _missed(stock, draws, rough, between)).any():
            return [
                "THESE RESULTS MAY LEAVE OUT A SECOND HISTORY. A rough search finds that the data "
                f"also fit one in which {_history(stock, rough, missed)}. The chains seldom or "
                "never reached it, which R-hat cannot show, so how likely it is remains unknown. "
                f"{_ADVICE}{_overruled_counts(stock, rough, [missed])}"
            ]
    if between is None:
        return []
    low, high = depletion < between, depletion >= between
    slowly = " Chains cross between them slowly, so those shares are rough."
    return [
        f"Two histories fit these data. In {low.mean():.0%} of draws, "
        f"{_history(stock, draws, low)}. In {high.mean():.0%}, {_history(stock, draws, high)}. "
        f"No median describes both.{slowly if draws['in_mode'].shape[1] == 1 else ''} "
        f"{_ADVICE}{_overruled_counts(stock, draws, [low, high])}"
    ]


def _missed(
    stock: Stock, draws: Mapping[str, Floats], rough: Mapping[str, Floats], between: float
) -> Bools:
    """The rough draws on one side, if few of the chains' draws have their depletion and growth."""
    for side in (np.less, np.greater_equal):
        group = side(_last_depletion(stock, rough), between)
        slow, fast = np.quantile(rough["MSYR"][group], [0.05, 0.95]) * [0.99, 1.01]
        alike = (slow < draws["MSYR"]) & (draws["MSYR"] < fast)
        reached = np.mean(alike & side(_last_depletion(stock, draws), between))
        if reached < max(group.mean() / 4, _LEAST_SHARE):
            return group
    return np.zeros_like(group)


def _last_depletion(stock: Stock, draws: Mapping[str, Floats]) -> Floats:
    return np.exp(draws["log_N"][:, len(stock.years) - 1]) / draws["K"]


def _valley(depletion: Floats) -> float | None:
    return valley(depletion, np.linspace(0.05, 0.95 - _APART, 14), _APART, _LEAST_SHARE)


def _history(stock: Stock, draws: Mapping[str, Floats], group: Bools) -> str:
    K, MSYR = (float(np.median(draws[name][group])) for name in ("K", "MSYR"))
    return (
        f"the stock is at about {np.median(_last_depletion(stock, draws)[group]):.0%} of K in "
        f"{stock.years[-1]}, with a K of {rounded(K, 2)} and an MSYR of {rounded(MSYR, 2)}"
    )


def _overruled_counts(stock: Stock, draws: Mapping[str, Floats], groups: list[Bools]) -> str:
    """A sentence, if one of these histories fits only by taking an absolute series for wrong."""
    seen = stock.observations
    for i in np.flatnonzero(seen.is_absolute):
        rows = seen.series_of == i
        if not (seen.known_variance[rows].all() and draws["sigma_index"].any()):
            continue
        weights = 1 / seen.known_variance[rows]
        miss = draws["log_N"][:, seen.year_of[rows]] - seen.log_value[rows]
        for group in groups:
            usual = float(np.median(np.average(miss[group], axis=1, weights=weights)))
            if abs(usual) > max(4 / np.sqrt(weights.sum()), 0.3):
                return (
                    f" The one at {np.median(_last_depletion(stock, draws)[group]):.0%} of K needs "
                    f'a stock {rounded(np.exp(usual), 2)} times what "{seen.series[i]}" found. If '
                    "the stated cvs are the whole error, set priors.sigma_index = 0."
                )
    return ""
