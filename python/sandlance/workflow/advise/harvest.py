"""What each harvest rule allows, and which option is advised."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.advice import Advice
from sandlance.config.levels import Level
from sandlance.keys import bad_key
from sandlance.models.status import stock_ratio
from sandlance.workflow import rules
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.advise.options import (
    Option,
    at_risk,
    at_target,
    catch_at,
    median_F_MSY,
    quota_before,
    target_of,
)
from sandlance.workflow.data_rules import DESCRIPTIONS, data_rule, series_for
from sandlance.workflow.stock_data import StockData


@dataclass(frozen=True)
class Allowance:
    """A rule's catch, and what the rule is, as it would follow "The rule"."""

    title: str  #: As in "by the ...".
    catch: float
    definition: str
    note: str = ""


def rule_options(ensemble: Ensemble, settings: Advice) -> tuple[list[Option], Allowance]:
    """The rule's option, and then the same within any bounds on its change."""
    allowed = _RULES.get(settings.rule, _from_data)(ensemble, settings)
    if allowed.catch == 0 and not allowed.note and median_F_MSY(ensemble) == 0:
        allowed = replace(allowed, note="In most draws the stock dies out even with no fishing.")
    label = allowed.title[0].upper() + allowed.title[1:]
    options = [Option(settings.rule, label, allowed.catch, allowed.note)]
    down, up = settings.max_decrease, settings.max_increase
    if down is None and up is None:
        return options, allowed
    catch = float(rules.bounded(allowed.catch, quota_before(ensemble, settings), down, up))
    bounds = [f"{100 * x:g}% {way}" for x, way in ((down, "down"), (up, "up")) if x is not None]
    definition = f"{allowed.definition} The quota moves by at most {' and '.join(bounds)}."
    title = f"{allowed.title}, with its change bounded"
    bounded = Option("bounded", f"{label}, change bounded", catch)
    return [*options, bounded], replace(allowed, title=title, catch=catch, definition=definition)


def _escapement(ensemble: Ensemble, settings: Advice) -> Allowance:
    if target := target_of(ensemble, settings):
        option, aim = at_target(ensemble, target), f"a median of {_text(ensemble, target)}"
    else:
        option = at_risk(ensemble, settings.risk)
        aim = f"enough to hold the risk to {100 * settings.risk:g}%"
    catch, definition = option.catch, f"aims to leave {aim}"
    if settings.cap is not None:
        rate, named = _rate(ensemble, settings.cap)
        catch = min(catch, catch_at(ensemble, rate))
        definition += f", with F at most {named}"
        definition += ". Here that cap sets the catch, so more is left" * (catch < option.catch)
    return Allowance(
        "escapement rule", catch, f"{definition}.", option.note * (catch == option.catch)
    )


def _ices_msy(ensemble: Ensemble, settings: Advice) -> Allowance:
    trigger = target_of(ensemble, settings, "trigger") or Level(rules.FRACTILE_TRIGGER, "B_MSY")
    rate, named = _rate(ensemble, settings.rate or "F_MSY")
    ratio = ensemble.median(lambda each: _over(each, trigger))
    return Allowance(
        "ICES MSY rule",
        catch_at(ensemble, float(rules.ices_msy(ratio, 1.0, rate))),
        f"sets F to {named}, and lower in proportion where the stock starts the year below "
        f"{_text(ensemble, trigger)}.",
    )


def _hockey_stick(ensemble: Ensemble, settings: Advice) -> Allowance:
    trigger = settings.level("trigger")
    assert trigger is not None
    cutoff = settings.level("cutoff") or Level(0.0, trigger.of)
    if ensemble.median(lambda x: x.stock.biomass_at(cutoff) - x.stock.biomass_at(trigger)) > 0 or (
        cutoff == trigger
    ):
        found = f"{_text(ensemble, cutoff)} is not below the trigger, {_text(ensemble, trigger)}"
        raise bad_key(f"advice.{next(iter(cutoff.as_key('cutoff')))}", f"{found}. Put it lower.")
    rate, named = _rate(ensemble, settings.rate or "F_MSY")

    def wanted(each: Forecast) -> Floats:
        corners = map(each.stock.biomass_at, (cutoff, trigger))
        return rules.hockey_stick(each.biomass, next(corners), next(corners), rate)

    return Allowance(
        "hockey-stick rule",
        catch_at(ensemble, ensemble.median(wanted)),
        f"sets F to {named} above {_text(ensemble, trigger)}, falling in a line to zero at "
        f"{_text(ensemble, cutoff)}.",
    )


