"""Priors: their notation, their bounds, and the form in which they reach Stan."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from sandlance.arrays import Floats
from sandlance.config.named_arguments import forms_of, stan_arguments
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key, ignored_key

#: Each family's arguments, in the order of the codes in stan/functions/priors.stan.
_ARGUMENTS = {
    "fixed": "value",
    "uniform": "low, high",
    "loguniform": "low, high",
    "normal": "mean, sd",
    "lognormal": "log median, log-scale sd",
    "beta": "a, b",
    "gamma": "shape, rate",
    "precision_gamma": "shape, rate",
}
_NOTATION = re.compile(r"\s*(\w+)\s*\(([^()]*)\)\s*(?:T\s*\[([^,\]]*),([^,\]]*)\]\s*)?")


@dataclass(frozen=True)
class Prior:
    """A family with two arguments, cut to [lower, upper]. The family `fixed` holds `a`."""

    family: str
    a: float
    b: float
    lower: float
    upper: float
    notation: str | float
    is_default: bool = False

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    def for_stan(self) -> list[float]:
        """The vector[5] that stan/functions/priors.stan reads."""
        code = list(_ARGUMENTS).index(self.family)
        return [float(code), self.a, self.b, self.lower, self.upper]

    def quantile(self, probability: Floats | float) -> Floats:
        """Quantiles of the truncated distribution."""
        if self.is_fixed:
            return np.full(np.shape(probability), self.a)
        low, high = self._cdf(self.lower), self._cdf(self.upper)
        found = self._inverse_cdf(low + (high - low) * np.asarray(probability))
        return np.clip(found, self.lower, self.upper)

    def density(self, x: Floats) -> Floats:
        """Density of the truncated distribution, as the slope of its CDF."""
        step = 1e-6 * np.maximum(np.abs(x), 1e-12)
        return (self.cdf(x + step) - self.cdf(x - step)) / (2 * step)

    def cdf(self, x: Floats) -> Floats:
        """Of the truncated distribution."""
        if self.is_fixed:
            return (x >= self.a).astype(float)
        return (self._cdf(np.clip(x, self.lower, self.upper)) - self._cdf(self.lower)) / self.mass

    @property
    def mass(self) -> float:
        """The share of the untruncated distribution that lies inside the bounds."""
        return float(self._cdf(self.upper) - self._cdf(self.lower))

    def start(self, guess: Floats | float) -> Floats:
        """Initial values for Stan: the guess, moved into the body of the prior. Empty if fixed."""
        if self.is_fixed:
            return np.empty(0)
        low, high = self.quantile(np.array([1e-4, 1 - 1e-4]))
        return np.clip(np.atleast_1d(np.asarray(guess, dtype=float)), low, high)

    def unbounded(self, x: Floats) -> Floats:
        """The inverse of the Stan function `into_bounds`."""
        if math.isinf(self.upper):
            return x if math.isinf(self.lower) else np.log(x - self.lower)
        if math.isinf(self.lower):
            return np.log(self.upper - x)
        return special.logit((x - self.lower) / (self.upper - self.lower))

    @np.errstate(divide="ignore", over="ignore")
    def _cdf(self, at: Floats | float) -> Floats:
        a, b, x = self.a, self.b, np.asarray(at, dtype=float)
        match self.family:
            case "uniform":
                return (x - a) / (b - a)
            case "loguniform":
                return (np.log(x) - math.log(a)) / (math.log(b) - math.log(a))
            case "normal":
                return special.ndtr((x - a) / b)
            case "lognormal":
                return special.ndtr((np.log(x) - a) / b)
            case "beta":
                return special.betainc(a, b, x)
            case "gamma":
                return special.gammainc(a, b * x)
        return special.gammaincc(a, b / x**2)

    @np.errstate(divide="ignore", over="ignore")
    def _inverse_cdf(self, p: Floats) -> Floats:
        a, b = self.a, self.b
        match self.family:
            case "uniform":
                return a + (b - a) * p
            case "loguniform":
                return np.exp(math.log(a) + (math.log(b) - math.log(a)) * p)
            case "normal":
                return a + b * special.ndtri(p)
            case "lognormal":
                return np.exp(a + b * special.ndtri(p))
            case "beta":
                return special.betaincinv(a, b, p)
            case "gamma":
                return special.gammaincinv(a, p) / b
        return np.sqrt(b / special.gammainccinv(a, p))


@dataclass(frozen=True)
class Parameter:
    """A parameter that takes a prior: its meaning, its possible values and its default prior."""

    meaning: str
    default: str | float | None  #: None where the user must state one.
    lower: float = 0.0
    upper: float = math.inf
    may_be_zero: bool = False  #: Whether it may be fixed at a lower bound of zero.
    may_be_one: bool = False  #: Whether it may be fixed at an upper bound of one.

    @property
    def range(self) -> str:
        if math.isinf(self.upper):
            return f"above {self.lower:g}"
        return f"between {self.lower:g} and {self.upper:g}"


def parse_prior(given: Any, parameter: Parameter) -> Prior:
    """Read a prior's notation, or a bare number, and cut it to the parameter's possible values."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f'found {given!r}. Write a number, or a prior such as "uniform(0, 1)".')
    match = _NOTATION.fullmatch(given) if isinstance(given, str) else None
    if match is None:
        return _fixed(given, parameter)
    family, arguments, cut_low, cut_high = match.groups()
    families = list(_ARGUMENTS)[1:]
    if family not in families:
        raise InputError(f'"{family}" is not a prior family. {suggest(family, families)}')
    parts = [part.rpartition("=") for part in arguments.split(",")]
    names = {name.strip() for name, equals, _ in parts if equals}
    if len(parts) != 2 or len(names) == 1:
        raise InputError(
            f'found "{given}". Write {family}({_ARGUMENTS[family]}), or {forms_of(family)}.'
        )
    a, b = (_number(number) for _, _, number in parts)
    if names:
        a, b = stan_arguments(family, {parts[0][0].strip(): a, parts[1][0].strip(): b})
    lower, upper = _support(family, a, b)
    if cut_low and cut_low.strip():
        lower = max(lower, _number(cut_low, infinite_ok=True))
    if cut_high and cut_high.strip():
        upper = min(upper, _number(cut_high, infinite_ok=True))
    if lower >= upper:
        raise InputError(f'the bounds of "{given}" leave no values. Widen them, low bound first.')
    prior = Prior(family, a, b, max(lower, parameter.lower), min(upper, parameter.upper), given)
    if prior.lower >= prior.upper or not prior.mass > 1e-9:
        raise InputError(
            f'"{given}" gives next to no weight to any possible value: this parameter lies '
            f"{parameter.range}, and inside any T[low, high]. Move the prior there."
        )
    if family.endswith("uniform") and (lower < prior.lower or upper > prior.upper):
        raise InputError(f'"{given}" reaches impossible values. Keep it {parameter.range}.')
    return prior


