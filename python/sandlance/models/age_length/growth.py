"""Growth through the length groups, as in stan/functions/growth.stan, for every draw at once."""

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.age_length.samples import Grid


def growth_matrix(grid: Grid, L_inf: Floats, k: Floats, beta: Floats) -> Floats:
    """The chance of passing between two length groups in half a year, as (to, from, draw)."""
    lengths, n = grid.midpoints[:, None], grid.max_jump
    mean_jump = np.maximum(L_inf - lengths, 0) * (1 - np.exp(-k / 2)) / (lengths[1] - lengths[0])
    mean_jump = np.minimum(mean_jump, 0.99 * n)
    a = beta * mean_jump / (n - mean_jump)
    # The beta-binomial chances as finite products, which are exact where growth has stopped.
    chance = np.prod([(beta + i) / (a + beta + i) for i in range(n)], axis=0)
    groups = np.arange(len(lengths))
    growth = np.zeros((len(groups), *chance.shape))
    for jump in range(n + 1):
        if jump:
            chance = chance * (a + jump - 1) * ((n - jump + 1) / jump / (beta + n - jump))
        growth[np.minimum(groups + jump, groups[-1]), groups] += chance
    return growth
