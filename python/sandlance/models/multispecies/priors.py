"""The parameters that take a prior, and their defaults."""

import math

from sandlance.config.priors import Parameter, Prior, resolve_priors
from sandlance.keys import bad_key
from sandlance.models.multispecies.config import MultispeciesConfig

DEFINITIONS = {
    "preference": Parameter(
        "a predator's preference for a class of prey, before scaling to a sum of one",
        "lognormal(0, 3)",
    ),
    "concentration": Parameter(
        "the most that a diet sample is worth, in independent stomachs",
        f"lognormal({math.log(50):.1f}, 1.5)",
    ),
}


def read_priors(config: MultispeciesConfig) -> dict[str, Prior]:
    priors = resolve_priors(config.priors, DEFINITIONS)
    if priors["preference"].is_fixed:
        raise bad_key("priors.preference", "one number leaves nothing to fit. Give a prior.")
    return priors
