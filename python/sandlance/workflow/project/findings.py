"""What a projection found, in words and short tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sandlance.config.projection import Projection
from sandlance.models.process import RECENT_YEARS
from sandlance.results.summary import rounded
from sandlance.workflow.project.policies import interim_catch, is_fixed_catch
from sandlance.workflow.project.scenarios import Scenario

#: The risk that is commonly called precautionary, as by ICES.
_LOW_RISK = 0.05


def findings_of(
    table: pd.DataFrame, points: pd.DataFrame, stocks: Mapping[str, Scenario], settings: Projection
) -> dict[str, Any]:
    """`display`, `findings` and `warnings`, from decision_table.csv and reference_points.csv."""
    base, process = stocks["base"], stocks["base"].process
    first, last = table["year"].min(), table["year"].max()
    by_policy = table.groupby(["scenario", "policy"], sort=False)
    ends = by_policy.last().assign(
        first_catch=by_policy["mean_catch"].first(),
        mean_catch=by_policy["mean_catch"].mean(),
        short=by_policy["p_catch_short"].mean(),
    )
    noisy = settings.process_error and process.has_error
    level = " in scenario base, whatever the scenario" if len(stocks) > 1 else ""
    stated = base.limit(settings)
    limit = f"{stated.value:g}" if stated.of == "B_0" else stated.text(process.unit)
    findings = [
        f"Every draw was carried through the {_catches(first, last)}, "
        f"{'with' if noisy else 'without'} process error, and is judged at the start of "
        f"{last + 1}. Depletion is {process.stock} over its unfished level{level}, and the limit "
        f"is {limit}. The recent catch is {rounded(base.recent_catch)} {process.unit}, "
        f"the mean of the last {min(RECENT_YEARS, len(process.past_catch))} years. The policy "
        "F_MSY fishes each draw at its own F_MSY. No manager could know that, so it is only a "
        "yardstick.",
    ]
    display, shortfalls, warnings = [], [], _doomed(base)
    if not base.last_catch_known:
        findings.append(_interim(base, settings))
        shortfalls += _interim_shortfall(base, settings)
    for scenario, stock in stocks.items():
        rows = pd.DataFrame(ends.loc[scenario])
        where = f" (scenario {scenario})" if len(stocks) > 1 else ""
        display.append(_display(rows, scenario, first, last))
        findings.append(_safest(rows, settings, first, last, process.unit, where))
        findings += _stochastic(points[points["scenario"] == scenario], process.unit, where)
        shortfalls += _shortfalls(rows, where)
        warnings += _undefined(stock, where)
    findings += process.assumptions
    if shortfalls:
        warnings.append(
            f"In some year the stock was too small for the catch: {'; '.join(shortfalls)}. There "
            f"{process.max_rate_text}, and the draw was kept."
        )
    median = points[points["scenario"] == "base"].set_index("quantity")["median"]
    if "MSY_stochastic" in median and median["MSY_stochastic"] > median["MSY"]:
        findings.append(
            "Process error raises the mean yield here because it is lognormal with a median of 1, "
            "so that good years add more than bad years take away. That is no margin of safety."
        )
    return {"display": display, "findings": findings, "warnings": warnings}


def _percent(share: float) -> str:
    """A share that is not quite none or all never reads as if it were."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _catches(first: int, last: int) -> str:
    return f"catch of {first}" if first == last else f"catches of {first} to {last}"


def _interim(stock: Scenario, settings: Projection) -> str:
    taken = f"{rounded(interim_catch(stock, settings))} {stock.process.unit}"
    source = (
        "the recent catch. To assume another, set projection.interim_catch"
        if settings.interim_catch is None
        else "as projection.interim_catch says"
    )
    return f"The catch of {stock.years[-1]} is unknown. It is assumed to be {taken}, {source}."


def _interim_shortfall(stock: Scenario, settings: Projection) -> list[str]:
    wanted = interim_catch(stock, settings)
    short = (stock.process.take(stock.last, int(stock.years[-1]), wanted)[0] < wanted).mean()
    return [f"the interim catch in {_percent(short)} of draws"] if short else []


