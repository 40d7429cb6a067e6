"""What stan/sampler/delay_difference.stan needs, and where the chains start.

The rough value of a log state is linear in some terms: 1, the logs of S_A, theta, w1 and the
unfished juvenile biomass, and then the log fishing rates of the adults' and the juveniles' periods.
Under annual fishing the adults' rate is bent, for the stock shrinks ever less as that rate nears 1.
The constants here were tuned on simulated and real stocks. They change the speed, and nothing else.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.engines.base import Sampler
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.data import Stock
from sandlance.models.delay_difference.priors import labels, rough_K_A
from sandlance.models.metric import some_gradients

#: For each variable of a parameters block, in its order: a start, and the rough posterior sd on
#: Stan's unconstrained scale. Without the latter, warm-up costs as much as all the draws.
Starts = dict[str, tuple[Floats, Floats | float]]

_ONE, _S_A, _THETA, _W1, _JUVENILE_BIOMASS, _RATES = range(6)
#: How far the bent rate lies above the log rate, at a rate of 0.3.
_BEND = 0.5
#: Both in the order of the Stan file.
_PREDICTORS = (
    *("theta", "r", "start_adult", "start_juvenile"),
    *("sigma_adult", "sigma_juvenile", "sigma_catch"),
)
_SHIFTED = ("K_A", "S_A", "F_adult", "F_juvenile")
#: With fewer draws than this for each term, a regression adds more noise than it removes.
_DRAWS_A_TERM = 10


def stan_data(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, Any]:
    """The sampler's part of the data block. Until warm-up finds them, the slopes are zero."""
    sizes = {name: len(each) for name, each in labels(stock).items()}
    predictors, shifted = (
        sum(sizes.get(name, 1) for name in names if name in priors and not priors[name].is_fixed)
        for names in (_PREDICTORS, _SHIFTED)
    )
    member = stock.indices["series"].to_numpy() == np.array(stock.series)[:, np.newaxis]
    growth = _rough_growth(stock, priors)
    return _rough_values(stock, growth["w0"], growth["w1"]) | {
        "rough_intake": stock.predators.rough_intake if stock.predators else np.empty(0),
        "series_mean": member / member.sum(axis=1, keepdims=True),
        "n_predictors": predictors,
        "n_shifted": shifted,
        "slopes": np.zeros((shifted, predictors + shifted)),
        "state_slopes": np.zeros((2 * len(stock.years), predictors + shifted)),
    }


