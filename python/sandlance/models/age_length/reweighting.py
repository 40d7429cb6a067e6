"""The paper's fit: sums of squares, with weights that the data set by iterative reweighting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.engines.base import Optimum, Point, Progress, Sampler
from sandlance.models.age_length.sampler import climb

_EMPHASIS = 1e4
#: How near a limit a restart may begin, as a logit.
_REACH = 7
#: The share of each prior that lies beyond each limit of the search.
_TAIL = 5e-4
#: The least mean square of the surveys, and of a composition, from which a weight is set.
_LEAST_SURVEY_SQUARE, _LEAST_SHARE_SQUARE = 1e-4, 1e-10


@dataclass(frozen=True)
class Reweighted:
    """The final fit, and how its weights came about."""

    fit: Optimum
    #: The paper's Table 1: a row for each emphasised component, then `final` and `weight`.
    table: pd.DataFrame
    warnings: list[str]
    shortfalls: list[str]


def search_limits(prior: Prior) -> Prior:
    """A prior cut to its central 99.9%. A best fit uses nothing of it but these bounds."""
    if prior.is_fixed:
        return prior
    lower, upper = prior.quantile(np.array([_TAIL, 1 - _TAIL]))
    return replace(prior, lower=float(lower), upper=float(upper))


def reweight(
    build: Callable[[Floats], Sampler],
    starts: list[Point],
    observations: Mapping[str, int],
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> Reweighted:
    """Fit each component as well as it can be, weight it by that fit, and fit them all.

    Args:
        build: Gives the program with these weights.
        starts: Every fit is tried from each. The first also sets the opening weights.
        observations: The number of non-zero observations of each component, the surveys first.
    """
    names, freedom = list(observations), np.array(list(observations.values()))
    least = freedom * np.array([_LEAST_SURVEY_SQUARE] + [_LEAST_SHARE_SQUARE] * (len(names) - 1))
    opening = 1 / np.maximum(build(np.ones(len(names))).evaluate(starts[0])["squares"], least)
    fits = {}
    for name, emphasis in zip(names, 1 + (_EMPHASIS - 1) * np.eye(len(names)), strict=True):
        # Scaled to a size near that of a log likelihood, which the tolerances suit.
        weights = opening * emphasis * freedom.mean() / _EMPHASIS
        fits[name] = climb(build(weights), starts, rng, _REACH)[0]
        if progress:
            progress(len(fits) / (len(names) + 1))
    own = np.array([fits[name].variables["squares"][i] for i, name in enumerate(names)])
    weights = freedom / np.maximum(own, least)
    fits["final"] = climb(build(weights), starts, rng, _REACH)[0]

    rows = {name: fit.variables["squares"] for name, fit in fits.items()} | {"weight": weights}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=names)
    warnings = [
        f"The model can fit the {name} exactly, so reweighting cannot tell their error. Their "
        f"weight was held at {weight:,.0f}, and they rule the fit. Use the posterior."
        for name, weight, exact in zip(names, weights, own < least, strict=True)
        if exact
    ]
    shortfalls = [
        f"The optimiser did not settle in the {name} fit. Fix or "
        "narrow the parameters that the data cannot tell, or try another seed."
        for name, fit in fits.items()
        if not fit.confirmed
    ]
    return Reweighted(fits["final"], table.rename_axis("row").reset_index(), warnings, shortfalls)