def _display(rows: pd.DataFrame, scenario: str, first: int, last: int) -> dict[str, Any]:
    columns = {
        f"Catch in {first}": rows["first_catch"].map(rounded),
        f"Mean catch to {last}": rows["mean_catch"].map(rounded),
        f"Depletion in {last + 1}": rows["median_depletion_after"].map("{:.2f}".format),
        f"Below limit in {last + 1}": rows["p_below_limit_after"].map(_percent),
        "Ever below": rows["p_ever_below_limit_after"].map(_percent),
        "Catch short": rows["short"].map(_percent),
    }
    if first == last:
        del columns[f"Mean catch to {last}"]
    return {
        "header": [f"Policy, {scenario}", *columns],
        "rows": pd.DataFrame(columns).reset_index().to_numpy().tolist(),
        "caption": (
            f"Decision table for scenario {scenario}. Catches are yearly, and means over the "
            f"draws. The median depletion is at the start of {last + 1}, after the last catch. "
            "Then come the probability of being below the limit at that time and at any time up "
            "to it, and the share of years in which the catch could not be taken in full."
        ),
    }


def _safest(
    rows: pd.DataFrame, settings: Projection, first: int, last: int, unit: str, where: str
) -> str:
    risks = rows["p_below_limit_after"].drop("F_MSY")
    safe = rows.loc[risks.index[risks <= _LOW_RISK]]
    goal = f"the risk of being below the limit in {last + 1} to {_LOW_RISK:.0%}{where}"
    if safe.empty:
        return (
            f"No policy that a manager can follow holds {goal}. With no fishing it is "
            f"{_percent(risks['no_fishing'])}."
        )
    if safe["mean_catch"].max() == 0:
        return (
            f"Of the policies that a manager can follow, only those that catch nothing hold "
            f"{goal}. Try smaller catches."
        )
    best = str(safe["mean_catch"].idxmax())
    next_year, mean = (rounded(safe[column][best]) for column in ("first_catch", "mean_catch"))
    later = f", and a mean of {mean} a year to {last}" if last > first else ""
    caveat = " That assumes that each year's stock is known exactly, so the true risk is higher."
    return (
        f"Of the policies that a manager can follow and that hold {goal}, {best} catches most: "
        f"{next_year} {unit} in {first}{later}.{'' if is_fixed_catch(best, settings) else caveat}"
    )


def _stochastic(points: pd.DataFrame, unit: str, where: str) -> list[str]:
    median = points.set_index("quantity")["median"]
    if "MSY_stochastic" not in median:
        return []
    return [
        f"Under process error{where} the median MSY is {rounded(median['MSY_stochastic'])} {unit}, "
        f"at a fishing rate of {rounded(median['F_MSY_stochastic'])}. The deterministic figures "
        f"are {rounded(median['MSY'])} and {rounded(median['F_MSY'])}."
    ]


def _shortfalls(rows: pd.DataFrame, where: str) -> list[str]:
    short = rows.loc[rows["p_ever_catch_short"] > 0, "p_ever_catch_short"]
    if short.empty:
        return []
    listed = ", ".join(f"{policy} in {_percent(share)} of draws" for policy, share in short.items())
    return [listed + where]


def _doomed(base: Scenario) -> list[str]:
    doomed = base.unfished <= 0
    warning = (
        f"In {doomed.sum()} of {len(doomed)} draws the stock dies out even with no fishing. They "
        "are kept, with a depletion of zero, and so are below the limit in every year."
    )
    return [warning] if doomed.any() else []


def _undefined(stock: Scenario, where: str) -> list[str]:
    lacking, found = pd.isna(stock.F_MSY), []
    if lacking.any():
        found.append(
            f"{lacking.sum()} of {len(lacking)} draws have no equilibrium{where}. They are "
            "projected with the rest. But the policy F_MSY does not fish them, and they have no "
            "part in p_below_B_MSY or the stochastic MSY."
        )
    if unbounded := (stock.process.unbounded() & ~lacking).sum():
        found.append(
            f"In {unbounded} of {len(lacking)} draws{where}, process error adds more on average "
            "than natural death takes, so the mean stock has no bound. Their stochastic MSY is "
            "undefined, and its figures describe the other draws."
        )
    return found
