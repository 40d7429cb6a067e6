"""Warm-up, in which the chains pool what they learn. That is less noisy than each alone."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sandlance.arrays import Floats
from sandlance.engines.base import Chains, Point, Progress, Request, Sampler, point_in
from sandlance.models.base import Problem, Refinable, Tuning
from sandlance.models.metric import some_gradients

#: For each pilot, the shares of warm-up in which it adapts its step size and then draws.
_PILOTS = ((0.2, 0.2), (0.1, 0.3))
_LONG_PILOTS = ((0.07, 0.07), (0.035, 0.3), (0.035, 0.41))
#: A shorter warm-up leaves the pilots too few draws.
_LEAST_PILOTED = 150
#: Below 150 iterations, Stan adapts the step size and keeps the metric that it is given.
_MOST_FOR_STEP = 100
#: The warm-up of chains that go on in new variables.
_SETTLING = 30


def first_round(
    problem: Problem, sampler: Sampler, request: Request, progress: Progress | None
) -> tuple[Sampler, Chains]:
    """Warm up and sample. Pilots take most of the warm-up, if the model can learn from them.

    Also returns the sampler that the chains must go on with, for its variables may be new.
    """
    if not isinstance(problem, Refinable) or request.warmup < _LEAST_PILOTED:
        if problem.tuning.jumps:  # a chain may start in a mode of no weight, and must leave it
            half = replace(request, warmup=request.warmup // 2, draws=request.warmup // 2)
            left = warm_and_sample(sampler, half, problem.tuning, None)
            request = going_on(request, left, _next_seed(request.seed))
        return sampler, warm_and_sample(sampler, request, problem.tuning, progress)
    total, spent, like = request.warmup, 0, request.starts[0]
    request = _workable(sampler, request)
    kept: dict[str, Floats] = {}
    changes: dict[str, Floats] = {}
    is_long = problem.tuning.long_pilots and total >= problem.tuning.warmup
    for adapting, drawing in _LONG_PILOTS if is_long else _PILOTS:
        pilot = replace(
            request,
            warmup=round(adapting * total),
            draws=round(drawing * total),
            max_treedepth=problem.tuning.warmup_treedepth,
        )
        length = pilot.warmup + pilot.draws
        part = _part(progress, spent, length, total + request.draws)
        if not problem.tuning.jumps:
            found = sampler.sample(pilot, part)
        elif spent:
            found = warm_and_sample(sampler, pilot, problem.tuning, part)
        else:  # each chain learns the mode that it starts in
            found = _without_jumps(sampler, pilot, part)
        spent += length
        sampler, request, changes, kept = _refined(problem, sampler, request, found, changes, kept)
    if problem.tuning.balanced:
        inverse_metric = balanced_metric(sampler, kept, like, np.asarray(request.inverse_metric))
        request = replace(request, inverse_metric=inverse_metric)
    request = replace(request, warmup=min(total - spent, _MOST_FOR_STEP))
    rest = _part(progress, spent, total + request.draws - spent, total + request.draws)
    return sampler, warm_and_sample(sampler, request, problem.tuning, rest)


def relearned(
    problem: Refinable, sampler: Sampler, request: Request, chains: Chains
) -> tuple[Sampler, Request]:
    """New variables, with a whole round for a pilot, and the request to sample again in them."""
    sampler, request, _, _ = _refined(problem, sampler, request, chains, {}, {})
    return sampler, replace(request, warmup=_SETTLING)


def _refined(
    problem: Refinable,
    sampler: Sampler,
    request: Request,
    found: Chains,
    changes: Mapping[str, Floats],
    earlier: Mapping[str, Floats],
) -> tuple[Sampler, Request, dict[str, Floats], dict[str, Floats]]:
    """The sampler and the request after a pilot, then the changes and all the draws so far."""
    none, kept = np.empty((*found.statistics["diverging"].shape, 0)), {}
    for name in (*request.starts[0], *problem.learns_from):
        new = found.variables.get(name, none)
        kept[name] = np.concatenate([earlier[name], new], axis=1) if earlier else new
    changes, kept, inverse_metric = problem.refine(sampler, changes, kept)
    sampler = sampler.with_data(changes)
    request = going_on(request, replace(found, variables=kept), _next_seed(request.seed))
    request = _workable(sampler, replace(request, inverse_metric=inverse_metric))
    return sampler, request, changes, kept


def _workable(sampler: Sampler, request: Request) -> Request:
    """The request, with another chain's start for any that new variables leave with no density."""
    found = zip(request.starts, sampler.gradients(request.starts), strict=True)
    good = [start for start, gradient in found if np.isfinite(gradient).all()]
    return replace(
        request, starts=(good * len(request.starts))[: len(request.starts)] or request.starts
    )


