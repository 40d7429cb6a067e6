"""The trend model's priors, and the checks of them against the data."""

import math
from collections.abc import Mapping
from typing import Any

from sandlance.config.priors import Parameter, Prior, resolve_priors
from sandlance.keys import bad_key
from sandlance.models.trend.data import Design

# All three are on the log scale, so no default depends on the units of an index. The floors keep
# a series that never varies from driving a variance to zero.
PARAMETERS = {
    "lambda": Parameter("mean yearly change in log abundance", "normal(0, 0.25)", lower=-math.inf),
    "tau": Parameter(
        "sd of the yearly change in log abundance",
        "lognormal(-2.3, 1) T[0.001, ]",
        may_be_zero=True,
    ),
    "sigma_index": Parameter(
        "log-scale sd of a series, beyond its cv", "lognormal(-1.6, 1) T[0.001, ]", may_be_zero=True
    ),
}
_NO_PRIOR = {"q": "each catchability has a flat prior on its log, and is integrated out"}


def trend_priors(given: Mapping[str, Any], design: Design) -> dict[str, Prior]:
    priors = resolve_priors(given, PARAMETERS, _NO_PRIOR)
    error = priors["sigma_index"]
    if error.is_fixed and error.a == 0 and not (design.rows["cv"] > 0).all():
        raise bad_key(
            "priors.sigma_index",
            "0 leaves an index value that has no cv with no error at all. Give every value "
            "a cv above 0, or use a prior or a value above 0.",
        )
    if design.constant and _reaches_zero(error) and _reaches_zero(priors["tau"]):
        raise bad_key(
            "priors.sigma_index",
            f'series "{design.constant[0]}" never varies, so this prior lets its error '
            "fall to 0, where there is no posterior. Add a floor such as T[0.01, ], give the "
            "series a cv, or leave it out with options.drop.",
        )
    if all(prior.is_fixed for prior in priors.values()):
        raise bad_key("priors", "every parameter is fixed. Give at least one a prior.")
    return priors


def _reaches_zero(prior: Prior) -> bool:
    if prior.is_fixed:
        return prior.a == 0
    return prior.lower == 0 and prior.family != "precision_gamma"
