"""Power-scaling sensitivity, after Kallioinen, Paananen, Bürkner and Vehtari (2024)."""

from collections.abc import Iterable

import numpy as np

from sandlance.arrays import Floats

#: Their threshold for a sensitivity that matters.
THRESHOLD = 0.05
_POWERS = (0.99, 1.01)


def sensitivities(quantities: Iterable[Floats], log_density: Floats) -> list[float]:
    """How far each quantity's distribution moves as a density is raised to a power near 1.

    All arrays are (chain, draw). Draws in which a quantity has no value are left out of it.
    """
    from arviz_stats.base import array_stats  # takes a second, and not every command needs it

    if np.ptp(log_density) < 1e-9:  # a flat prior, which no power changes
        return [0.0 for _ in quantities]
    centred = log_density - log_density.mean()
    weights = []
    for power in _POWERS:
        with np.errstate(divide="ignore", invalid="ignore"):
            smoothed = array_stats.power_scale_lw(centred, power, axis=(0, 1))
        # Pareto smoothing fails on a tail of repeated draws. So near a power of 1, raw weights do.
        weights.append(np.exp(smoothed if np.isfinite(smoothed).all() else (power - 1) * centred))
    found = []
    for values in quantities:
        arrays = (each[np.isfinite(values)][np.newaxis] for each in (values, *weights))
        found.append(float(array_stats.power_scale_sense(*arrays, *_POWERS)))
    return found
