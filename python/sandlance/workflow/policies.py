"""Carrying every draw forward under catch policies."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats
from sandlance.config.schema import bad_key
from sandlance.models.dynamics import MAX_RATE, RECENT_YEARS, Dynamics, Projection, Rule
from sandlance.results.summary import describe

#: The catch that is asked for, given the fishable stock and the depletion.
Policy = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Year:
    """One projected year. Each array is (policy, draw), and the stock is that at its start."""

    year: int
    biomass: Floats
    rate: Floats
    catch: Floats
    short: Bools  #: Where the catch that was asked for could not be taken.


def policies(settings: Projection, stock: Dynamics) -> dict[str, Policy]:
    """The three standard policies, and then the user's."""
    F_MSY = np.nan_to_num(stock.F_MSY)  # where there is no sustainable yield, nothing is caught
    found = {
        "no_fishing": _fixed_catch(0.0),
        "recent_catch": _fixed_catch(recent_catch(stock)),
        "F_MSY": _fixed_rate(F_MSY),
    }
    found |= {f"catch_{catch:.12g}": _fixed_catch(catch) for catch in settings.catches}
    found |= {f"rate_{rate:.12g}": _fixed_rate(rate) for rate in settings.rates}
    for name, rule in settings.rules.items():
        if name in found or not name.strip():
            raise bad_key(f"projection.rules.{name}", "this name is taken or blank. Use another.")
        found[name] = _hockey_stick(rule, float(np.median(F_MSY[defined(stock)])))
    return found


def recent_catch(stock: Dynamics) -> float:
    return float(stock.past_catch[-RECENT_YEARS:].mean())


def defined(stock: Dynamics) -> Bools:
    """The draws that have a depletion: all but those whose stock would grow without end."""
    return np.isfinite(stock.unfished)


def depletion_of(stock: Dynamics, biomass: Floats) -> Floats:
    """Zero in a draw whose stock dies out even unfished. Leaving it out would hide the risk."""
    return biomass / np.where(stock.unfished > 0, stock.unfished, np.inf)


def carry_forward(stock: Dynamics, settings: Projection, seed: int) -> Iterator[Year]:
    """Each year in turn. One seed gives every policy and scenario the same process errors."""
    rng, asked = np.random.default_rng([seed, 4]), policies(settings, stock).values()

    def noise() -> Floats:
        return settings.process_error * rng.standard_normal((stock.noises, len(stock.unfished)))

    state = tuple(np.tile(part, (len(asked),) + (1,) * part.ndim) for part in stock.start(noise()))
    first = int(stock.years[-1]) + 1
    for year in range(first, first + settings.years):
        biomass, fishable = stock.biomass(state), stock.fishable(state)
        depletion = depletion_of(stock, biomass)
        wanted = np.stack([ask(fishable[i], depletion[i]) for i, ask in enumerate(asked)])
        catch = np.minimum(wanted, MAX_RATE * fishable)
        rate = np.divide(catch, fishable, out=np.zeros_like(catch), where=fishable > 0)
        yield Year(year, biomass, rate, catch, catch < wanted)
        state = stock.step(state, rate, noise())


def outcomes(stock: Dynamics, settings: Projection, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One scenario's rows of decision_table.csv, and of projections.csv."""
    names, kept = list(policies(settings, stock)), defined(stock)
    rows, quantiles = [], []
    ever_below = ever_short = np.zeros((len(names), kept.sum()), dtype=bool)
    for now in carry_forward(stock, settings, seed):
        depletion, catch = depletion_of(stock, now.biomass)[:, kept], now.catch[:, kept]
        below, short = depletion < settings.limit, now.short[:, kept]
        ever_below, ever_short = ever_below | below, ever_short | short
        spread = {"depletion": describe(depletion.T), "catch": describe(catch.T)}
        columns = {
            "mean_catch": spread["catch"]["mean"],
            "median_depletion": spread["depletion"]["median"],
            "p_below_limit": below.mean(axis=1),
            "p_ever_below_limit": ever_below.mean(axis=1),
            "p_below_B_MSY": ((now.biomass < stock.B_MSY)[:, kept] | (depletion == 0)).mean(axis=1),
            "p_catch_short": short.mean(axis=1),
            "p_ever_catch_short": ever_short.mean(axis=1),
        }
        rows.append(pd.DataFrame({"policy": names, "year": now.year, **columns}))
        quantiles += [
            pd.DataFrame({"policy": names, "quantity": quantity, "year": now.year, **table})
            for quantity, table in spread.items()
        ]
    # The index is each row's place among the policies.
    return (
        pd.concat(rows).sort_index(kind="stable"),
        pd.concat(quantiles).sort_values("quantity", kind="stable").sort_index(kind="stable"),
    )


def _fixed_catch(catch: float) -> Policy:
    return lambda fishable, depletion: np.full_like(fishable, catch)


def _fixed_rate(rate: Floats | float) -> Policy:
    return lambda fishable, depletion: rate * fishable


def _hockey_stick(rule: Rule, default_rate: float) -> Policy:
    corners, rates = (
        [rule.cutoff, rule.trigger],
        [0, default_rate if rule.rate is None else rule.rate],
    )
    return lambda fishable, depletion: np.interp(depletion, corners, rates) * fishable