def starts(
    stock: Stock,
    priors: Mapping[str, Prior],
    data: Mapping[str, Any],
    rng: np.random.Generator,
) -> Starts:
    """The variables of the parameters block."""

    def free(name: str, guess: float, sd: float, size: int = 1) -> Starts:
        scattered = guess * rng.lognormal(0, min(sd, 0.15), size)
        value = priors[name].start(scattered) if name in priors else np.empty(0)
        return {f"free_{name}": (value, sd)}

    def distance(name: str, size: int, sd: Floats | float) -> Starts:
        is_fixed = name in priors and priors[name].is_fixed
        return {f"z_{name}": (np.empty(0) if is_fixed else rng.normal(0, 0.3 * sd, size), sd)}

    growth = _rough_growth(stock, priors)
    known = np.minimum(stock.growth.error / np.abs(stock.growth.estimate).clip(0.1), 0.3)
    catch_sd = np.sqrt(data["catch_variance"] + (0 if priors["sigma_catch"].is_fixed else 0.1))
    found = free("theta", 0.35, 0.7) | free("r", 0.5, 0.4)
    found |= free("w0", growth["w0"], known[0]) | free("w1", growth["w1"], known[1])
    found |= free("rho", growth["rho"], min(3 * stock.growth.error[3], 0.5))
    found |= free("start_adult", 0.6, 0.4) | free("start_juvenile", 0.8, 0.5)
    found |= free("sigma_adult", 0.2, 0.35) | free("sigma_juvenile", 0.7, 0.15)
    found |= free("sigma_catch", 0.5, 0.08) | free("sigma_ages", 0.6, 0.15)
    found |= free("sigma_F_adult", 0.7, 0.15) | free("sigma_F_juvenile", 1.5, 0.15)
    found |= free("sigma_index", 0.55, 0.2, data["n_sigmas"])
    found |= distance("K_A", 1, 0.3) | distance("S_A", 1, 0.25)
    found |= distance("alpha", 1, known[2])
    found |= distance("q", data["n_series"], 0.15)
    for stage in STAGES:
        found |= distance(f"F_{stage}", data[f"n_{stage}_periods"], 0.3)
    for stage in STAGES:
        size = data[f"n_{stage}_catches"] if stock.annual else 0
        found |= distance(f"annual_{stage}", size, 1.2 * max(catch_sd, 0.01))
    found |= distance("adult", data["T"], 0.9) | distance("juvenile", data["T"], 0.9)
    if size := data["n_predators"]:  # the stock must be large enough to feed them too
        demand = (data["predators"] @ data["rough_intake"]).max()
        larger = np.log1p(demand / stock.catch.sum(axis=1).mean())
        scale, shift = ("z_F_adult", -larger) if stock.annual else ("z_K_A", larger)
        found[scale] = found[scale][0] + shift, found[scale][1]
    found |= free("half_saturation", 0.45, 0.5, size) | free("sigma_consumption", 0.45, 0.15, size)
    free_intake = size if size and not priors["intake"].is_fixed else 0
    return found | {"z_intake": (rng.normal(0, 0.05, free_intake), 0.1)}


def first_metric(starts: Starts) -> Floats:
    """A diagonal inverse metric from the rough standard deviations."""
    return np.concatenate([np.full(len(value), sd**2) for value, sd in starts.values()])


