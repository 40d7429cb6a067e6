"""Figures that set trials side by side."""

import math
import textwrap
from collections.abc import Mapping

import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.common import few_breaks
from sandlance.figures.panels import in_panels
from sandlance.figures.style import BLUE, GREY, RED, in_order, numbers, years
from sandlance.results.summary import in_percent, percent_label

_WRAP = 30


def headline_figure(rows: pd.DataFrame, labels: Mapping[str, str], base: str, shown: str) -> Figure:
    """Rows of trials.csv, with a panel for each quantity in `labels`.

    `shown` says what the points and bars are.
    """
    titles = {name: percent_label(label) for name, label in labels.items()}
    data = in_panels(in_percent(rows), "parameter", titles).dropna(subset="median")
    trials = list(dict.fromkeys(data["trial"]))
    data["trial"] = pd.Categorical(data["trial"], categories=trials[::-1])
    data["panel"] = data["panel"].cat.remove_unused_categories()
    panels = data["panel"].nunique()
    columns = min(panels, 2 if panels == 4 or max(map(len, trials)) > 20 else 3)
    of_base = data[data["trial"] == base]

    def plot() -> p9.ggplot:
        base_line = p9.geom_vline(
            p9.aes(xintercept="median"), of_base, color=GREY, linetype="dashed"
        )
        return (
            p9.ggplot(data, p9.aes("median", "trial"))
            + (base_line if len(of_base) else [])
            + [
                p9.geom_segment(p9.aes(low, xend=high, yend="trial"), some, color=BLUE, size=size)
                for low, high, size in (("q5", "q95", 0.5), ("q25", "q75", 1.6))
                if len(some := data.dropna(subset=low))
            ]
            + p9.geom_point(fill="white", size=2, stroke=0.5)
            + p9.facet_wrap("panel", ncol=columns, scales="free_x", labeller=_wrapped)
            + p9.scale_x_continuous(labels=numbers, breaks=_breaks)
            + p9.scale_y_discrete(limits=trials[::-1])
            + p9.labs(x="", y="")
            + p9.theme(panel_spacing_x=0.035)  # room for the labels at the ends of the axes
        )

    caption = f"Each headline quantity in each trial: {shown}. The dashed line marks the base case."
    height = 0.6 + math.ceil(panels / columns) * (0.75 + 0.2 * len(trials))
    return Figure("trials", "trial", caption, plot, max(height, 2.2))


def trajectory_comparison(rows: pd.DataFrame, quantity: str, base: str) -> Figure:
    """One quantity from each trial's trajectories.csv, with the base case's behind it."""
    data = rows[rows["trial"] != base]
    data = data.assign(trial=in_order(data["trial"]))
    behind = rows[rows["trial"] == base].drop(columns="trial")
    panels = data["trial"].nunique()
    columns = min(panels, 2 if panels == 4 else 3)
    band, name = (
        p9.aes(ymin="q5", ymax="q95"),
        quantity.replace("_", " ").replace("ssb", "spawning stock"),
    )
    lowest, highest = rows[["q5", "median"]].min(axis=None), rows["q95"].max()
    wide = bool(lowest > 0 and highest > 50 * lowest)

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("year", "median"))
            + [
                p9.geom_ribbon(band, some, fill=fill, alpha=0.2)
                for each, fill in ((behind, GREY), (data, RED))
                if len(some := each.dropna(subset="q5"))
            ]
            + p9.geom_line(data=behind, color="black", linetype="dashed")
            + p9.geom_line(color=RED)
            + p9.facet_wrap("trial", ncol=columns, labeller=_wrapped)
            + p9.scale_x_continuous(breaks=years)
            + (p9.scale_y_log10 if wide else p9.scale_y_continuous)(labels=numbers)
            + ([] if wide else [p9.expand_limits(y=0)])
            + p9.labs(x="Year", y=name[:1].upper() + name[1:] + " (log scale)" * wide)
        )

    caption = (
        f"The course of {name} in each trial (orange) and in the base case (dashed and grey). "
        "A band is a posterior's 90% interval, and the line within it the median."
    )
    height = max(3.2, 0.7 + 1.7 * math.ceil(panels / columns))
    return Figure("trial_trajectories", "trial", caption, plot, height)


def _wrapped(label: str) -> str:
    return textwrap.fill(label, _WRAP)


def _breaks(limits: tuple[float, float]) -> list[float]:
    return few_breaks(limits) if limits[1] > limits[0] else [limits[0]]
