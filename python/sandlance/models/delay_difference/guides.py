"""Rough values of the states, which speed up sampling. See stan/functions/guides.stan.

A guide is linear in the leads: 1, the logs of K_A, S_A, theta, unfished juvenile biomass and
unfished adult weight, and then the log fishing rates of the adults' and the juveniles' periods.
"""

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.delay_difference.stock import Stock

_ONE, _K_A, _S_A, _THETA, _JUVENILE_BIOMASS, _WEIGHT = range(6)
_MAIN_LEADS = 6
import os

E = lambda k, d: float(os.environ.get(k, d))


def build_guides(stock: Stock, w0: float, w1: float) -> dict[str, Floats]:
    periods = {stage: stock.fished_periods(stage) for stage in ("adult", "juvenile")}
    leads = _MAIN_LEADS + sum(map(len, periods.values()))
    guides, biomass, seen = {}, {}, {}
    offset = _MAIN_LEADS
    for stage, starts in periods.items():
        caught = stock.fished(stage)
        rows = stock.position(caught.index) - 1
        period = np.searchsorted(starts, stock.period[caught.index])
        # Biomass is catch over rate.
        biomass[stage] = np.zeros((len(stock.years), leads))
        biomass[stage][rows, _ONE] = np.log(caught)
        biomass[stage][rows, offset + period] = -1
        seen[stage] = (stock.catch[stage] > 0).to_numpy(dtype=float)
        offset += len(starts)
        # A rate is catch over unfished biomass.
        rate = np.zeros((len(starts), _MAIN_LEADS))
        rate[:, _ONE] = np.log(caught).groupby(period).mean()
        rate[:, [_K_A, _WEIGHT] if stage == "adult" else [_JUVENILE_BIOMASS]] = -1
        if stock.annual:
            rate[:, 1:] *= E("AK", 0) if stage == "adult" else 1
            rate[:, _ONE] = np.log(0.2) if stage == "adult" and not E("AK", 0) else rate[:, _ONE]
        guides[f"F_{stage}_guide"] = rate

    ahead, count = _mean_ahead(biomass["adult"], seen["adult"], E("DECAY", 0.6))
    guides["adult_guide"] = ahead.copy()
    guides["adult_guide"][:, _WEIGHT] -= 1
    guides["adult_guide_precision"] = E("PA", 2) * count
    if stock.annual:
        nxt, count = _mean_ahead(biomass["adult"], seen["adult"], 0.1)
        nxt[:, _ONE] -= np.log(2 * w1)
        nxt[:, _THETA] -= 1
        nxt[:, _S_A] -= E("SJ", 1)
        guides["juvenile_guide"] = nxt
        guides["juvenile_guide_precision"] = E("PJ", 8) * count
    else:
        guides["juvenile_guide"] = biomass["juvenile"]
        guides["juvenile_guide"][:, _ONE] -= np.log(w0)
        guides["juvenile_guide_precision"] = E("PJ", 2.5) * seen["juvenile"]
    return guides


def _mean_ahead(values: Floats, seen: Floats, decay: float) -> tuple[Floats, Floats]:
    """For each year, a mean of the rows of later years that fades by `decay`, and its weight."""
    total, weight = np.zeros_like(values), np.zeros(len(values))
    for t in range(len(values) - 2, -1, -1):
        total[t] = seen[t + 1] * values[t + 1] + decay * total[t + 1]
        weight[t] = seen[t + 1] + decay * weight[t + 1]
    return total / np.maximum(weight, 1e-12)[:, np.newaxis], weight * (1 - decay)
