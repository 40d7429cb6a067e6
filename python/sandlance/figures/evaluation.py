"""How harvest rules did in closed loop."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.panels import (
    Scales,
    from_zero,
    median_with_bands,
    panel_plot,
    panel_rows,
    year_plot,
)
from sandlance.figures.style import BLUE, COLOURS, in_order

#: Worlds have scales of their own if one is this many times the size of another.
_DWARFS = 5
_RISKS = (0, 0.01, 0.05, 0.1, 0.25, 0.5, 1)
_SHAPES = "o^sDv"
_SINGLES = ("#D55E00", "#009E73", "#222222")


def evaluation_figures(
    tables: Mapping[str, pd.DataFrame], limit: float, bar: float, stock: str, unit: str
) -> Iterator[Figure]:
    """`limit` is a share of the unfished stock, and `bar` the risk that is called precautionary."""
    yield _trade_off(tables["performance"], bar, unit)
    title = f"Depletion, which is {stock} over its unfished level,"
    yield _paths(tables, "depletion", "Depletion (share of unfished)", title, limit)
    yield _paths(tables, "catch", f"Catch ({unit})", "The yearly catch", None)


def _trade_off(performance: pd.DataFrame, bar: float, unit: str) -> Figure:
    catch, risk = (
        performance[performance["statistic"] == name].reset_index(drop=True).fillna({"se": 0})
        for name in ("mean_catch", "risk_3")
    )
    points = pd.DataFrame({"panel": in_order(catch["world"]), "rule": in_order(catch["rule"])})
    points = points.assign(
        x=risk["value"],
        y=catch["value"],
        left=(risk["value"] - 2 * risk["se"]).clip(lower=0),
        right=(risk["value"] + 2 * risk["se"]).clip(upper=1),
        low=(catch["value"] - 2 * catch["se"]).clip(lower=0),
        high=catch["value"] + 2 * catch["se"],
    )
    rules, columns = points["rule"].cat.categories, _columns(points["panel"])

    def plot() -> p9.ggplot:
        return (
            panel_plot(
                points, p9.aes("x", "y", color="rule", shape="rule"), columns, _scales(points, "y")
            )
            + p9.geom_vline(xintercept=bar, linetype="dashed", size=0.4)
            + p9.geom_segment(p9.aes(x="left", xend="right", yend="y"), show_legend=False)
            + p9.geom_linerange(p9.aes(ymin="low", ymax="high"), show_legend=False)
            + p9.geom_point(size=2.2)
            + p9.scale_color_manual(values=dict(zip(rules, cycle(COLOURS))))
            + p9.scale_shape_manual(values=dict(zip(rules, cycle(_SHAPES))))
            + p9.scale_x_sqrt(breaks=_RISKS, labels=lambda xs: [f"{100 * x:g}%" for x in xs])
            + p9.expand_limits(x=[0, 2 * bar])
            + from_zero()
            + p9.guides(color=p9.guide_legend(ncol=4, byrow=True))
            + p9.labs(
                x="Risk 3 (square-root scale)",
                y=f"Yearly catch ({unit})",
                color="Rule",
                shape="Rule",
            )
        )

    caption = (
        "Catch against risk for each rule, with a panel for each world. The catch is the median "
        "over replicates of the yearly mean. Risk 3 is the highest yearly probability of being "
        f"below the limit, and the dashed line is {bar:.0%}. Bars are two Monte Carlo standard "
        "errors each way."
    )
    height = max(3.6, 1.2 + 1.7 * panel_rows(points["panel"], columns))
    return Figure("trade_off", "result", caption, plot, height)


def _paths(
    tables: Mapping[str, pd.DataFrame], quantity: str, axis: str, title: str, limit: float | None
) -> Figure:
    """A panel for each rule in the first world, or for each world if there is only one rule."""
    by, fixed = (
        ("rule", "world") if tables["projections"]["rule"].nunique() > 1 else ("world", "rule")
    )
    first = tables["projections"][fixed].iloc[0]

    where = "in the world" if fixed == "world" else "under the rule"

    def shown(table: pd.DataFrame) -> pd.DataFrame:
        rows = table[(table["quantity"] == quantity) & (table[fixed] == first)]
        return rows.assign(panel=in_order(rows[by]))

    bands, singles = shown(tables["projections"]), shown(tables["replicates"])
    columns = _columns(bands["panel"])
    scales = _scales(bands, "q95") if by == "world" else "fixed"

    def plot() -> p9.ggplot:
        one = p9.aes(y="value", color="factor(replicate)")
        spread = median_with_bands(BLUE, "q5", "q95", (0.15, 0.25))
        dots = [p9.geom_pointrange(p9.aes(ymin="q5", ymax="q95"), color=BLUE)]
        return (
            year_plot(bands, "median", axis, columns, scales)
            + (spread if bands["year"].nunique() > 1 else dots)
            + p9.geom_line(one, singles, size=0.25, show_legend=False)
            + p9.scale_color_manual(values=_SINGLES)
            + ([] if limit is None else [p9.geom_hline(yintercept=limit, linetype="dashed")])
            + from_zero()
        )

    caption = (
        f"{title} for each {by}, {where} {first}. Blue is the median, with its 50% and "
        "90% intervals. The thin lines are single replicates, the same in every panel: no real "
        "history is as smooth as a median."
    )
    caption += "" if limit is None else f" The dashed line is the limit, {limit:.2g} in the median."
    height = max(3.0, 0.7 + 1.5 * panel_rows(bands["panel"], columns))
    return Figure(f"managed_{quantity}", "result", caption, plot, height)


def _columns(panels: pd.Series) -> int:
    count = panels.nunique()
    return 2 if count == 4 else 4 if count > 9 else min(3, count)


def _scales(data: pd.DataFrame, column: str) -> Scales:
    tops = data.groupby("panel", observed=True)[column].max()
    return "free_y" if tops.max() > _DWARFS * tops.min() > 0 else "fixed"