def balanced_metric(
    sampler: Sampler, draws: Mapping[str, Floats], like: Point, variances: Floats
) -> Floats:
    """The geometric mean of each variable's variance and inverse curvature, as in nutpie.

    A variable that is loose overall, but tight once the others are known, limits the step size.
    This slows it, so that all the others can take longer steps. The mean curvature is the mean
    square of the gradient.
    """
    gradients = some_gradients(sampler, draws, like)[1]
    if not len(gradients):
        return variances
    # Only by chance can a variable seem looser given the others than it is overall.
    return variances / np.sqrt(np.maximum(np.mean(gradients**2, axis=0) * variances, 1))


def warm_and_sample(
    sampler: Sampler, request: Request, tuning: Tuning, progress: Progress | None
) -> Chains:
    """Any warm-up that the request asks for, and then its draws."""
    if request.warmup:
        total, warmup = request.warmup + request.draws, request.warmup
        warming = replace(request, draws=1, max_treedepth=tuning.warmup_treedepth)
        part = _part(progress, 0, warmup, total)
        if tuning.jumps:
            warm = _without_jumps(sampler, warming, part)
        else:
            warm = sampler.sample(warming, part)
        step_size = allowed_step(float(np.median(warm.step_size)), tuning.largest_step)
        request = replace(going_on(request, warm, _next_seed(request.seed)), step_size=step_size)
        progress = _part(progress, warmup, request.draws, total)
    if request.step_size and math.isfinite(tuning.integration_time):
        depth = math.ceil(math.log2(tuning.integration_time / request.step_size + 1))
        request = replace(request, max_treedepth=min(depth, request.max_treedepth))
    return sampler.sample(request, progress)


def _without_jumps(sampler: Sampler, request: Request, progress: Progress | None) -> Chains:
    """Sample with each chain held in its mode, and learn no metric, which would free it.

    No step is so small that every jump is taken, so warm-up would otherwise shrink it without end.
    """
    inverse_metric = np.asarray(request.inverse_metric)
    held = np.append(inverse_metric[:-1], 1e-12)
    request = replace(request, warmup=min(request.warmup, _MOST_FOR_STEP), inverse_metric=held)
    return replace(sampler.sample(request, progress), inverse_metric=inverse_metric[None])


def allowed_step(found: float, largest: float) -> float:
    """The step size to use, from that which warm-up found.

    Trajectories double in length. So a step a little under one that just goes far enough would cost
    as much as half of it. Any largest step is therefore halved, until it is near the one found.
    """
    if math.isinf(largest):
        return found
    return largest / 2 ** max(math.ceil(math.log2(0.6 * largest / found)), 0)


def going_on(request: Request, chains: Chains, seed: int) -> Request:
    """The same request from where the chains stand, with one metric and step size for all."""
    last = [
        point_in({name: values[i, -1] for name, values in chains.variables.items()}, start)
        for i, start in enumerate(request.starts)
    ]
    return replace(
        request,
        starts=last,
        seed=seed,
        warmup=0,
        inverse_metric=chains.inverse_metric.mean(axis=0),
        step_size=float(np.median(chains.step_size)),
    )


def _next_seed(seed: int) -> int:
    return int(np.random.default_rng([seed, 3]).integers(2**31))


def _part(progress: Progress | None, before: float, length: float, total: float) -> Progress | None:
    """Report a stretch of iterations as its part of the whole."""
    return progress and (lambda share: progress((before + share * length) / total))
