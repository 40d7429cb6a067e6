"""The figures of `sandlance check`. `panels` maps each thing to show to its panel's title."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.panels import from_zero, in_panels, year_plot
from sandlance.figures.style import BLUE, COLOURS, GREY, RED, in_order, numbers

#: How many years before the first peel a figure shows.
_LEAD_YEARS = 15
#: More rows than this would not fit on a page.
_MOST_ROWS = 45


def retrospective_figure(table: pd.DataFrame, panels: Mapping[str, str]) -> Figure:
    data = in_panels(table, "quantity", panels)
    ends = data[data["peel"] == data["year"].astype(str)]
    data = data[data["year"].between(ends["year"].min() - _LEAD_YEARS, ends["year"].max() + 3)]
    full, peeled = data[data["peel"] == "full"], data[data["peel"] != "full"]

    def plot() -> p9.ggplot:
        return (
            year_plot(full, "median", "", 1)
            + p9.geom_ribbon(p9.aes(ymin="q5", ymax="q95"), fill=GREY, alpha=0.2)
            + p9.geom_line(size=0.9)
            + p9.geom_line(p9.aes(color="peel"), peeled)
            + p9.geom_point(p9.aes(color="peel"), ends, size=1.6)
            + p9.scale_color_manual(values=COLOURS[:6] * 17)
            + from_zero()
            + p9.labs(color="Data up to")
        )

    caption = (
        "The retrospective check. The black line is the full fit's median, and the band its 90% "
        "interval. Each coloured line is a fit without the last years. Dots that all fall on one "
        "side of the black line show a bias in the latest estimates."
    )
    return Figure("check_retrospective", "check", caption, plot, 1.4 + 1.9 * len(panels))


def hindcast_figure(fits: pd.DataFrame, panels: Mapping[str, str]) -> Figure:
    """`fits` has every index value, with `predicted` where there is a prediction."""
    data = in_panels(fits, "series", panels)
    predicted = data.dropna(subset=["predicted", "last_observed"])
    data = data[data["year"] >= predicted["year"].min() - _LEAD_YEARS]

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "observed", "Index (log scale)", _columns(panels), "free")
            + p9.geom_line(color=GREY)
            + p9.geom_segment(p9.aes(xend="year", yend="predicted"), predicted, color=BLUE)
            + p9.geom_point(p9.aes(y="last_observed"), predicted, color=RED, shape="x", size=1.8)
            + p9.geom_point(p9.aes(y="predicted"), predicted, color=BLUE, size=1.8)
            + p9.geom_point(fill="white", size=1.5, stroke=0.4)
            + p9.scale_y_log10(labels=numbers)
        )

    caption = (
        "The hindcast. Open circles are the data. Each blue dot is predicted by a fit that ends "
        "the year before, and each red cross repeats the last value. The dots should lie nearer "
        "the circles than the crosses do."
    )
    return Figure("check_hindcast", "check", caption, plot, _height(panels))


def runs_figure(fits: pd.DataFrame, panels: Mapping[str, str]) -> Figure:
    data = in_panels(fits, "target", panels)
    data["above"] = data["residual"] > 0

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "residual", "Log of observed over fitted", _columns(panels), "free")
            + p9.geom_col(p9.aes(fill="above"), position="identity", width=0.8, show_legend=False)
            + p9.geom_hline(yintercept=0, color=GREY)
            + p9.scale_fill_manual(values={True: BLUE, False: RED})
        )

    caption = (
        "The runs test. Each bar is a residual, coloured by its sign. Long stretches of one colour "
        "show a trend that the model misses."
    )
    return Figure("check_runs", "check", caption, plot, _height(panels))


def coverage_figure(fits: pd.DataFrame) -> Figure:
    """Rows of fits.csv, each with its `target` and whether it is `inside`."""
    counts = fits.groupby("target", sort=False)["inside"].agg(["sum", "size"])
    panels = {name: f"{name}: {inside} of {size}" for name, inside, size in counts.itertuples()}
    data = in_panels(fits, "target", panels)
    for column in ("observed", "predicted_low", "predicted_high"):
        data[column] = np.log(data[column] / data["fitted"])

    def plot() -> p9.ggplot:
        interval = p9.aes(ymin="predicted_low", ymax="predicted_high")
        return (
            year_plot(data, "observed", "Log of value over fitted", _columns(panels), "free")
            + p9.geom_linerange(interval, color=BLUE, alpha=0.3, size=1.2)
            + p9.geom_point(p9.aes(color="inside"), size=1, show_legend=False)
            + p9.scale_color_manual(values={True: "black", False: RED})
        )

    caption = (
        "Coverage. Each bar is the 95% predictive interval of an observation, and the dot is what "
        "was observed. About 1 dot in 20 should lie outside its bar, where it is red."
    )
    return Figure("check_coverage", "check", caption, plot, _height(panels))


def sensitivity_figure(table: pd.DataFrame, threshold: float) -> Figure:
    shown = table.nlargest(_MOST_ROWS, "prior").iloc[::-1]
    data = shown.melt("quantity", var_name="part")
    data = data.assign(quantity=in_order(data["quantity"]), part=in_order(data["part"]))

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("value", "quantity", color="part", shape="part"))
            + p9.geom_vline(xintercept=threshold, color=GREY, linetype="dashed")
            + p9.geom_point(size=2)
            + p9.scale_color_manual(values={"prior": RED, "likelihood": BLUE})
            + p9.scale_x_continuous(limits=(0, None))
            + p9.labs(x="Sensitivity", y="", color="To the", shape="To the")
        )

    caption = (
        "Prior sensitivity: how far each result moves when the priors, or the likelihood, are "
        "raised to a power. A result depends on the priors if its red circle is right of the "
        "dashed line, and is mostly prior if its blue triangle is left of it too."
    )
    return Figure("check_prior_sensitivity", "check", caption, plot, 1.4 + 0.17 * len(shown))


def self_test_figure(fits: pd.DataFrame) -> Figure:
    """A row for each refit and quantity, with its `error` and whether it is `covered`."""
    names = list(fits["quantity"].unique())[:_MOST_ROWS][::-1]
    data = fits[fits["quantity"].isin(names)]
    data = data.assign(quantity=pd.Categorical(data["quantity"], categories=names))
    middle = data.groupby("quantity", observed=True, as_index=False)["error"].median()

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("error", "quantity"))
            + p9.geom_vline(xintercept=0, color=GREY)
            + p9.geom_point(p9.aes(color="covered"), alpha=0.5, size=1.3, show_legend=False)
            + p9.geom_point(data=middle, shape="|", size=5, stroke=1)
            + p9.scale_color_manual(values={True: BLUE, False: RED})
            + p9.labs(x="Median less the truth (posterior standard deviations)", y="")
        )

    caption = (
        "The self-test, on simulated data. Each dot is the error of one refit, and is red if its "
        "90% interval misses the truth. The black marks are the medians, and should lie near zero."
    )
    return Figure("check_self_test", "check", caption, plot, 1.2 + 0.19 * len(names))


def _columns(panels: Mapping[str, str]) -> int:
    return 1 if len(panels) < 3 else 2 if len(panels) < 13 else 3


def _height(panels: Mapping[str, str]) -> float:
    return max(2.8, 0.7 + 1.5 * math.ceil(len(panels) / _columns(panels)))
