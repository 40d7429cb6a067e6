"""A prior made wider, or put on another scale, in the notation of a config."""

import math

from sandlance.config.priors import Parameter, Prior


def widened(prior: Prior, parameter: Parameter) -> str | None:
    """About twice as wide, with the same centre and cuts. None if it has no width to double."""
    a, b = prior.a, prior.b
    match prior.family:
        case "uniform":
            low, high = max(a - (b - a) / 2, a / 2 if a > 0 else a), b + (b - a) / 2
            a, b = max(low, parameter.lower), min(high, parameter.upper)
        case "loguniform":
            stretch = min(math.sqrt(b / a), 10)
            a, b = max(a / stretch, parameter.lower), min(b * stretch, parameter.upper)
        case "normal" | "lognormal":
            b = 2 * b
        case "beta" | "gamma":  # a shape below 1 would pile up at an end
            less = max(min(4, a, b if prior.family == "beta" else a), 1)
            a, b = a / less, b / less
    if (a, b) == (prior.a, prior.b):
        return None
    return _notation(prior, a, b, 1.0)


def scaled(prior: Prior, factor: float) -> str | float | None:
    """The prior of this multiple of the parameter. None if its family has none."""
    a, b = prior.a, prior.b
    match prior.family:
        case "fixed":
            return a * factor
        case "uniform" | "loguniform" | "normal":
            return _notation(prior, a * factor, b * factor, factor)
        case "lognormal":
            return _notation(prior, a + math.log(factor), b, factor)
        case "gamma":
            return _notation(prior, a, b / factor, factor)
    return None


def _notation(prior: Prior, a: float, b: float, factor: float) -> str:
    is_cut = "T" in str(prior.notation) and not prior.family.endswith("uniform")
    ends = (f"{x * factor:.6g}" if math.isfinite(x) else "" for x in (prior.lower, prior.upper))
    return f"{prior.family}({a:.6g}, {b:.6g})" + f" T[{', '.join(ends)}]" * is_cut
