"""Carrying every draw forward under catch policies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats
from sandlance.config.projection import Projection, Rule
from sandlance.keys import bad_key
from sandlance.models.process import Rate, State, forward
from sandlance.models.status import stock_ratio
from sandlance.results.summary import describe
from sandlance.workflow.project.scenarios import Scenario
from sandlance.workflow.rules import hockey_stick

#: The catch that any fishing rate would take.
CatchAt = Callable[[Floats | float], Floats]
#: The catch that is asked for, given that and the depletion.
Policy = Callable[[CatchAt, Floats], Floats]


@dataclass(frozen=True)
class Year:
    """One projected year. Each array is (policy, draw)."""

    year: int
    biomass: Floats  #: At the start of the year.
    rate: Floats
    catch: Floats
    short: Bools  #: Where the catch that was asked for could not be taken.
    biomass_after: Floats  #: At the start of the next year.


def policies(settings: Projection, stock: Scenario) -> dict[str, Policy]:
    """The three standard policies, and then the user's."""
    F_MSY = np.nan_to_num(stock.F_MSY)  # where there is no sustainable yield, nothing is caught
    found = {
        "no_fishing": _fixed_catch(0.0),
        "recent_catch": _fixed_catch(stock.recent_catch),
        "F_MSY": _fixed_rate(F_MSY),
    }
    found |= {f"catch_{catch:.12g}": _fixed_catch(catch) for catch in settings.catches}
    found |= {f"rate_{rate:.12g}": _fixed_rate(rate) for rate in settings.rates}
    defined = stock.F_MSY[np.isfinite(stock.F_MSY)]
    for name, rule in settings.rules.items():
        if name in found or not name.strip():
            raise bad_key(f"projection.rules.{name}", "this name is taken or blank. Use another.")
        found[name] = _hockey_stick(rule, float(np.median(defined)) if len(defined) else 0.0)
    return found


def is_fixed_catch(policy: str, settings: Projection) -> bool:
    """Whether a policy can be followed with no knowledge of the stock."""
    return policy not in settings.rules and policy.partition("_")[0] in ("no", "recent", "catch")


def interim_catch(stock: Scenario, settings: Projection) -> float:
    """What is taken in a last fitted year whose catch is unknown."""
    return stock.recent_catch if settings.interim_catch is None else settings.interim_catch


def carry_forward(stock: Scenario, settings: Projection, seed: int) -> Iterator[Year]:
    """Each year in turn. One seed gives every policy and scenario the same process errors."""
    errors, asked = stock.noise(seed), policies(settings, stock).values()
    process, last, draws = stock.process, int(stock.years[-1]), len(stock.unfished)

    def noise() -> Floats:
        return settings.process_error * errors()

    def by_policy(values: Floats) -> Floats:
        return np.broadcast_to(values, (len(asked), draws))

    def wanted(state: State, year: int) -> Floats:
        depletion = by_policy(stock_ratio(process.biomass(state), stock.unfished))
        own = zip(asked, zip(*map(by_policy, state), strict=True), depletion, strict=True)
        return np.stack([ask(partial(process.catch_at, each, year), x) for ask, each, x in own])

    catches: dict[int, tuple[Floats, Bools]] = {}

    def fishing(state: State, year: int) -> Rate:
        if year == last and stock.last_catch_known:
            return process.fishing(state, year)
        asked_for = interim_catch(stock, settings) if year == last else wanted(state, year)
        catch, rate = process.take(state, year, asked_for)
        catches[year] = catch, catch < asked_for
        return rate

    path = forward(process, stock.last, range(last, last + settings.years + 2), fishing, noise)
    next(path)  # the last fitted year
    for year, ((state, rate), (after, _)) in enumerate(pairwise(path), last + 1):
        biomass = by_policy(process.biomass(state))
        yield Year(year, biomass, rate, *catches.pop(year), process.biomass(after))


def outcomes(stock: Scenario, settings: Projection, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One scenario's rows of decision_table.csv, and the quantiles of depletion and catch.

    Depletion goes on to the year after the last catch.
    """
    names, has_msy = list(policies(settings, stock)), np.isfinite(stock.B_MSY)
    rows, quantiles, limit = [], [], stock.limit(settings)

    def spread(quantity: str, year: int, values: Floats) -> pd.DataFrame:
        table = describe(values.T)
        quantiles.append(
            pd.DataFrame({"policy": names, "quantity": quantity, "year": year, **table})
        )
        return table

    ever_below = ever_short = np.zeros((len(names), len(has_msy)), dtype=bool)
    for now in carry_forward(stock, settings, seed):
        depletion, after = stock_ratio(np.stack([now.biomass, now.biomass_after]), stock.unfished)
        below, below_after = (stock.is_below(x, limit) for x in (now.biomass, now.biomass_after))
        ever_below, ever_short = ever_below | below, ever_short | now.short
        below_msy = stock_ratio(now.biomass, stock.B_MSY) < 1
        columns = {
            "mean_catch": spread("catch", now.year, now.catch)["mean"],
            "median_depletion": spread("depletion", now.year, depletion)["median"],
            "p_below_limit": below.mean(axis=1),
            "p_ever_below_limit": ever_below.mean(axis=1),
            "p_below_B_MSY": below_msy[:, has_msy].mean(axis=1) if has_msy.any() else np.nan,
            "p_catch_short": now.short.mean(axis=1),
            "p_ever_catch_short": ever_short.mean(axis=1),
            "median_depletion_after": np.median(after, axis=1),
            "p_below_limit_after": below_after.mean(axis=1),
            "p_ever_below_limit_after": (ever_below | below_after).mean(axis=1),
        }
        rows.append(pd.DataFrame({"policy": names, "year": now.year, **columns}))
    spread("depletion", now.year + 1, after)
    # The index is each row's place among the policies.
    return (
        pd.concat(rows).sort_index(kind="stable"),
        pd.concat(quantiles).sort_values("quantity", kind="stable").sort_index(kind="stable"),
    )


def _fixed_catch(catch: float) -> Policy:
    return lambda catch_at, depletion: np.full_like(depletion, catch)


def _fixed_rate(rate: Floats | float) -> Policy:
    return lambda catch_at, depletion: catch_at(rate)


def _hockey_stick(rule: Rule, default_rate: float) -> Policy:
    rate = default_rate if rule.rate is None else rule.rate
    return lambda catch_at, x: catch_at(hockey_stick(x, rule.cutoff, rule.trigger, rate))
