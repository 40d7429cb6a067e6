"""Finding a mode, and starting chains from it. The program's parameters must have no bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats
from sandlance.engines.base import Optimum, Point, Sampler
from sandlance.errors import SandlanceError

_RESTARTS = 8
#: A difference in log density that no longer matters.
_SETTLED = 0.02
_NUDGE = 0.02
#: A mode this far below the best, in log density, holds next to none of the posterior.
_NEGLIGIBLE = 10
#: Chains start this many standard deviations wide, so that R-hat has something to measure.
_SCATTER = 1.5


@dataclass(frozen=True)
class Mode(Optimum):
    #: Whether the optimiser, started again a little way off, came back to the same height.
    confirmed: bool


def climb(
    sampler: Sampler, starts: Sequence[Point], rng: np.random.Generator, reach: float = np.inf
) -> list[Mode]:
    """The mode that each start leads to, best first. A start that leads nowhere is left out.

    A restart begins within `reach` of zero. That frees a parameter that was pressed so hard
    against a bound that it lost its gradient.
    """
    found, failure = [], None
    for start in starts:
        try:
            found.append(_settle(sampler, start, rng, reach))
        except SandlanceError as error:
            failure = error
    if failure and not found:
        raise failure
    return sorted(found, key=lambda mode: -mode.log_density)


def _settle(sampler: Sampler, start: Point, rng: np.random.Generator, reach: float) -> Mode:
    """An optimiser's own verdict is no guide at a kink or on a ridge, so test it by restarts."""
    best, confirmed = sampler.optimise(start), False
    for _ in range(_RESTARTS):
        nudged = {k: rng.normal(np.clip(v, -reach, reach), _NUDGE) for k, v in best.point.items()}
        again = sampler.optimise(nudged)
        confirmed = abs(again.log_density - best.log_density) < _SETTLED
        best = max(best, again, key=lambda optimum: optimum.log_density)
        if confirmed:
            break
    return Mode(best.point, best.log_density, best.variables, confirmed)


def launch_from_modes(
    sampler: Sampler, starts: Sequence[Point], rng: np.random.Generator
) -> tuple[list[Point], Floats]:
    """A point near a mode for each start, and the covariance of the Laplace approximation.

    Each chain keeps the mode that its own start found, so a second mode shows in R-hat. The starts
    must list the parameters in the program's order.
    """
    modes = climb(sampler, starts, rng)
    modes = [mode for mode in modes if mode.log_density > modes[0].log_density - _NEGLIGIBLE]
    names = list(starts[0])
    centres = [np.concatenate([mode.point[name] for name in names]) for mode in modes]
    splits = np.cumsum([len(starts[0][name]) for name in names])[:-1]

    def as_point(vector: Floats) -> Point:
        return dict(zip(names, np.split(vector, splits), strict=True))

    root = laplace_root(lambda rows: sampler.gradients([*map(as_point, rows)]), centres[0])
    steps = _SCATTER * rng.standard_normal((len(starts), len(root))) @ root.T
    points = [as_point(centres[i % len(centres)] + step) for i, step in enumerate(steps)]
    return points, root @ root.T


def laplace_root(gradients: Callable[[Floats], Floats], mode: Floats) -> Floats:
    """A matrix R for which R R' is the covariance that the curvature about a mode implies.

    The second pass takes steps of half a standard deviation, so that a kink at the mode, or a
    shape that is not quite normal, is seen as the sampler will see it.
    """
    root = 0.01 * np.eye(len(mode))
    for _ in range(2):
        slopes = gradients(mode - root.T / 2) - gradients(mode + root.T / 2)
        if not np.isfinite(slopes).all():
            raise SandlanceError(
                "Stan could not find a gradient near the best fit. Check that the priors allow a "
                "stock that could have given these data."
            )
        curvature = slopes @ root
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        root = root @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-8))
        axes, widths, _ = np.linalg.svd(root)
        root = axes * np.minimum(widths, 2)  # no default prior is wider
    return root
