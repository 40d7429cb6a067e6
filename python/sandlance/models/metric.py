"""The sampler's metric, measured from draws."""

from collections.abc import Mapping

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.config.priors import Prior
from sandlance.engines.base import Point, Sampler, point_in

#: How many of the pilots' draws measure the curvature.
_GRADIENTS = 200


def measured_metric(draws: Mapping[str, Floats], priors: Mapping[str, Prior]) -> Floats:
    """A diagonal inverse metric from (chain, draw, element) arrays of the parameters block.

    A variable called `free_x` has the bounds of the prior on x, and any other has none.
    """
    unconstrained = [
        priors[name.removeprefix("free_")].unbounded(values) if name.startswith("free_") else values
        for name, values in draws.items()
        if values.size
    ]
    # A draw can round to its bound, and chains that have not moved show no variance.
    clipped = np.concatenate(unconstrained, axis=-1).clip(-50, 50)
    return np.maximum(clipped.var(axis=(0, 1)), 1e-10)


def some_gradients(
    sampler: Sampler, draws: Mapping[str, Floats], like: Point
) -> tuple[Ints, Floats]:
    """The places of some draws, counted through the chains, and the gradient at each."""
    chains, length = next(iter(draws.values())).shape[:2]
    places = np.unique(np.linspace(0, chains * length - 1, _GRADIENTS).round().astype(int))
    points = [point_in({k: v[divmod(i, length)] for k, v in draws.items()}, like) for i in places]
    gradients = sampler.gradients(points)
    found = np.isfinite(gradients).all(axis=1)  # a draw can round to its bound
    return places[found], gradients[found]
