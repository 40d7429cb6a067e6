"""The figures of a production fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import (
    density_figure,
    fit_figure,
    residual_figure,
    trajectory_figure,
)
from sandlance.figures.projection import kobe_figure
from sandlance.figures.style import BLUE, GREY, RED, numbers, theme, years
from sandlance.models.process import flat
from sandlance.models.production.data import Stock
from sandlance.models.production.process import growth_rate
from sandlance.models.production.results import trajectory_labels
from sandlance.results.run import Run
from sandlance.results.summary import describe


def fit_figures(run: Run, stock: Stock, priors: Mapping[str, Prior]) -> Iterator[Figure]:
    draws, fits = run.posterior["posterior"].to_dataset(), run.table("fits")
    yield _catch_figure(stock)
    yield replace(
        fit_figure("index_fits", fits, what="the abundance indices", axis="Index"), also="index_fit"
    )
    if len(fits) > 2:
        yield residual_figure(fits)
    if not all(prior.is_fixed for prior in priors.values()):
        shown = draws[list(dict.fromkeys([*priors, "K", "MSY", "depletion"]))]
        yield density_figure("posteriors", shown, priors, what="the parameters and main results")
    yield trajectory_figure(
        "trajectories",
        run.trajectories,
        trajectory_labels(stock.unit),
        what="The stock at the start of each year",
    )
    fished = draws.sel(year=stock.catches.frame["year"].to_numpy())
    ratios = flat(fished["B_over_B_MSY_by_year"]), flat(fished["F_over_F_MSY_by_year"])
    yield kobe_figure(fished["year"].to_numpy(), *ratios, "result")
    yield _production_figure(run, stock)


def _catch_figure(stock: Stock) -> Figure:
    def plot() -> p9.ggplot:
        return (
            p9.ggplot(stock.catches.frame, p9.aes("year", "catch"))
            + p9.geom_col(fill=GREY, position="identity")
            + p9.scale_x_continuous(breaks=years)
            + p9.scale_y_continuous(labels=numbers)
            + p9.labs(x="Year", y=f"Catch ({stock.unit})")
            + theme()
        )

    return Figure("catches", "data", "The catch in each year, taken as exact.", plot, 2.6)


def _production_figure(run: Run, stock: Stock) -> Figure:
    draws = run.posterior["posterior"].to_dataset()
    K, MSYR = flat(draws["K"])[:, None], flat(draws["MSYR"])[:, None]
    grid = np.linspace(0.01, 1, 100)
    curve = describe(K * grid * growth_rate(grid, MSYR, stock.options.shape)).assign(x=grid)
    medians = run.trajectories.query("quantity == 'depletion'")[["year", "median"]]
    track = stock.catches.frame.merge(medians, on="year")

    def plot() -> p9.ggplot:
        catches = p9.aes("median", "catch")
        return (
            p9.ggplot(curve, p9.aes("x", "median"))
            + p9.geom_ribbon(p9.aes(ymin="q5", ymax="q95"), fill=BLUE, alpha=0.2)
            + p9.geom_line(color=BLUE)
            + p9.geom_path(catches, track, color=RED, size=0.3)
            + p9.geom_point(catches, track, color=RED, size=0.7)
            + p9.geom_label(p9.aes("median", "catch", label="year"), track.iloc[[0, -1]], size=7)
            + p9.scale_y_continuous(labels=numbers)
            + p9.labs(x="Depletion (share of K)", y=f"Production and catch ({stock.unit} a year)")
            + theme()
        )

    caption = (
        "Surplus production (blue: the median and its 90% interval), and each year's catch at its "
        "median depletion (red). A catch above the curve tends to shrink the stock."
    )
    return Figure("production", "result", caption, plot, 3.6)
