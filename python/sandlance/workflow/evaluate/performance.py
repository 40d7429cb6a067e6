"""How a rule did in a world, and how much of that is Monte Carlo error.

Errors come from resampling the replicates. Every rule and world has the same resamples, so the
error of a difference allows for the random numbers that the two rules shared.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats
from sandlance.config.evaluation import Evaluation
from sandlance.models.status import stock_ratio
from sandlance.results.summary import describe
from sandlance.workflow.evaluate.loop import History
from sandlance.workflow.evaluate.monitoring import RESAMPLING
from sandlance.workflow.evaluate.worlds import World

_RESAMPLES = 200
#: Two rules are told apart by a difference of more than this many standard errors.
DISTINCT = 2.0
#: How many single replicates are kept, to draw beside the bands.
_SHOWN = 3

#: Gives a statistic for each row of weights, which are (resample, replicate) and sum to 1.
Measure = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Statistic:
    value: float
    resampled: Floats
    q5: float = np.nan
    q95: float = np.nan

    @property
    def se(self) -> float:
        return _sd(self.resampled)


#: By world and rule, and then by name.
Results = Mapping[tuple[str, str], Mapping[str, Statistic]]


def resamples(replicates: int, seed: int) -> Floats:
    """The weight of each replicate in each. One replicate can show no error, and has none."""
    rng, even = np.random.default_rng([seed, RESAMPLING]), np.full(replicates, 1 / replicates)
    return rng.multinomial(replicates, even, _RESAMPLES * (replicates > 1)) / replicates


def average_annual_variation(catch: Floats) -> Measure:
    """Summed over years and replicates before dividing, for a yearly ratio fails at a closure."""
    change, level = np.abs(np.diff(catch, axis=0)).sum(axis=0), catch[:-1].sum(axis=0)
    return lambda weights: stock_ratio(_mean(change)(weights), _mean(level)(weights))


def risks(below: Bools) -> dict[str, Measure]:
    """ICES's three, from whether the stock is below its limit in each (year, replicate)."""
    yearly = below.T.astype(float)
    return {
        "risk_1": _mean(yearly.mean(axis=1)),
        "risk_2": _mean(yearly.max(axis=1)),
        "risk_3": lambda weights: (weights @ yearly).max(axis=1),
    }


def statistics(
    history: History, world: World, settings: Evaluation, unfished: History | None, weights: Floats
) -> dict[str, Statistic]:
    """`unfished` is the same world with no fishery, where the model knows what predators eat."""
    K = world.stock.unfished
    depletion = stock_ratio(history.biomass, K)
    by_replicate = {
        "mean_catch": history.catch.mean(axis=0),
        "total_catch": stock_ratio(history.catch.sum(axis=0), K),
        "final_depletion": depletion[-1],
        "lowest_depletion": depletion.min(axis=0),
    }
    if history.eaten is not None and unfished is not None and unfished.eaten is not None:
        eaten, most = history.eaten.mean(axis=0), unfished.eaten.mean(axis=0)
        by_replicate |= {"eaten": eaten} | (
            {"eaten_share": stock_ratio(eaten, most)} if most.any() else {}
        )
    counted = history.biomass[first_risk_year(world, settings) - world.last_fitted - 1 :]
    overall = {
        "aav": average_annual_variation(history.catch),
        "closures": _mean((history.quota == 0).mean(axis=0)),
        "catch_short": _mean(history.short.mean(axis=0)),
        **risks(world.stock.is_below(counted, world.limit)),
    }
    found = {name: _median(values, weights) for name, values in by_replicate.items()}
    even = np.full((1, len(K)), 1 / len(K))
    return found | {k: Statistic(round(f(even).item(), 12), f(weights)) for k, f in overall.items()}


def first_risk_year(world: World, settings: Evaluation) -> int:
    """By default the first whose stock a rule can change."""
    earliest = world.last_fitted + 2
    return earliest if settings.risk_from is None else max(settings.risk_from, earliest - 1)


def trajectories(history: History, world: World) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The quantiles of each year, and a few single replicates."""
    bands, singles = [], []
    shown = np.unique(np.linspace(0, world.replicates - 1, _SHOWN).astype(int))
    depletion = stock_ratio(history.biomass, world.stock.unfished)
    below = world.stock.is_below(history.biomass, world.limit).mean(axis=1)
    for quantity, values in (("depletion", depletion), ("catch", history.catch)):
        rows = pd.DataFrame({"quantity": quantity, "year": np.arange(len(values))})
        rows["year"] += world.last_fitted + 1
        risk = below if quantity == "depletion" else np.nan
        bands.append(rows.join(describe(np.sort(values).T)).assign(p_below_limit=risk))
        singles += [rows.assign(replicate=i + 1, value=values[:, i]) for i in shown]
    return pd.concat(bands), pd.concat(singles)


def performance_table(results: Results) -> pd.DataFrame:
    rows = [
        (world, rule, name, x.value, x.q5, x.q95, x.se)
        for (world, rule), found in results.items()
        for name, x in found.items()
    ]
    return pd.DataFrame(rows, columns=["world", "rule", "statistic", "value", "q5", "q95", "se"])


def comparison_table(results: Results) -> pd.DataFrame:
    """Each rule less each other, in every world."""
    columns = ["world", "rule", "other", "statistic", "difference", "se"]
    table = pd.DataFrame(_differences(results), columns=columns)
    return table.assign(distinct=table["difference"].abs() > DISTINCT * table["se"])


def _differences(results: Results) -> Iterator[tuple[str, str, str, str, float, float]]:
    for (world, rule), (same, other) in combinations(results, 2):
        for name, one in results[world, rule].items() if world == same else ():
            two = results[world, other][name]
            yield (
                world,
                rule,
                other,
                name,
                one.value - two.value,
                _sd(one.resampled - two.resampled),
            )


def _mean(values: Floats) -> Measure:
    return lambda weights: np.einsum("ij,j", weights, values)  # BLAS is slow on a busy machine


def _median(values: Floats, weights: Floats) -> Statistic:
    order, reach = np.argsort(values), 3 * np.sqrt(len(values))  # six sds of the median's rank
    lower, near, _ = np.split(order, [int(max(len(values) / 2 + x, 0)) for x in (-reach, reach)])
    passed = _mean(np.bincount(lower, minlength=len(values)).astype(float))(weights)
    middle = np.argmax(passed[:, None] + np.cumsum(weights[:, near], axis=1) >= 0.5, axis=1)
    median, low, high = np.quantile(values, [0.5, 0.05, 0.95])
    return Statistic(median, values[near[middle]], low, high)


def _sd(values: Floats) -> float:
    return float(np.std(values - values[0], ddof=1)) if len(values) else np.nan
