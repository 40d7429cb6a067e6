"""Solving one parameter of a rule for a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from scipy.optimize import brentq

from sandlance.config.evaluation import EvaluatedRule, Tuning
from sandlance.errors import suggest
from sandlance.keys import bad_key, ignored_key, validate
from sandlance.workflow.evaluate.procedures import Procedure

#: Added to the seed, and beyond any that a user can give, so no reported result shares its numbers.
TUNING_SEED = 2**31
#: Of the parameter, as a share of the range that is searched.
_TOLERANCE = 1e-3
_NOT_NUMBERS = ("series", "reference_years", "assumes", "refit", "parameters")


@dataclass(frozen=True)
class Tuned:
    procedure: Procedure
    value: float  #: Of the parameter.
    reached: float  #: The statistic, on the random numbers that it was tuned to.
    world: str


def check_tuning(procedure: Procedure, tuning: Tuning) -> None:
    rule, at = procedure.rule, f"{procedure.at}.tune"
    if rule.refit:
        raise bad_key(at, "tuning with refits would take days. Tune it without, and then refit.")
    known = [key for key in rule.KINDS[str(rule.rule)] if key not in _NOT_NUMBERS]
    known += ["max_increase", "max_decrease"]
    if tuning.parameter not in known and not procedure.function:
        hint = suggest(tuning.parameter, known)
        raise bad_key(f"{at}.parameter", f'{rule.rule} has no number "{tuning.parameter}". {hint}')
    for end in tuning.between:
        changed = with_value(rule, tuning.parameter, end, procedure.at)
        changed.check(str(rule.rule), procedure.assessment.base.process.max_rate, procedure.at)
    if tuning.parameter in (rule.parameters if procedure.function else rule.model_fields_set):
        raise ignored_key(f"{procedure.at}.{tuning.parameter}", "it is tuned")


def with_value(rule: EvaluatedRule, parameter: str, value: float, at: str) -> EvaluatedRule:
    content: dict[str, Any] = rule.model_dump(exclude_unset=True)
    if rule.rule == "function":
        content["parameters"] = rule.parameters | {parameter: value}
    else:
        content[parameter] = value
    return validate(EvaluatedRule, content, at=at)


def tune(
    procedure: Procedure, tuning: Tuning, world: str, measure: Callable[[Procedure], float]
) -> Tuned:
    """A risk moves in steps, so the value that is kept has a risk of at most the target."""
    tried: dict[float, float] = {}

    def at(value: float) -> Procedure:
        changed = with_value(procedure.rule, tuning.parameter, value, procedure.at)
        return replace(procedure, rule=changed)

    @cache
    def miss(value: float) -> float:
        tried[value] = measure(at(value))
        return tried[value] - tuning.target

    low, high = tuning.between
    if miss(low) * miss(high) > 0:
        raise bad_key(
            f"{procedure.at}.tune",
            f"{tuning.statistic} is {tried[low]:.3g} at {tuning.parameter} = {low:g}, and "
            f"{tried[high]:.3g} at {high:g}. The target, {tuning.target:g}, is not between them. "
            "Widen `between`, or change the target.",
        )
    root = brentq(miss, low, high, xtol=_TOLERANCE * (high - low))
    is_risk = tuning.statistic.startswith("risk")
    allowed = [value for value in tried if miss(value) <= 0 or not is_risk]
    best = min(allowed, key=lambda value: abs(value - root))
    return Tuned(at(best), best, tried[best], world)
