"""How the sampler is tuned, and where it starts."""

from collections.abc import Mapping

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.engines.base import Point
from sandlance.models.base import Tuning

#: Only ratios of preferences meet the data, so their logs lie along a ridge.
TUNING = Tuning(warmup=400, draws=750, metric="dense_e", adapt_delta=0.85)


def scattered_start(
    observed: Floats,
    even: Floats,
    of_predator: Floats,
    priors: Mapping[str, Prior],
    rng: np.random.Generator,
) -> Point:
    """A start near the preferences that would turn an unselective diet into the observed one.

    Args:
        observed: Shares of the diet, by sample and class of prey.
        even: Those that equal preferences would give.
        of_predator: 1 where a class (column) belongs to a predator (row).
    """
    log_guess = np.log((observed.sum(axis=0) + 0.01) / np.maximum(even.sum(axis=0), 1e-6))
    predator_means = (of_predator @ log_guess) / np.maximum(of_predator.sum(axis=1), 1)
    log_guess -= predator_means @ of_predator
    prior = priors["preference"]
    guess = prior.quantile(0.5) * np.exp(log_guess + rng.normal(0, 1, len(log_guess)))
    concentration = priors["concentration"].start(50 * rng.lognormal(0, 1))
    return {"liking": prior.start(guess), "free_concentration": concentration}
