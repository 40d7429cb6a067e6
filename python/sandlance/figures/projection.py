"""Fan charts and the Kobe plot."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.arrays import Floats, Ints
from sandlance.figures.base import Figure, Topic
from sandlance.figures.panels import from_zero, panel_rows, year_plot
from sandlance.figures.style import COLOURS, GREY, in_order
from sandlance.results.summary import probability

_POINTS = 800
#: A scenario that reaches this many times the base's depletion would flatten the base's fan.
_DWARFS, _ROOT_BREAKS = 5, [0, 1, 4, 10, 25, 100, 400]


def depletion_figure(
    fans: pd.DataFrame, past: pd.DataFrame, *, limit: float, stock: str, is_median: bool = False
) -> Figure:
    """Rows of projections.csv, after the quantiles of the last fitted years.

    `is_median` says that the limit is a biomass, whose share of the unfished stock varies by draw.
    """
    line = f" as a share of the median unfished stock, {limit:.2g}" if is_median else f", {limit:g}"

    tops = fans[fans["quantity"] == "depletion"].groupby("scenario", sort=False)["q95"].max()
    is_dwarfed = bool(tops.max() > _DWARFS * tops.iloc[0])

    def plot() -> p9.ggplot:
        band = p9.aes("year", ymin="q5", ymax="q95")
        return (
            _fan(fans, "depletion", "Depletion (share of unfished)", roots=is_dwarfed)
            + p9.geom_ribbon(band, past, inherit_aes=False, fill=GREY, alpha=0.25)
            + p9.geom_line(p9.aes("year", "median"), past, inherit_aes=False)
            + p9.geom_hline(yintercept=limit, linetype="dashed", size=0.4)
        )

    caption = (
        f"Projected depletion, which is {stock} over its unfished level, under each policy: "
        f"{_legend(fans)}. The fitted years are grey, and the dashed line is the limit{line}."
    )
    caption += " The scale is of square roots, as one scenario dwarfs the base." * is_dwarfed
    return Figure("projected_depletion", "projection", caption, plot, _height(fans))


def catch_figure(fans: pd.DataFrame, unit: str) -> Figure:
    fished = fans[fans["policy"] != "no_fishing"]

    def plot() -> p9.ggplot:
        return _fan(fished, "catch", f"Catch ({unit} a year)")

    caption = (
        f"Projected catch under each policy: {_legend(fans)}. A fixed catch falls where the stock "
        "is too small to give it."
    )
    return Figure("projected_catch", "projection", caption, plot, _height(fished))


def kobe_figure(year: Ints, biomass: Floats, rate: Floats, topic: Topic) -> Figure:
    """`biomass` is B / B_MSY and `rate` is F / F_MSY, each as (year, draw)."""
    track = pd.DataFrame({"x": np.median(biomass, axis=1), "y": np.median(rate, axis=1)})
    ends = track.iloc[[0, -1]].assign(label=year[[0, -1]].astype(str))
    last = pd.DataFrame({"x": biomass[-1], "y": rate[-1]})
    # A stock that dies out even unfished has an infinite rate. It counts, and is drawn at the top.
    line, dots = (each.replace(np.inf, np.nan) for each in (track, last))
    right, top = (1.1 * np.nanmax([1.8, line[k].max(), dots[k].quantile(0.97)]) for k in "xy")
    track, ends, last = (each.replace(np.inf, top) for each in (track, ends, last))
    low, high = last["x"] < 1, last["y"] > 1
    shares = [(low & high), (~low & high), (low & ~high), (~low & ~high)]
    colours = ("red", "orange", "yellow", "green")
    names = [f"{colour}: {probability(x)}" for colour, x in zip(colours, shares, strict=True)]
    states = [f"B {b} B_MSY, F {f} F_MSY" for f in (">", "≤") for b in ("<", "≥")]
    labels = [f"{state} ({name})" for state, name in zip(states, names, strict=True)]
    quadrants = pd.DataFrame(
        {
            "xmin": [0, 1, 0, 1],
            "xmax": [1, right, 1, right],
            "ymin": [1, 1, 0, 0],
            "ymax": [top, top, 1, 1],
            "state": in_order(labels),
        }
    )

    def plot() -> p9.ggplot:
        corners = p9.aes(xmin="xmin", xmax="xmax", ymin="ymin", ymax="ymax", fill="state")
        cloud = last.iloc[:: math.ceil(len(last) / _POINTS)]
        return (
            p9.ggplot(track, p9.aes("x", "y"))
            + p9.geom_rect(corners, quadrants, inherit_aes=False)
            + p9.geom_point(data=cloud, color="#333333", alpha=0.3, size=1.1, stroke=0)
            + p9.geom_path(size=0.4)
            + p9.geom_point(size=0.8)
            + p9.geom_point(data=ends, fill="white", size=2.5)
            + p9.geom_label(p9.aes(label="label"), ends, size=7, nudge_y=0.045 * top)
            + p9.scale_fill_manual(values=["#E79A8C", "#F6CB94", "#FAF3B0", "#A9DBC3"])
            + p9.guides(fill=p9.guide_legend(nrow=2, byrow=True))
            + p9.coord_cartesian(xlim=(0, right), ylim=(-0.02 * top, top), expand=False)
            + p9.labs(x="B / B_MSY", y="F / F_MSY", fill=f"In {year[-1]}")
        )

    caption = (
        f"Kobe plot. The line joins the posterior medians from {year[0]} to {year[-1]}, and the "
        f"grey dots are draws for {year[-1]}. The probability of each quadrant in that year is "
        f"{', '.join(name.replace(':', '') for name in names)}."
    )
    return Figure("kobe", topic, caption, plot, 5.0)


def _fan(fans: pd.DataFrame, quantity: str, axis: str, *, roots: bool = False) -> p9.ggplot:
    rows = fans[fans["quantity"] == quantity]
    data = rows.assign(policy=in_order(rows["policy"]), scenario=in_order(rows["scenario"]))
    colours = dict(zip(data["scenario"].cat.categories, cycle(COLOURS)))
    columns = min(3, data["policy"].nunique())
    plot = year_plot(data, "median", axis, columns, "fixed", by="policy") + p9.aes(fill="scenario")
    bands = [("q5", "q95"), ("q25", "q75")][: 2 if len(colours) == 1 else 1]
    one_year = data["year"].nunique() == 1
    for low, high in bands:
        band = p9.aes(ymin=low, ymax=high, **({"color": "scenario"} if one_year else {}))
        plot += (p9.geom_linerange if one_year else p9.geom_ribbon)(band, alpha=0.18)
    return (
        plot
        + (p9.geom_point if one_year else p9.geom_line)(p9.aes(color="scenario"))
        + ([p9.scale_y_sqrt(breaks=_ROOT_BREAKS), p9.expand_limits(y=0)] if roots else from_zero())
        + p9.scale_color_manual(values=colours)
        + p9.scale_fill_manual(values=colours)
        + p9.labs(color="Scenario", fill="Scenario")
        + p9.theme(legend_position="bottom" if len(colours) > 1 else "none")
    )


def _legend(fans: pd.DataFrame) -> str:
    if fans["scenario"].nunique() == 1:
        return "the median, with its 50% and 90% intervals"
    return "the median and its 90% interval for each scenario"


def _height(fans: pd.DataFrame) -> float:
    return max(3.4, 1.0 + 1.5 * panel_rows(fans["policy"], 3))
