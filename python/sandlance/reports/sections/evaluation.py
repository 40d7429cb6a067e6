"""Harvest rules in closed loop."""

import pandas as pd

from sandlance.errors import InputError
from sandlance.reports.markup import bullets, text
from sandlance.reports.page import Page, see
from sandlance.results.summary import rounded

_STATISTICS = {
    "mean_catch": "Yearly catch",
    "total_catch": "Total catch over K",
    "final_depletion": "Final depletion",
    "lowest_depletion": "Lowest depletion",
    "risk_3": "Risk 3",
}


def evaluation(page: Page) -> None:
    if page.info["kind"] != "evaluate":
        return
    if not (record := page.info.get("evaluation")):
        raise InputError(f"{page.run.path}: {' '.join(page.info['shortfalls'])}")
    page.write(
        "## What was tested {#sec-tested}",
        "In each replicate one stock is taken as the truth. Each year it is surveyed with error, a "
        "rule sets a quota from what the manager then knows, and that catch is taken. A world is "
        "one set of assumptions about the truth, and the rules (@tbl-rules) do not know which "
        "world they are in.",
        bullets(record["assumptions"]),
    )
    rules = pd.DataFrame(record["rules"], columns=["Rule", "Definition", "Lag", "Interval"])
    caption = "The rules. The lag is from the last data to the quota, and both are in years."
    page.table(rules, "rules", caption, mark=False)

    trade_off = [name for name in page.unshown("result") if name == "trade_off"]
    page.write(
        "## Performance {#sec-performance}",
        f"A better rule catches more at less risk{see(trade_off)}. ICES calls a rule "
        "precautionary if its risk 3 is at most 5%.",
    )
    page.show(trade_off)
    page.displays(page.info, "performance", "Performance.")

    paths = page.unshown("result")
    page.write(
        "## The stock and the catch through time {#sec-paths}",
        f"Bands hide how much one history swings, so a few are drawn singly{see(paths)}.",
    )
    page.show(paths)

    page.write(
        "## Spread and Monte Carlo error {#sec-errors}",
        "The interval in @tbl-errors shows how the replicates differ, and would stay with more of "
        "them. The standard error would shrink. The run's `performance.csv` has every statistic, "
        "and `comparisons.csv` has the difference between each pair of rules, with its own error.",
    )
    caption = "Medians, with the 5% and 95% points in brackets, ± the Monte Carlo standard error."
    page.table(_errors(page.run.table("performance")), "errors", text(caption))


def _errors(performance: pd.DataFrame) -> pd.DataFrame:
    rows = performance[performance["statistic"].isin(list(_STATISTICS))]
    numbers = rows[["value", "q5", "q95", "se"]]
    numbers = numbers.where(rows["statistic"] == "mean_catch", numbers.round(4), axis=0)
    cells = [
        rounded(value)
        + (f" ({rounded(low)} to {rounded(high)})" if low < high else "")
        + (f" ±\xa0{rounded(se, 1)}" if se > 0 else "")
        for value, low, high, se in numbers.to_numpy()
    ]
    table = rows.assign(cell=cells).pivot(
        index=["world", "rule"], columns="statistic", values="cell"
    )
    order = pd.MultiIndex.from_frame(rows[["world", "rule"]].drop_duplicates())
    table = table.loc[order, list(_STATISTICS)].rename(columns=_STATISTICS).reset_index()
    table["world"] = table["world"].mask(table["world"].duplicated(), "")
    return table.rename(columns={"world": "World", "rule": "Rule"})