def _fractile(ensemble: Ensemble, settings: Advice) -> Allowance:
    _rate(ensemble, "F_MSY")
    ratio = ensemble.median(lambda each: _over(each, Level(1.0, "B_MSY")))
    catches = ensemble.draws(
        lambda each: each.catch_at(rules.fractile_rate(ratio, np.nan_to_num(each.stock.F_MSY)))
    )
    closed = f"The median stock is below {rules.FRACTILE_LIMIT:.0%} of B_MSY."
    return Allowance(
        "ICES fractile rule",
        ensemble.quantile(catches, settings.fractile),
        f"takes the {100 * settings.fractile:g}% quantile of the catch at F_MSY. F is lower in "
        f"proportion below {rules.FRACTILE_TRIGGER:.0%} of B_MSY, and zero below "
        f"{rules.FRACTILE_LIMIT:.0%}.",
        closed * (ratio < rules.FRACTILE_LIMIT),
    )


def _pbr(ensemble: Ensemble, settings: Advice) -> Allowance:
    N_min = ensemble.quantile(ensemble.draws(lambda each: each.biomass), rules.MINIMUM_QUANTILE)
    R_max, factor = settings.R_max, settings.recovery_factor
    return Allowance(
        "PBR rule",
        float(rules.potential_biological_removal(N_min, R_max, factor)),
        f"allows the potential biological removal: the {rules.MINIMUM_QUANTILE:.0%} quantile of "
        f"the stock, times half an R_max of {R_max:g}, times a recovery factor of {factor:g}.",
    )


def _from_data(ensemble: Ensemble, settings: Advice) -> Allowance:
    """The data are those of the first fit. Its draws give only the risk."""
    first, surveys = ensemble.forecasts[0], ensemble.forecasts[0].stock.surveys()
    series, catches = series_for(settings, surveys, "advice"), first.stock.reported_catches
    past = surveys[series].past.loc[lambda rows: rows["year"] < first.year]
    if settings.rule == "cla":  # it follows the stock through the interim years too
        catches = np.append(catches, first.interim_catches)
    data = StockData(
        first.year,
        first.stock.years[0] + np.arange(len(catches)),
        catches[:, None],
        {series: past["year"].to_numpy()},
        {series: past[["value"]].to_numpy(float)},
        {series: past[["cv"]].to_numpy(float)},
        np.array([quota_before(ensemble, settings)]),
    )
    catch = data_rule(settings, series, "advice")(data).item()
    title, definition = DESCRIPTIONS[settings.rule]
    used = f'It uses the series "{series}", whose last value is for {past["year"].max()}.'
    return Allowance(title, catch, f"{definition} {used}")


_RULES: dict[str, Callable[[Ensemble, Advice], Allowance]] = {
    "escapement": _escapement,
    "ices_msy": _ices_msy,
    "hockey_stick": _hockey_stick,
    "fractile": _fractile,
    "pbr": _pbr,
}


def _rate(ensemble: Ensemble, given: float | str) -> tuple[float, str]:
    """A fishing rate, and its name."""
    if not isinstance(given, str):
        return given, f"{given:g}"
    if np.isnan(rate := median_F_MSY(ensemble)):
        raise bad_key("advice.rule", "it needs F_MSY, and this fit has none. Choose another rule.")
    return rate, "the median F_MSY"


def _over(forecast: Forecast, level: Level) -> Floats:
    return stock_ratio(forecast.biomass, forecast.stock.biomass_at(level))


def _text(ensemble: Ensemble, level: Level) -> str:
    return level.text(ensemble.forecasts[0].stock.process.unit)