def decorrelate(slopes: Floats, draws: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """The slopes under which these draws would be uncorrelated, and the same draws under them.

    Each variable of `draws` is (chain, draw, element), and was sampled under `slopes`. The change
    has a Jacobian of 1.
    """
    terms, n = _main_terms(slopes, draws), slopes.shape[1] - len(slopes)
    if not slopes.size or terms[..., 0].size < _DRAWS_A_TERM * terms.shape[2]:
        return slopes, dict(draws)
    main = {f"z_{name}": draws[f"z_{name}"] for name in _SHIFTED}
    predictors, shifted = terms[..., :n], terms[..., n:]
    covariance = np.atleast_2d(np.cov(terms.reshape(-1, terms.shape[2]).T))
    factor = np.linalg.cholesky(covariance + np.diag(1e-3 * np.diag(covariance) + 1e-12))
    factor /= np.diag(factor)
    on_predictors, on_main = factor[n:, :n] @ np.linalg.inv(factor[:n, :n]), factor[n:, n:]
    moved = (shifted - predictors @ on_predictors.T) @ np.linalg.inv(on_main).T
    parts = np.split(moved, np.cumsum([each.shape[-1] for each in main.values()])[:-1], axis=-1)
    slopes = np.hstack([on_predictors, np.tril(on_main, -1)])
    return slopes, {**draws, **dict(zip(main, parts, strict=True))}


def decorrelate_states(
    program: Sampler, data: Mapping[str, Any], draws: Mapping[str, Floats]
) -> tuple[Floats, dict[str, Floats]]:
    """As `decorrelate`, for the slopes of each state's z on the main parameters.

    A plain regression of so many would be mostly noise. But a normal variable plus its variance
    times its gradient is exactly its mean given the others, so that sum is regressed instead.
    """
    old, terms = data["state_slopes"], _main_terms(data["slopes"], draws)
    if not old.size or terms[..., 0].size < 2 * _DRAWS_A_TERM * terms.shape[2]:
        return old, dict(draws)
    places, gradients = some_gradients(program, draws, {k: x[0, 0] for k, x in draws.items()})
    if len(places) < 3 * terms.shape[2]:
        return old, dict(draws)
    first = sum(x.shape[2] for x in [*draws.values()][: [*draws].index("z_adult")])
    gradients = gradients[:, first : first + len(old)]
    states = np.concatenate([draws["z_adult"], draws["z_juvenile"]], axis=-1) + terms @ old.T
    x, y = (each.reshape(-1, each.shape[2])[places] for each in (terms, states))
    x = x - x.mean(axis=0)
    sd, gradient_sd = ((a - x @ np.linalg.lstsq(x, a)[0]).std(axis=0) for a in (y, gradients))
    variance = sd / np.maximum(gradient_sd, 1e-10)
    new = np.linalg.lstsq(x, y + variance * gradients)[0].T
    adult, juvenile = np.split(states - terms @ new.T, 2, axis=-1)
    return new, {**draws, "z_adult": adult, "z_juvenile": juvenile}


def _main_terms(slopes: Floats, draws: Mapping[str, Floats]) -> Floats:
    """The predictors, and then the shifted parameters, which no change of the slopes moves."""
    predictors = np.log(np.concatenate([draws[f"free_{name}"] for name in _PREDICTORS], axis=-1))
    unshifted = np.concatenate([draws[f"z_{name}"] for name in _SHIFTED], axis=-1)
    shifted = unshifted + np.concatenate([predictors, unshifted], axis=-1) @ slopes.T
    return np.concatenate([predictors, shifted], axis=-1)


def _rough_growth(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, float]:
    medians = {name: float(priors[name].quantile(0.5)) for name in ("w0", "w1", "rho")}
    return medians | stock.growth.known()


def _rough_values(stock: Stock, w0: float, w1: float) -> dict[str, Floats]:
    """Of the parameters and states, given rough weights."""
    K_A = rough_K_A(stock, w1)
    n_adult, n_juvenile = (len(stock.fished_periods(stage)) for stage in STAGES)
    terms = _RATES + n_adult + n_juvenile
    adult_biomass, adult_catch = _implied_biomass(stock, "adult", _RATES, terms)
    juvenile_biomass, juvenile_catch = _implied_biomass(
        stock, "juvenile", terms - n_juvenile, terms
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
        # The longer adults live, the longer one year's error echoes, unless this damps it.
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

    if stock.annual and stock.predators:  # consumption pins the year classes far more than catches
        juvenile_weight = 6 * juvenile_weight

    # Ages tell the total survival, S_A (1 - F), better than either part.
    tied = stock.annual and len(stock.ratios) + len(stock.surveys) > 0
    return {
        "rough_K_A": np.log(K_A),
        "rough_F_A": F_adult,
        "rough_F_J": F_juvenile,
        "S_A_slope": np.full(n_adult, -1.7 if tied else 0.0),
        "rough_N_A": adults,
        "rough_N_J": juveniles,
        "adult_weight": adult_weight,
        "juvenile_weight": juvenile_weight,
    }


def _rough_survival(stock: Stock) -> float:
    """The usual share of adults that are 2 or older. With no ages, a high guess is the safer."""
    older = stock.surveys["2+"] / (stock.surveys["1"] + stock.surveys["2+"])
    shares = np.concatenate([older.dropna(), 1 / (1 + stock.ratios)])
    return float(np.median(shares)) if len(shares) else 0.6


def _implied_biomass(stock: Stock, stage: str, first: int, terms: int) -> tuple[Floats, Floats]:
    """Log catch over rate in each year, and the mean log catch of each period.

    `first` is the term that holds the stage's first rate.
    """
    log_catch = np.log(stock.fished(stage))
    rows = stock.position(log_catch.index) - 1
    period = np.searchsorted(stock.fished_periods(stage), stock.period[log_catch.index])
    biomass = np.zeros((len(stock.years), terms))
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
