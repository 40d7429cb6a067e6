"""Rough draws to start from, by sampling-importance-resampling of the model with no process error.

They only start the chains and their change of variables, so a poor set costs only time.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from sandlance.arrays import Floats, Ints
from sandlance.config.priors import Prior, fixed
from sandlance.models.process import run_history
from sandlance.models.production.data import Stock
from sandlance.models.production.priors import at_quantiles, size_prior
from sandlance.models.production.process import ProductionProcess
from sandlance.models.production.split import Split, find_split
from sandlance.models.production.stan_data import catchabilities, depletion_priors

#: Draws from the priors, each of which is tried at many values of K.
_TRIED = 100
_KEPT, _LEAST_EFFECTIVE = 200, 20
#: The powers of the likelihood in the search for a second mode, without process error and with.
_WIDER = ((0.25,), (0.25, 0.04))


class Rough(NamedTuple):
    """Stan's transformed parameters, and the value of each prior. Each has the draws first."""

    draws: dict[str, Floats]
    #: Two modes that the data may allow, and as many draws of each, however likely it is.
    split: Split | None
    of_each_mode: dict[str, Floats]


def rough_draws(stock: Stock, priors: Mapping[str, Prior]) -> Rough:
    rng = np.random.default_rng(0)
    evenly = np.linspace(0.02, 0.98, _TRIED)
    shares = {name: rng.permutation(evenly) for name in priors}
    values = at_quantiles(stock, priors, shares)
    values.pop("sigma_process", None)
    sigma = _usual(priors.get("sigma_process"), shares.get("sigma_process", evenly), 0.005, 0.3)

    def paths(K: Floats) -> Floats:
        process = ProductionProcess(stock, values | {"K": K}, assumed=True)
        return run_history(process, stock.state_years, lambda: np.zeros((1, 1)))[0]

    prior = size_prior(priors)
    low, high = np.full((2, _TRIED), np.log(prior.quantile(0.5))) + np.array([[-12], [12]])
    for _ in range(9):  # each round narrows the bracket on the smallest K eightfold
        step = (high - low) / 8
        tried = np.exp(low + step * np.arange(1, 8)[:, None])
        low = low + step * (paths(tried)[-1] <= 0).sum(axis=0)
        high = low + step
    # Each K lies above that by a margin. An absolute series tells finer margins apart.
    spacing = 0.15 if stock.observations.is_absolute.any() else 0.5
    margin = np.exp(np.arange(-14, 5, spacing)[:, None] + rng.uniform(0, spacing, _TRIED))
    K = np.exp(high) + margin * np.maximum(np.exp(high), prior.quantile(0.5))
    log_N = np.log(np.maximum(np.nan_to_num(paths(K)), 1e-9 * K))

    paths_last = np.moveaxis(log_N, 0, -1)
    size = K if stock.reference is None else np.exp(log_N[stock.reference])
    catch = np.broadcast_to(values["catch"], (len(log_N), _TRIED))
    log_q, sigma_index, fit = _fit(stock, priors, paths_last, catch.T, sigma)
    for year, known in depletion_priors(stock, priors).items():
        below, middle, above = np.log(known.quantile(special.ndtr(np.array([-1, 0, 1]))))
        fit -= 2 * ((log_N[year] - np.log(K) - middle) / (above - below)) ** 2
    if floor := stock.options.lowest_abundance:
        fit += 50 * np.minimum(log_N.min(axis=0) - np.log(floor), 0)
    mass = np.abs(np.gradient(prior.cdf(size), axis=0)) + 1e-30
    if prior.is_fixed:
        fit -= 0.5 * (np.log(size / prior.a) / 0.05) ** 2
        mass = np.abs(np.gradient(np.log(size), axis=0)) + 1e-30
    log_mass, fit = np.log(mass).ravel(), fit.ravel()

    def at(cells: Ints) -> dict[str, Floats]:
        margins, draws = np.unravel_index(cells, K.shape)
        found = {name: x[draws] for name, x in values.items() if name != "catch"}
        return found | {
            "z": found.get("shape", np.full(len(cells), float(stock.options.shape))),
            "initial_depletion": found.get("initial_depletion", np.ones(len(cells))),
            "sigma_process": sigma[draws],
            "sigma_index": sigma_index[margins, draws],
            "log_q": log_q[margins, draws],
            "C": catch.T[draws],
            "K": K[margins, draws],
            "log_N": paths_last[margins, draws],
        }

    usual = at(_resampled(log_mass, fit, rng))
    # Process error can make likely a history that fits poorly without it, so look wider too.
    split = find_split(usual)
    for power in _WIDER[stock.options.process_error]:
        split = split or find_split(at(_resampled(log_mass, fit * power, rng)))
    if split is None:
        return Rough(usual, None, usual)
    every = {"log_N": paths_last, "K": K, "MSYR": values["MSYR"]}
    sides = [np.flatnonzero(side) for side in split.groups(every)]
    cells = [side[_resampled(log_mass[side], fit[side], rng)] for side in sides]
    return Rough(usual, Split(split.cut, 0.5), at(np.concatenate(cells)))


def _fit(
    stock: Stock, priors: Mapping[str, Prior], log_N: Floats, catch: Floats, sigma_process: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each path's best catchabilities, a rough `sigma_index`, and a log likelihood.

    The process error is counted as more error in the observations.
    """
    seen = stock.observations
    free, q_of, log_known_q = catchabilities(stock, priors)
    miss = seen.log_value - seen.log_expected(log_N, catch, log_known_q)
    miss[..., seen.is_effort] *= -1
    members = np.eye(len(free) + 1)[q_of[seen.series_of], :-1]
    log_q = miss @ members / members.sum(axis=0)
    for i, prior in enumerate(free):
        if prior and prior.quantile(0.95) < 10 * prior.quantile(0.05):
            log_q[..., i] = log_q[..., i].clip(*np.log(prior.quantile(np.array([0.05, 0.95]))))
    squares = (miss - log_q @ members.T) ** 2
    sigmas = _usual(priors.get("sigma_index"), np.array([0.1, 0.5, 0.9]), 0.01, 1)
    variance = (seen.known_variance + sigmas[:, None] ** 2 + np.median(sigma_process) ** 2).T
    fits = -0.5 * (squares @ (1 / variance) + np.log(variance).sum(axis=0))
    sigma_index = np.repeat(
        sigmas[fits.argmax(axis=-1)][..., None], len(seen.sigma_groups), axis=-1
    )
    return log_q, sigma_index, special.logsumexp(fits, axis=-1)


def _usual(prior: Prior | None, shares: Floats, low: float, high: float) -> Floats:
    """Quantiles of a sigma's prior, cut to the usual sizes unless it all but rules those out."""
    if prior is None or prior.is_fixed:
        return (prior or fixed(0.0)).quantile(shares)
    below, above = prior.cdf(np.array([low, high]))
    return prior.quantile(below + shares * (above - below) if above - below > 1e-3 else shares)


def _resampled(log_mass: Floats, fit: Floats, rng: np.random.Generator) -> Ints:
    """Places drawn by weight. The likelihood is tempered until enough of them count."""
    for power in 0.6 ** np.arange(30):
        weights = special.softmax(log_mass + power * fit)
        if 1 / (weights**2).sum() >= _LEAST_EFFECTIVE:
            break
    return rng.choice(len(weights), _KEPT, p=weights)
