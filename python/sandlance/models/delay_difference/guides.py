"""Rough values of states and rates, which speed up sampling. See stan/functions/guides.stan.

A state's guide is linear in the leads: 1, the logs of S_A, theta, w1 and the unfished juvenile
biomass, and then the log fishing rates of the adults' and the juveniles' periods. Under annual
fishing the adults' rate is bent, for the stock shrinks ever less as that rate nears 1. The
constants here were tuned on simulated and real stocks. They change the speed, and nothing else.
"""

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.stock import Stock

_ONE, _S_A, _THETA, _W1, _JUVENILE_BIOMASS, _RATES = range(6)
#: How far the bent rate lies above the log rate, at a rate of 0.3.
_BEND = 0.5


def build_guides(stock: Stock, w0: float, w1: float) -> dict[str, Floats]:
    """The guides of stan/stock/data.stan, given rough weights."""
    K_A = rough_K_A(stock, w1)
    n_adult, n_juvenile = (len(stock.fished_periods(stage)) for stage in STAGES)
    leads = _RATES + n_adult + n_juvenile
    adult_biomass, adult_catch = _implied_biomass(stock, "adult", _RATES, leads)
    juvenile_biomass, juvenile_catch = _implied_biomass(
        stock, "juvenile", leads - n_juvenile, leads
    )
    fished = {stage: (stock.catch[stage] > 0).to_numpy(dtype=float) for stage in STAGES}

    # An error in the number of adults shows in the catches of the years that follow.
    adults, adult_weight = _mean_ahead(adult_biomass, fished["adult"], decay=0.6)
    adults[:, _W1] = -1
    F_adult = adult_catch - np.log(w1 * K_A)
    F_juvenile = np.zeros((n_juvenile, _RATES + n_adult))
    F_juvenile[:, _ONE] = juvenile_catch

    if stock.annual and n_adult:
        # Juvenile rates vary too widely to tell a year class's size. Next year's adults do.
        juveniles, juvenile_weight = _mean_ahead(adult_biomass, fished["adult"], decay=0.1)
        juveniles[:, [_ONE, _S_A, _THETA]] -= np.log(2 * w1) - _BEND, 0.5, 1
        # The longer adults live, the longer one year's error echoes, unless guides damp it.
        damping = np.clip((_rough_survival(stock) / 0.3) ** 2, 1, 8)
        juvenile_weight *= 8 * damping
        adult_weight *= 2 * damping
        F_adult[:] = np.log(0.3)
        K_A /= 2
        F_juvenile[:, _ONE] -= adult_catch + np.log(w0 / (2 * w1)) + _BEND
        adults[:, _ONE] += _BEND
        F_juvenile[:, [_S_A, _THETA, _RATES]] = 0.5, 1, 1
    else:
        juveniles, juvenile_weight = juvenile_biomass, fished["juvenile"]
        juveniles[:, _ONE] -= np.log(w0)
        F_juvenile[:, _JUVENILE_BIOMASS] = -1

    # Ages tell the total survival, S_A (1 - F), better than either part.
    tied = stock.annual and len(stock.ratios) + len(stock.surveys) > 0
    return {
        "K_A_guide": np.log(K_A),
        "F_adult_guide": F_adult,
        "F_juvenile_guide": F_juvenile,
        "S_A_guide": np.full(n_adult, -1.7 if tied else 0.0),
        "adult_guide": adults,
        "juvenile_guide": juveniles,
        "adult_guide_weight": adult_weight,
        "juvenile_guide_weight": juvenile_weight,
    }


def rough_K_A(stock: Stock, w1: float) -> float:
    """A stock from which the largest catch could be taken with ease."""
    return 4 * stock.catch.sum(axis=1).max() / w1


def _rough_survival(stock: Stock) -> float:
    """The usual share of adults that are 2 or older. With no ages, a high guess is the safer."""
    older = stock.surveys["2+"] / (stock.surveys["1"] + stock.surveys["2+"])
    shares = np.concatenate([older.dropna(), 1 / (1 + stock.ratios)])
    return float(np.median(shares)) if len(shares) else 0.6


def _implied_biomass(stock: Stock, stage: str, first: int, leads: int) -> tuple[Floats, Floats]:
    """Log catch over rate in each year, and the mean log catch of each period.

    `first` is the lead that holds the stage's first rate.
    """
    log_catch = np.log(stock.fished(stage))
    rows = stock.position(log_catch.index) - 1
    period = np.searchsorted(stock.fished_periods(stage), stock.period[log_catch.index])
    biomass = np.zeros((len(stock.years), leads))
    biomass[rows, _ONE] = log_catch
    biomass[rows, first + period] = -1
    return biomass, log_catch.groupby(period).mean().to_numpy()


def _mean_ahead(values: Floats, seen: Floats, *, decay: float) -> tuple[Floats, Floats]:
    """For each year, a fading mean of the later rows, and its weight from 0 to 1."""
    total, weight = np.zeros_like(values), np.zeros(len(values))
    for t in range(len(values) - 2, -1, -1):
        total[t] = seen[t + 1] * values[t + 1] + decay * total[t + 1]
        weight[t] = seen[t + 1] + decay * weight[t + 1]
    return total / np.maximum(weight, 1e-12)[:, np.newaxis], weight * (1 - decay)
