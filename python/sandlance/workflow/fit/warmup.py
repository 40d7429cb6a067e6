"""Warm-up, in which the chains pool what they learn. That is less noisy than each alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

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
#: Chains that can jump are held for at most this much of a warm-up, while they find a step size.
_MOST_HELD = 50
#: The warm-up of chains that go on in new variables.
_SETTLING = 30
#: While a mode has fewer draws than this to learn from, a pilot holds half of the chains in it.
_SCARCE = 200
#: The warm-up and the draws of such a pilot, if it must come after the others.
_ADDED_PILOT = (15, 100)


@dataclass(frozen=True)
class Setup:
    """What the chains sample next, and how. Pilots change all of it."""

    sampler: Sampler
    request: Request
    tuning: Tuning
    #: To the problem's data.
    changes: Mapping[str, Floats] = field(default_factory=dict)
    #: Those of the pilots, in the sampler's variables, until a round has been sampled.
    draws: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def counts(self) -> list[int]:
        """Of the pilots' draws in each mode."""
        last = list(self.request.starts[0])[-1]
        return list(np.unique(self.draws.get(last, []), return_counts=True)[1])

    @property
    def is_scarce(self) -> bool:
        return self.tuning.jumps and min(self.counts, default=0) < _SCARCE


def first_round(
    problem: Problem, sampler: Sampler, request: Request, progress: Progress | None
) -> tuple[Setup, Chains]:
    """Warm up and sample. Pilots take most of the warm-up, if the model can learn from them.

    Also returns what the chains must go on with, for their variables may be new.
    """
    tuning, total, spent = problem.tuning, request.warmup, 0
    if not isinstance(problem, Refinable) or total < _LEAST_PILOTED:
        return next_round(problem, Setup(sampler, request, tuning), progress)
    setup = Setup(sampler, _workable(sampler, request), tuning)
    pilots = _LONG_PILOTS if tuning.long_pilots and total >= tuning.warmup else _PILOTS
    for i, shares in enumerate(pilots, 1):
        warmup, draws = (round(share * total) for share in shares)
        part = _part(progress, spent, warmup + draws, total + request.draws)
        held = setup.is_scarce and i < len(pilots)  # the last must learn each mode's share
        setup = _after_pilot(problem, setup, warmup, draws, held, part)
        spent += warmup + draws
    rest = replace(setup.request, warmup=min(total - spent, _MOST_FOR_STEP))
    if tuning.balanced:
        variances = np.asarray(rest.inverse_metric)
        inverse_metric = balanced_metric(setup.sampler, setup.draws, request.starts[0], variances)
        rest = replace(rest, inverse_metric=inverse_metric)
    part = _part(progress, spent, total + request.draws - spent, total + request.draws)
    return next_round(problem, replace(setup, request=rest), part)


def next_round(problem: Problem, setup: Setup, progress: Progress | None) -> tuple[Setup, Chains]:
    """Any warm-up that is asked for, and the draws. A mode that was met late gets a pilot first."""
    if isinstance(problem, Refinable) and setup.draws and setup.is_scarce:
        after = _after_pilot(problem, setup, *_ADDED_PILOT, held=True, progress=None)
        setup = replace(after, request=replace(after.request, warmup=setup.request.warmup))
    chains = warm_and_sample(setup.sampler, setup.request, setup.tuning, progress)
    return replace(setup, draws={}), chains


def for_two_modes(problem: Problem, setup: Setup, chains: Chains) -> Setup | None:
    """New variables, with a whole round for a pilot, if it was made for two modes or met two."""
    if not (isinstance(problem, Refinable) and setup.tuning.may_jump):
        return None
    again = _refined(problem, setup, chains, held=False)
    if not (setup.tuning.jumps or again.tuning.jumps):
        return None
    again = _built(again)
    return replace(again, request=replace(again.request, warmup=_SETTLING))


def _after_pilot(
    problem: Refinable, setup: Setup, warmup: int, draws: int, held: bool, progress: Progress | None
) -> Setup:
    sampler, tuning = setup.sampler, setup.tuning
    pilot = replace(
        setup.request, warmup=warmup, draws=draws, max_treedepth=tuning.warmup_treedepth
    )
    if held:  # the chains take the modes in turn
        last = list(pilot.starts[0])[-1]
        starts = [{**x, last: np.array([-5.0 * (-1) ** i])} for i, x in enumerate(pilot.starts)]
        pilot = _workable(sampler, _held(replace(pilot, starts=starts)))
    if tuning.jumps:
        found = warm_and_sample(sampler, pilot, tuning, progress)
    else:
        found = sampler.sample(pilot, progress)
    return _built(_refined(problem, setup, found, held))


def _refined(problem: Refinable, setup: Setup, found: Chains, held: bool) -> Setup:
    """What these draws and the earlier ones teach. The sampler is still the old one."""
    request, shape, kept = setup.request, found.statistics["diverging"].shape, {}
    variables = found.variables | {"held": np.full(shape, float(held))}
    for name in (*request.starts[0], *problem.learns_from):
        new = variables.get(name, np.empty((*shape, 0)))
        kept[name] = np.concatenate([setup.draws[name], new], axis=1) if setup.draws else new
    changes, kept, inverse_metric = problem.refine(setup.sampler, setup.changes, kept)
    request = going_on(request, replace(found, variables=kept), _next_seed(request.seed))
    request = replace(request, inverse_metric=inverse_metric)
    setup = replace(setup, request=request, changes=changes, draws=kept)
    jumps = setup.tuning.may_jump and len(setup.counts) == 2
    return replace(setup, tuning=replace(setup.tuning, jumps=jumps))


def _built(setup: Setup) -> Setup:
    sampler = setup.sampler.with_data(setup.changes)
    return replace(setup, sampler=sampler, request=_workable(sampler, setup.request))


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
    total, warmup = request.warmup + request.draws, request.warmup
    if warmup:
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
    if tuning.jumps and warmup > _MOST_HELD:  # a chain may have to leave a mode of no weight
        left = sampler.sample(replace(request, draws=warmup - _MOST_HELD), None)
        request = going_on(request, left, _next_seed(request.seed))
    return sampler.sample(request, progress)


def _without_jumps(sampler: Sampler, request: Request, progress: Progress | None) -> Chains:
    """Sample with each chain held in its mode, and learn no metric, which would free it.

    No step is so small that every jump is taken, so warm-up would otherwise shrink it without end.
    """
    found = sampler.sample(
        _held(replace(request, warmup=min(request.warmup, _MOST_HELD))), progress
    )
    return replace(found, inverse_metric=np.asarray(request.inverse_metric)[None])


def _held(request: Request) -> Request:
    """With a metric under which the last parameter, which picks the mode, cannot move."""
    return replace(
        request, inverse_metric=np.append(np.asarray(request.inverse_metric)[:-1], 1e-12)
    )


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
