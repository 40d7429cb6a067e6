"""The curves of stan/functions/recruitment.stan, in NumPy."""

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.catch_at_age.config import Curve

#: In the order of their codes in Stan, each with the names of its height and its scale in ssb.
CURVES: dict[Curve, tuple[str, str | None]] = {
    "mean": ("R_median", None),
    "hockey-stick": ("R_max", "ssb_break"),
    "beverton-holt": ("R_max", "ssb_half"),
    "ricker": ("R_max", "ssb_peak"),
}


def share_of_height(curve: Curve, x: Floats) -> Floats:
    """Median recruitment over the curve's height, where x is the spawning stock over its scale."""
    match curve:
        case "hockey-stick":
            return np.minimum(x, 1)
        case "beverton-holt":
            return x / (1 + x)
        case "ricker":
            return x * np.exp(1 - x)
    return np.ones_like(x)


def equilibrium(curve: Curve, most: Floats) -> Floats:
    """The x that replaces itself, given the x that the curve's whole height would leave."""
    match curve:
        case "hockey-stick":
            return np.where(most >= 1, most, 0)
        case "beverton-holt":
            return np.maximum(most - 1, 0)
        case "ricker":
            return np.maximum(1 + np.log(most), 0)
    return most
