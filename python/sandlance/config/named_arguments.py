"""Priors stated by their mean, median, cv or 90% range, turned into Stan's two arguments."""

import math
from collections.abc import Callable, Mapping

from scipy import special

from sandlance.errors import InputError

_RANGE = ("q5", "q95")
_MOMENTS = (("mean", "sd"), ("mean", "cv"))
#: The pairs of names that each family takes.
FORMS = {
    "uniform": (("low", "high"),),
    "loguniform": (("low", "high"),),
    "normal": (*_MOMENTS, _RANGE),
    "lognormal": (("median", "cv"), ("mean", "cv"), _RANGE),
    "beta": (*_MOMENTS, _RANGE),
    "gamma": (*_MOMENTS, _RANGE, ("shape", "rate")),
    "precision_gamma": (_RANGE, ("shape", "rate")),
}
#: The width of a standard normal's 90% range.
_WIDTH = 2 * float(special.ndtri(0.95))


def forms_of(family: str) -> str:
    return " or ".join(f"{family}({first}=…, {second}=…)" for first, second in FORMS[family])


def stan_arguments(family: str, named: Mapping[str, float]) -> tuple[float, float]:
    """`named` holds one of the family's pairs."""
    form = next((form for form in FORMS[family] if set(form) == set(named)), None)
    if form is None:
        raise InputError(f"{family} takes no {' with '.join(named)}. Write {forms_of(family)}.")
    first, second = (named[name] for name in form)
    if form[0] in ("low", "shape"):
        return first, second
    highest = 1 if family == "beta" else math.inf
    for name, value in named.items():
        signed = family == "normal" and name not in ("sd", "cv") and "cv" not in named
        if not (signed or 0 < value < (math.inf if name == "cv" else highest)):
            span = "between 0 and 1" if family == "beta" and name != "cv" else "above 0"
            raise InputError(f"{family} was given {name}={value:g}. Use a value {span}.")
    if named.get("cv", 0) > 10:
        raise InputError(f"cv={second:g} looks like a percentage. Write 20% as cv=0.2.")
    if form == _RANGE:
        if first >= second:
            raise InputError(f"{family} was given q5={first:g}, q95={second:g}. Make q5 the lower.")
        return _from_range(family, first, second)
    if family == "lognormal":
        variance = math.log1p(second**2)
        return math.log(first) - variance / 2 * ("mean" in named), math.sqrt(variance)
    return _from_moments(family, first, first * second if "cv" in named else second)


def _from_moments(family: str, mean: float, sd: float) -> tuple[float, float]:
    if family == "normal":
        return mean, sd
    if not 1e-6 < sd / mean < 1e6:
        raise InputError(f"an sd of {sd:g} is out of scale with a mean of {mean:g}. Correct it.")
    if family == "gamma":
        return (mean / sd) ** 2, mean / sd / sd
    widest = math.sqrt(mean * (1 - mean))
    if sd >= widest:
        raise InputError(
            f"no beta with a mean of {mean:g} has an sd of {sd:g}. Keep it below {widest:.3g}."
        )
    total = (widest / sd) ** 2 - 1
    return mean * total, (1 - mean) * total


def _from_range(family: str, low: float, high: float) -> tuple[float, float]:
    if family == "normal":
        return (low + high) / 2, (high - low) / _WIDTH
    if family == "lognormal":
        return _from_range("normal", math.log(low), math.log(high))
    if not (1.0001 < high / low < 1e9 and low > 1e-100 and high < 1e100):
        raise InputError(f"no {family} reaches from {low:g} to {high:g}. Use a lognormal.")
    if family == "precision_gamma":
        return _from_range("gamma", high**-2, low**-2)
    if family == "gamma":
        shape = _root(lambda a: special.gammainc(a, special.gammaincinv(a, 0.05) * high / low))
        return shape, float(special.gammaincinv(shape, 0.05)) / low
    a = _root(lambda a: special.betainc(a, special.btdtrib(a, 0.05, low), high))
    return a, float(special.btdtrib(a, 0.05, low))


def _root(share_below_high: Callable[[float], float]) -> float:
    """The first argument that leaves 95% below the upper end, when 5% is below the lower."""
    low, high = 1e-2, 1e10
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if share_below_high(middle) < 0.95 else (low, middle)
    return high
