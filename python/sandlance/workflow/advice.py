"""What a projection found, in words and short tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sandlance.models.dynamics import MAX_RATE, RECENT_YEARS, Dynamics, Projection
from sandlance.results.summary import rounded
from sandlance.workflow.policies import defined, recent_catch

#: The risk that is commonly called precautionary, as by ICES.
_LOW_RISK = 0.05


def advice(
    table: pd.DataFrame, points: pd.DataFrame, stocks: Mapping[str, Dynamics], settings: Projection
) -> dict[str, Any]:
    """`display`, `findings` and `warnings`, from decision_table.csv and reference_points.csv."""
    base = next(iter(stocks.values()))
    first, last = table["year"].min(), table["year"].max()
    by_policy = table.groupby(["scenario", "policy"], sort=False)
    ends = by_policy.last().assign(
        mean_catch=by_policy["mean_catch"].mean(), short=by_policy["p_catch_short"].mean()
    )
    noisy = settings.process_error and base.noises > 0
    findings = [
        f"Every draw was carried from {first} to {last}, {'with' if noisy else 'without'} process "
        f"error. Depletion is {base.stock} over its unfished level, and the limit is "
        f"{settings.limit:g}. The recent catch is {rounded(recent_catch(base))} {base.unit}, the "
        f"mean of the last {min(RECENT_YEARS, len(base.past_catch))} years. The policy F_MSY "
        "fishes each draw at its own F_MSY, which no manager could know.",
        f"The decision table gives the mean yearly catch, the median depletion in {last}, the risk "
        "of being below the limit then and at any time, and how often the catch falls short.",
    ]
    display, shortfalls, warnings = [], [], []
    for scenario, stock in stocks.items():
        rows = pd.DataFrame(ends.loc[scenario])
        where = f" (scenario {scenario})" if len(stocks) > 1 else ""
        display.append(_display(rows, scenario, first, last))
        findings.append(_safest(rows, last, base.unit, where))
        findings += _stochastic(points[points["scenario"] == scenario], base.unit, where)
        shortfalls += _shortfalls(rows, where)
        warnings += _undefined(stock, where)
    if shortfalls:
        warnings.append(
            f"In some year the stock was too small for the catch: {'; '.join(shortfalls)}. There "
            f"{MAX_RATE:.0%} of the stock was caught, and the draw was kept."
        )
    median = points[points["scenario"] == "base"].set_index("quantity")["median"]
    if median.get("MSY_stochastic", 0) > median["MSY"]:
        findings.append(
            "Process error raises the mean yield here because it is lognormal with a median of 1, "
            "so that good years add more than bad years take away. That is no margin of safety."
        )
    return {"display": display, "findings": findings, "warnings": warnings}


def _percent(share: float) -> str:
    """A share that is not quite none or all never reads as if it were."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _display(rows: pd.DataFrame, scenario: str, first: int, last: int) -> dict[str, Any]:
    risks = rows[["p_below_limit", "p_ever_below_limit", "short"]].map(_percent)
    cells = rows[["mean_catch"]].map(rounded).join(rows["median_depletion"].map("{:.2f}".format))
    return {
        "header": [
            f"Policy, {scenario}",
            "Catch",
            "Depletion",
            "Below limit",
            "Ever below",
            "Short",
        ],
        "rows": cells.join(risks).reset_index().to_numpy().tolist(),
        "caption": (
            f"Decision table for scenario {scenario}: the mean yearly catch from {first} to "
            f"{last}, the median depletion, the probability of being below the limit at the end "
            "and at any time, and the share of years in which the catch could not be taken in full."
        ),
    }


def _safest(rows: pd.DataFrame, last: int, unit: str, where: str) -> str:
    safe = rows[rows["p_below_limit"] <= _LOW_RISK]
    goal = f"the risk of being below the limit in {last} to {_LOW_RISK:.0%}{where}"
    if safe.empty:
        risk = _percent(rows["p_below_limit"].iloc[0])
        return f"No policy holds {goal}. With no fishing it is {risk}."
    best = safe["mean_catch"].idxmax()
    if safe["mean_catch"].max() == 0:
        return f"Only policies that catch nothing hold {goal}. Try smaller catches."
    return (
        f"Of the policies that hold {goal}, {best} catches most: "
        f"{rounded(safe['mean_catch'].max())} {unit} a year."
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


def _undefined(stock: Dynamics, where: str) -> list[str]:
    kept, found = defined(stock), []
    if not kept.all():
        found.append(
            f"{(~kept).sum()} of {len(kept)} draws have no finite unfished level{where}, "
            "so they have no depletion and are left out of the projection."
        )
    if doomed := (stock.unfished <= 0).sum():
        found.append(
            f"In {doomed} of {len(kept)} draws the stock dies out even with no fishing{where}. "
            "They are kept, with a depletion of zero, and so are below the limit in every year."
        )
    if lacking := (kept & pd.isna(stock.F_MSY)).sum():
        found.append(
            f"{lacking} of {len(kept)} draws have no F_MSY{where}. The policy F_MSY does not fish "
            "them."
        )
    return found
