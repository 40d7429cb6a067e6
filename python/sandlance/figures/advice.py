"""The stock against its limits, beside the curve of risk against catch."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import plotnine as p9
from matplotlib.ticker import MaxNLocator

from sandlance.figures.base import Figure
from sandlance.figures.panels import from_zero, panel_plot
from sandlance.figures.style import BLUE, GREY, RED, in_order

_SCALES = {"B_0": "share of unfished", "B_MSY": "over B_MSY"}


def advice_figure(
    history: pd.DataFrame, curve: pd.DataFrame, options: pd.DataFrame, record: Mapping[str, Any]
) -> Figure:
    """From advice_history.csv, advice_risk.csv, advice.csv and the entry `advice` of run.json."""
    year, unit, accepted = record["year"], record["unit"], 100 * record["settings"]["risk"]
    left = f"{record['stock'].capitalize()} ({_SCALES.get(record['scale'], unit)}), by year"
    right = f"Risk in {year + 1} (%), by catch in {year} ({unit})"
    order = pd.CategoricalDtype(in_order([left, right]).categories)

    def panel(frame: pd.DataFrame, title: str) -> pd.DataFrame:
        return frame.assign(panel=pd.Series(title, index=frame.index, dtype=order))

    path = panel(history.rename(columns={"year": "x", "median": "y"}), left)
    ahead = path["forecast"] | path["forecast"].shift(-1, fill_value=True)
    risks = panel(pd.DataFrame({"x": curve["catch"], "y": 100 * curve["p_below_limit"]}), right)
    advised = options[options["advised"] & (options["scenario"] == "base")]
    point = panel(pd.DataFrame({"x": advised["catch"], "y": 100 * advised["p_below_limit"]}), right)
    # The levels are named in a margin after the last year, which the history cannot cross.
    last, span = path["x"].max(), path["x"].max() - path["x"].min()
    levels = pd.DataFrame(record["levels"].items(), columns=["label", "y"])
    levels["x"] = last + 0.03 * span
    bar = pd.DataFrame({"label": [f"{accepted:g}%"], "y": accepted, "x": 0.0})
    margins = pd.concat(
        [path.tail(1).assign(x=last + 0.14 * span), panel(bar.assign(y=1.1 * accepted), right)]
    )
    lines = pd.concat([panel(levels, left), panel(bar, right)], ignore_index=True)
    lines["colour"] = lines["label"].isin(["Limit", *bar["label"]]).map({True: RED, False: GREY})
    # The lowest of several labels hangs below its line, for the next may be close.
    lowest = (lines["y"] == levels["y"].min()) & (lines["panel"] == left) & (len(levels) > 1)
    lines["va"] = lowest.map({True: "top", False: "bottom"})

    def labels(breaks: list[float]) -> list[str]:
        """The panels share one scale, and a year has no comma."""
        are_years = all(path["x"].min() - 50 <= x <= last + span + 50 for x in breaks)
        return [f"{x:.10g}" if are_years else f"{x:,.10g}" for x in breaks]

    def plot() -> p9.ggplot:
        band = p9.aes(ymin="q5", ymax="q95")
        return (
            panel_plot(pd.concat([path, risks]), p9.aes("x", "y"), 2, "free")
            + p9.geom_ribbon(band, path[~path["forecast"]], fill=GREY, alpha=0.3)
            + p9.geom_ribbon(band, path[ahead], fill=BLUE, alpha=0.3)
            + p9.geom_hline(p9.aes(yintercept="y", color="colour"), lines, linetype="dashed")
            + p9.geom_text(p9.aes(label="label", color="colour", va="va"), lines, ha="left", size=7)
            + p9.geom_blank(data=margins)
            + p9.geom_line(data=pd.concat([path[~path["forecast"]], risks]))
            + p9.geom_line(data=path[ahead], color=BLUE)
            + p9.geom_point(data=pd.concat([path.tail(1), point]), color=BLUE, size=2)
            + p9.scale_color_identity()
            + p9.scale_x_continuous(labels=labels, breaks=_breaks)
            + from_zero()
            + p9.theme(axis_title=p9.element_blank())
        )

    caption = (
        f"Left: the {record['stock']} at the start of each year, with its 90% interval. The "
        f"forecast under the advice is blue. Right: the risk of being below the limit in {year + 1}"
        ", with the advice as a dot."
    )
    return Figure("advice", "advice", caption, plot, 2.4)


def _breaks(limits: tuple[float, float]) -> list[float]:
    """A few round numbers. Years are whole, for there are at least five of them."""
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*limits)
    return [x for x in ticks if limits[0] <= x <= limits[1]]
