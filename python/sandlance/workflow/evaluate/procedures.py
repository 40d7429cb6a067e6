"""Each rule, set up as a manager would follow it. The same one serves in every world."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from sandlance.arrays import Floats
from sandlance.config.evaluation import EvaluatedRule, Evaluation
from sandlance.config.levels import Level
from sandlance.config.rules import DATA_RULES, RULES
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key, ignored_key
from sandlance.models.status import stock_ratio
from sandlance.workflow import rules
from sandlance.workflow.data_rules import data_rule, series_for
from sandlance.workflow.evaluate.estimates import Estimate
from sandlance.workflow.evaluate.monitoring import Monitoring
from sandlance.workflow.evaluate.worlds import Assessment, World
from sandlance.workflow.stock_data import StockData

#: The quota of each replicate for a year.
Decide = Callable[[Monitoring, int], Floats]
#: The same from a refit of each replicate's data.
Refitter = Callable[["Procedure", StockData], Floats]

#: Japan sets a catch for two years after the last data.
_LAGS = {"type_2": 2}
#: With no target, escapement aims this many sds of its estimate above the limit, as for ICES's Bpa.
_BUFFER = 1.645


@dataclass(frozen=True)
class Procedure:
    name: str
    rule: EvaluatedRule
    lag: int
    interval: int
    assessment: Assessment
    index: str | None = None  #: The series of a rule that needs only data.
    function: Callable[..., Any] | None = None  #: The user's.
    refitter: Refitter | None = None

    @property
    def at(self) -> str:
        return f"evaluation.rules.{self.name}"

    @property
    def uses_estimates(self) -> bool:
        return self.rule.rule not in (*DATA_RULES, "constant_catch") and self.rule.refit is None

    def series(self, world: World) -> list[str]:
        """Those that it reads."""
        if self.function or self.rule.refit:
            return list(world.surveys)
        return [self.index] if self.index else []

    def start(self, world: World) -> Decide:
        """For one history."""
        rule = self.rule
        if self.function:
            return self._own
        if self.index:
            follow = data_rule(rule, self.index, self.at)
            return lambda manager, year: follow(manager.data(year))
        if rule.refit and (refitter := self.refitter):
            return lambda manager, year: refitter(self, manager.data(year))
        if rule.rule == "constant_catch":
            catch = self.assessment.base.recent_catch if rule.catch is None else rule.catch
            return lambda manager, year: np.full(world.replicates, catch)
        return lambda manager, year: self._from_estimate(manager.estimate(year))

    @property
    def rate(self) -> float:
        given = self.rule.rate
        return given if isinstance(given, float) else self.assessment.F_MSY[self.rule.assumes]

    def level(self, name: str) -> Level | None:
        """As `advise` finds it: the rule's own, or else the model's precautionary level."""
        own = self.assessment.base.process.precautionary_level
        return self.rule.level(name) or (None if own is None else Level(own, "biomass"))

    def _from_estimate(self, estimate: Estimate) -> Floats:
        rule, error, stock = self.rule, self.assessment.error, estimate.stock
        highest = np.full_like(stock, estimate.believed.process.max_rate)
        match rule.rule:
            case "pbr":
                N_min = rules.minimum_abundance(stock, np.sqrt(np.expm1(error.sd[0] ** 2)))
                return np.asarray(
                    rules.potential_biological_removal(N_min, rule.R_max, rule.recovery_factor)
                )
            case "fractile":
                ratio = stock_ratio(stock, estimate.biomass_at(Level(1.0, "B_MSY")))
                median = estimate.catch_at(rules.fractile_rate(ratio, self.rate))
                return median * np.exp(ndtri(rule.fractile) * error.sd[2])
            case "escapement":
                limit = self.assessment.limit
                buffer = np.exp(_BUFFER * error.sd[int(limit.of != "biomass")])
                level = self.level("target") or Level(limit.value * buffer, limit.of)
                target = estimate.biomass_at(level)
                cap = np.where(target > 0, highest if rule.rate is None else self.rate, 0.0)
                rate = rules.escapement(estimate.stock_after, target, cap)
            case "constant_rate":
                rate = np.minimum(self.rate, highest)
            case _:  # the ICES MSY rule is a hockey stick with no cutoff
                level = self.level("trigger") or Level(rules.FRACTILE_TRIGGER, "B_MSY")
                trigger = estimate.biomass_at(level)
                cutoff = estimate.biomass_at(rule.level("cutoff") or Level(0.0, "biomass"))
                rate = (trigger > 0) * rules.hockey_stick(stock, cutoff, trigger, self.rate)
        return estimate.catch_at(rate)

    def _own(self, manager: Monitoring, year: int) -> Floats:
        assert self.function
        estimate, where = manager.estimate(year), f'The rule "{self.name}", for {year},'
        data = replace(manager.data(year), stock=estimate.stock, depletion=estimate.depletion)
        try:
            answer = self.function(data, **self.rule.parameters)
        except Exception as error:
            raise InputError(f"{where} raised {type(error).__name__}: {error}") from error
        fix = f"Return one quota of zero or more, or one for each of {len(data.last_quota)}."
        try:
            quota = np.broadcast_to(np.asarray(answer, dtype=float), data.last_quota.shape)
        except (TypeError, ValueError):
            found = f"the shape {answer.shape}" if hasattr(answer, "shape") else repr(answer)[:60]
            raise InputError(f"{where} gave {found}. {fix}") from None
        if len(wrong := np.flatnonzero(~(np.isfinite(quota) & (quota >= 0)))):
            found = "nothing" if answer is None else f"{quota[wrong[0]]:g}"
            raise InputError(f"{where} gave {found} in replicate {wrong[0] + 1}. {fix}")
        return quota.copy()


def procedures_of(
    settings: Evaluation,
    assessment: Assessment,
    world: World,
    functions: Mapping[str, Callable[..., Any]],
    refitter: Refitter,
) -> list[Procedure]:
    """The config's rules, and then the user's functions. `world` is the first."""
    stated = dict(settings.rules or _default_rules(world, with_own=bool(functions)))
    stated |= {name: EvaluatedRule() for name in functions if name not in stated}
    made = partial(_procedure, settings, assessment, world, refitter)
    found = [made(name, rule, functions.get(name)) for name, rule in stated.items()]
    for key in ("estimate_error", "estimate_autocorrelation"):
        if settings.given(key) and not any(each.uses_estimates for each in found):
            raise ignored_key(f"evaluation.{key}", "no rule is fed an estimate")
    for key, without in (("lag", "constant_catch"), ("interval", "cla")):
        if settings.given(key) and all(x.rule.given(key) or x.rule.rule == without for x in found):
            raise ignored_key(f"evaluation.{key}", "every rule has its own, or needs none")
    if not any(each.series(world) for each in found):
        for name in settings.surveys:
            raise ignored_key(f"evaluation.surveys.{name}", "no rule reads a survey")
    return found


def _default_rules(world: World, *, with_own: bool) -> dict[str, EvaluatedRule]:
    found = {"no_fishing": EvaluatedRule(rule="constant_catch", catch=0)}
    found["recent_catch"] = EvaluatedRule(rule="constant_catch")
    if not with_own:
        found |= {name: EvaluatedRule(rule=name) for name in ("ices_msy", "fractile")}
        found["escapement"] = EvaluatedRule(rule="escapement", rate="F_MSY")
    return found


def _procedure(
    settings: Evaluation,
    assessment: Assessment,
    world: World,
    refitter: Refitter,
    name: str,
    rule: EvaluatedRule,
    function: Callable[..., Any] | None,
) -> Procedure:
    at = f"evaluation.rules.{name}"
    rule = rule.model_copy(update={"rule": _kind(name, rule, function, at)})
    kind = str(rule.rule)
    rule.check(kind, world.stock.process.max_rate, at)
    if function:
        _check_function(function, rule, at)
    if rule.assumes not in assessment.scenarios:
        hint = suggest(rule.assumes, assessment.scenarios)
        raise bad_key(f"{at}.assumes", f'there is no scenario "{rule.assumes}". {hint}')
    if rule.refit and rule.given("assumes"):
        raise ignored_key(f"{at}.assumes", "a refit finds its own reference points")
    if kind == "cla" and rule.interval:
        raise ignored_key(f"{at}.interval", "cla follows the surveys, and waits 5 years at most")
    if kind == "constant_catch" and rule.lag is not None:
        raise ignored_key(f"{at}.lag", "a constant catch uses no data")
    if kind == "hockey_stick" and not (rule.tune and rule.tune.parameter.startswith("trigger")):
        _check_corners(rule, assessment, at)
    index = series_for(rule, world.surveys, at) if kind in DATA_RULES else None
    read = [index] if index else list(world.surveys) if rule.refit else None
    if read is not None and not any(world.surveys[each].every for each in read):
        renew = f" Renew it, as in evaluation.surveys.{read[0]}.every = 5." if read else ""
        raise bad_key(at, f"it needs new data, and has no series that is still going.{renew}")
    lag = settings.lag if settings.given("lag") else _LAGS.get(kind, settings.lag)
    return Procedure(
        name,
        rule,
        lag if rule.lag is None else rule.lag,
        1 if kind == "cla" else rule.interval or settings.interval,
        assessment,
        index,
        function,
        refitter if kind in RULES and rule.refit else None,
    )


def _kind(name: str, rule: EvaluatedRule, function: Any, at: str) -> str:
    """A rule that is named after its kind need not say it again."""
    if not isinstance(name, str) or not name.strip():
        raise bad_key("evaluation.rules", f"found the name {name!r}. Give each rule a name.")
    if function is not None and rule.rule not in (None, "function"):
        raise bad_key(
            f"{at}.rule", f"is {rule.rule}, and a function has this name too. Rename one."
        )
    kind = "function" if function is not None else rule.rule or name
    if kind not in rule.KINDS:
        raise bad_key(f"{at}.rule", f"is missing. Set it to one of: {', '.join(rule.KINDS)}.")
    if kind == "function" and function is None:
        raise bad_key(
            at,
            f'a config never loads code. Give its function as --rule "{name}=FILE.py:FUNCTION", or '
            "in Python as `rules`.",
        )
    return kind


def _check_function(function: Callable[..., Any], rule: EvaluatedRule, at: str) -> None:
    tuned = {rule.tune.parameter: 0.0} if rule.tune else {}
    try:
        inspect.signature(function).bind(None, **rule.parameters | tuned)
    except (TypeError, ValueError) as error:
        raise bad_key(
            at, f"its function must take the data, and then each of `parameters` by name ({error})."
        ) from None


def _check_corners(rule: EvaluatedRule, assessment: Assessment, at: str) -> None:
    trigger, cutoff, size = rule.level("trigger"), rule.level("cutoff"), assessment.base.biomass_at
    if trigger is None:
        raise bad_key(f"{at}.trigger", "is missing, and a hockey stick needs one. Add it.")
    if cutoff and np.median(size(cutoff)) >= np.median(size(trigger)) > 0:
        key = next(iter(cutoff.as_key("cutoff")))
        raise bad_key(f"{at}.{key}", "it is not below the trigger. Put it lower.")