def resolve_priors(
    given: Mapping[str, Any],
    parameters: Mapping[str, Parameter],
    unused: Mapping[str, str] | None = None,
) -> dict[str, Prior]:
    """The user's priors, with defaults for the rest.

    `unused` names the parameters that this config leaves out, each with the reason.
    """
    unused = unused or {}
    for name in given:
        if name in unused:
            raise ignored_key(prior_key(name), unused[name])
        if name not in parameters:
            raise bad_key(prior_key(name), f"unknown key. {suggest(name, parameters)}")
    priors = {}
    for name, parameter in parameters.items():
        if name in unused:
            continue
        notation = given.get(name, parameter.default)
        if notation is None:
            raise bad_key(f"priors.{name}", f"is missing ({parameter.meaning}). Add it.")
        try:
            priors[name] = replace(parse_prior(notation, parameter), is_default=name not in given)
        except InputError as error:
            raise bad_key(prior_key(name), str(error)) from None
    return priors


def by_element(given: Mapping[str, Any]) -> dict[str, Any]:
    """[priors] or [parameters], with each entry of a table under a name such as `q[survey]`.

    That is how a run saves them, so both forms are read.
    """
    tables = {name: table for name, table in given.items() if isinstance(table, Mapping)}
    return {name: value for name, value in given.items() if name not in tables} | {
        f"{name}[{label}]": value
        for name, table in tables.items()
        for label, value in table.items()
    }


def labels_of(name: str, elements: Iterable[str]) -> list[str]:
    """The labels that `name` has among these names of elements."""
    start = f"{name}["
    return [
        each[len(start) : -1] for each in elements if each.startswith(start) and each[-1] == "]"
    ]


def prior_key(element: str) -> str:
    """The dotted key of a parameter's prior, or of one element's."""
    name, bracket, label = element.partition("[")
    return f"priors.{name}.{label[:-1]}" if bracket else f"priors.{name}"


def fixed(value: float) -> Prior:
    """A prior that holds a parameter at one value."""
    return Prior("fixed", value, 0.0, -math.inf, math.inf, value)


def _fixed(given: str | float, parameter: Parameter) -> Prior:
    try:
        value = _number(str(given))
    except InputError:
        raise InputError(
            f'cannot read "{given}". Write a finite number, or a prior such as '
            '"lognormal(-0.5, 0.7)" or "normal(0, 1) T[0, 2]".'
        ) from None
    at_an_end = (parameter.may_be_zero and value == 0) or (parameter.may_be_one and value == 1)
    if not (parameter.lower < value < parameter.upper or at_an_end):
        raise InputError(f"{value:g} is impossible. Use a value {parameter.range}.")
    return fixed(value)


def _number(text: str, *, infinite_ok: bool = False) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value) or (math.isinf(value) and not infinite_ok):
        raise InputError(f'"{text.strip()}" is not a finite number. Write one, such as 0.5 or 1e3.')
    return value


def _support(family: str, a: float, b: float) -> tuple[float, float]:
    """Where a family has weight, once its arguments are checked."""
    call = f"{family}({_ARGUMENTS[family]})"
    if family.endswith("uniform"):
        if a >= b:
            raise InputError(f"{call} was given {a:g} and {b:g}. Put the lower bound first.")
        if family == "loguniform" and a <= 0:
            raise InputError(f"{call} was given {a:g}. Use a lower bound above 0.")
        return a, b
    if b <= 0 or (a <= 0 and not family.endswith("normal")):
        which = "the second" if family.endswith("normal") else "both"
        raise InputError(f"{call} was given {a:g} and {b:g}. Make {which} positive.")
    return -math.inf if family == "normal" else 0.0, 1.0 if family == "beta" else math.inf
