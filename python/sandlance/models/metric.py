"""The sampler's metric, measured from draws."""

from collections.abc import Mapping

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior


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
