"""The catch options. Each is a quota: the same catch in every draw."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.advice import Advice
from sandlance.config.levels import Level
from sandlance.results.summary import percent
from sandlance.workflow.advise.forecast import Ensemble, Forecast

_BATCHES = 40


@dataclass(frozen=True)
class Option:
    name: str  #: In advice.csv.
    label: str
    catch: float
    note: str = ""  #: Why it misses its aim, if it does.


def standard_options(ensemble: Ensemble, settings: Advice) -> Iterator[Option]:
    """All but the rule's."""
    first = ensemble.forecasts[0]
    process, after, last_quota = (
        first.stock.process,
        first.year + 1,
        quota_before(ensemble, settings),
    )
    yield Option("no_catch", "No catch", 0.0)
    yield at_risk(ensemble, settings.risk)
    last = first.stock.last_catch_year
    rate = ensemble.median(lambda x: x.stock.past_rate[x.stock.last_catch_year - x.stock.years[0]])
    yield Option("same_F", f"F as in {last}", catch_at(ensemble, rate))
    yield Option("same_catch", f"Catch as in {last}", float(process.past_catch[-1]))
    if settings.last_quota is not None:
        yield Option("same_quota", "The last quota", settings.last_quota)
    if np.isfinite(rate := median_F_MSY(ensemble)):
        yield Option("F_MSY", "F_MSY", catch_at(ensemble, rate))
    yield _aimed(ensemble, "limit", f"Stock at the limit in {after}", ensemble.catch_to_limit)
    if target := target_of(ensemble, settings):
        yield at_target(ensemble, target)
    if share := settings.predator_share:
        catches = ensemble.draws(lambda each: each.catch_leaving_predators(share))
        yield _aimed(ensemble, "predators", f"Predators keep {100 * share:g}%", catches)
    for catch in dict.fromkeys(settings.catches):
        yield Option(f"catch_{catch:.12g}", f"Catch of {catch:,.12g}", catch)
    for rate in dict.fromkeys(settings.rates):
        yield Option(f"rate_{rate:.12g}", f"F of {rate:.12g}", catch_at(ensemble, rate))
    for change in dict.fromkeys(settings.changes):
        label = f"Change of {100 * change:+.12g}%"
        yield Option(f"change_{change:.12g}", label, last_quota * (1 + change))


def at_risk(ensemble: Ensemble, risk: float) -> Option:
    """The largest catch whose risk is at most this."""
    label, floor = f"Risk of {100 * risk:g}%", risk_of(ensemble, 0.0)
    if floor > risk:
        return Option("risk", label, 0.0, f"Even with no catch the risk is {percent(floor)}.")
    # Just short of the quantile, whose own draw is left exactly at the limit.
    catch = ensemble.quantile(ensemble.catch_to_limit, risk) * (1 - 1e-7)
    if np.isfinite(catch):
        return Option("risk", label, catch)
    note = "No catch is that risky, and a larger one could too often not be taken in full."
    return Option("risk", label, ensemble.quantile(_most(ensemble), risk), note)


def monte_carlo_error(ensemble: Ensemble, risk: float) -> float:
    """The standard error of that catch: the catches that span the error of its risk.

    The latter is from batches of successive draws, which allows for their autocorrelation.
    """
    catches, variance = ensemble.catch_to_limit, 0.0
    ends = np.cumsum([len(each.biomass) for each in ensemble.forecasts])[:-1]
    below = np.split(catches < ensemble.quantile(catches, risk), ends)
    for own, weights in zip(below, np.split(ensemble.weights, ends), strict=True):
        batches = np.array_split(weights * (own - own.mean()), _BATCHES)
        variance += sum(each.sum() ** 2 for each in batches) * _BATCHES / (_BATCHES - 1)
    error = np.sqrt(variance)
    low, high = (ensemble.quantile(catches, max(risk + x, 0)) for x in (-error, error))
    return (high - low) / 2


def at_target(ensemble: Ensemble, target: Level) -> Option:
    first = ensemble.forecasts[0]
    label = f"Stock at {target.text(first.stock.process.unit)} in {first.year + 1}"
    return _aimed(ensemble, "target", label, ensemble.draws(lambda x: x.catch_leaving(target)))


def catch_at(ensemble: Ensemble, rate: float) -> float:
    """The quota whose median fishing rate is this."""
    return ensemble.median(lambda each: each.catch_at(rate))


def median_F_MSY(ensemble: Ensemble) -> float:
    return ensemble.median(lambda each: each.stock.F_MSY)


def target_of(ensemble: Ensemble, settings: Advice, name: str = "target") -> Level | None:
    """The level of this name, or else the model's precautionary one."""
    own = ensemble.forecasts[0].stock.process.precautionary_level
    return settings.level(name) or (None if own is None else Level(own, "biomass"))


def quota_before(ensemble: Ensemble, settings: Advice) -> float:
    last_catch = float(ensemble.forecasts[0].stock.process.past_catch[-1])
    return last_catch if settings.last_quota is None else settings.last_quota


def risk_of(ensemble: Ensemble, quota: float) -> float:
    return outcome(ensemble, quota)["p_below_limit"]


def outcome(ensemble: Ensemble, quota: float) -> dict[str, Any]:
    """The columns of advice.csv that follow from a quota."""

    def follow(each: Forecast) -> Floats:
        catch, rate = each.take(quota)
        after, eaten = each.biomass_after(rate), each.eaten(rate)
        below = each.stock.is_below(after, ensemble.limit)
        eaten = np.full((2, len(after)), np.nan) if eaten is None else eaten
        return np.array([rate, after, below, catch < quota, each.biomass, *eaten])

    rate, after, below, short, before, *eaten = ensemble.draws(follow)
    stock, start = (ensemble.quantile(each, 0.5) for each in (after, before))
    return {
        "F": ensemble.quantile(rate, 0.5),
        "stock": stock,
        "p_below_limit": ensemble.probability(below),
        "stock_q5": ensemble.quantile(after, 0.05),
        "stock_q95": ensemble.quantile(after, 0.95),
        "stock_change": stock / start - 1 if start > 0 else np.nan,
        "p_catch_short": ensemble.probability(short),
        "eaten": ensemble.quantile(eaten[0], 0.5),
        "eaten_after": ensemble.quantile(eaten[1], 0.5),
    }


def _aimed(ensemble: Ensemble, name: str, label: str, catches: Floats) -> Option:
    """The quota that meets an aim in the median, from the catch that meets it in each draw."""
    catch = ensemble.quantile(catches, 0.5)
    if catch == 0:
        return Option(name, label, 0.0, "It is out of reach even with no catch.")
    if np.isfinite(catch):
        return Option(name, label, catch)
    held = ensemble.forecasts[0].stock.process.max_rate_text
    most = ensemble.quantile(_most(ensemble), 0.5)
    return Option(name, label, most, f"More would be left even if {held}.")


def _most(ensemble: Ensemble) -> Floats:
    return ensemble.draws(lambda each: each.catch_at(np.inf))
