"""The figures of a production fit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import (
    density_figure,
    fit_figure,
    residual_figure,
    trajectory_figure,
)
from sandlance.figures.panels import from_zero, in_panels, median_with_bands, year_plot
from sandlance.figures.projection import kobe_figure
from sandlance.figures.style import BLUE, GREY, RED, numbers, years
from sandlance.models.process import flat
from sandlance.models.production.data import Stock
from sandlance.models.production.process import growth_rate
from sandlance.models.production.results import trajectory_labels
from sandlance.models.production.series import EFFORT
from sandlance.results.run import Run
from sandlance.results.summary import describe


def fit_figures(run: Run, stock: Stock, priors: Mapping[str, Prior]) -> Iterator[Figure]:
    draws, fits = run.posterior["posterior"].to_dataset(), run.table("fits")
    yield _catch_figure(run, stock)
    if len(indices := fits[fits["table"] == "indices"]):
        figure = fit_figure("index_fits", indices, what="the abundance indices", axis="Index")
        yield replace(figure, also="index_fit")
    if len(effort := fits[fits["table"] == EFFORT]):
        yield fit_figure("effort_fit", effort, what="the fishing effort", axis="Effort")
    if len(fits) > 2:
        yield residual_figure(fits)
    if not all(prior.is_fixed for prior in priors.values()):
        names = [name.partition("[")[0] for name in priors]
        shown = draws[[k for k in dict.fromkeys([*names, "K", "MSY", "depletion"]) if k in draws]]
        yield density_figure("posteriors", shown, priors, what="the parameters and main results")
    yield trajectory_figure(
        "trajectories",
        run.trajectories,
        trajectory_labels(stock.unit),
        what="The stock at the start of each year",
    )
    yield _status_figure(run)
    if stock.options.process_error:
        yield _deviation_figure(run)
    fished = draws.sel(year=stock.catches.table.frame["year"].to_numpy())
    ratios = flat(fished["B_over_B_MSY_by_year"]), flat(fished["F_over_F_MSY_by_year"])
    yield kobe_figure(fished["year"].to_numpy(), *ratios, "result")
    yield _production_figure(run, stock)


def _catches(run: Run, stock: Stock) -> pd.DataFrame:
    """The reported catch of each year, and the true one with its interval."""
    years = stock.catches.table.frame[["year"]]
    reported = years.assign(reported=stock.catches.middle[: len(years)])
    if stock.catches.is_exact:
        return reported.assign(catch=reported["reported"])
    true = run.trajectories.query("quantity == 'catch'").rename(columns={"median": "catch"})
    return reported.merge(true[["year", "catch", "q2.5", "q97.5"]], on="year")


def _catch_figure(run: Run, stock: Stock) -> Figure:
    catches = _catches(run, stock).rename(columns={"q2.5": "low", "q97.5": "high"})

    def plot() -> p9.ggplot:
        drawn = (
            p9.ggplot(catches, p9.aes("year", "reported"))
            + p9.geom_col(
                fill=GREY, position="identity", alpha=1 if stock.catches.is_exact else 0.4
            )
            + p9.scale_x_continuous(breaks=years)
            + p9.scale_y_continuous(labels=numbers)
            + p9.labs(x="Year", y=f"Catch ({stock.unit})")
        )
        if stock.catches.is_exact:
            return drawn
        band = p9.geom_ribbon(p9.aes(ymin="low", ymax="high"), fill=BLUE, alpha=0.25)
        return drawn + band + p9.geom_line(p9.aes(y="catch"), color=BLUE, size=0.4)

    caption = "The catch in each year, taken as exact."
    if not stock.catches.is_exact:
        midway = ", midway between its low and high figures" * stock.catches.has_range
        caption = (
            f"The reported catch in each year{midway} (bars), and the true catch as the fit "
            "estimates it (the median and its 95% interval)."
        )
    return Figure("catches", "data", caption, plot, 2.6)


def _against(run: Run, panels: Mapping[str, str], level: float) -> p9.ggplot:
    """Trajectories, with a line at the level that they are judged by."""
    data = in_panels(run.trajectories, "quantity", panels)
    return (
        year_plot(data.rename(columns={"q2.5": "low", "q97.5": "high"}), "median", "", 1)
        + median_with_bands(BLUE, "low", "high", (0.15, 0.25))
        + p9.geom_hline(yintercept=level, color=RED, linetype="dashed")
    )


def _status_figure(run: Run) -> Figure:
    panels = {"B_over_B_MSY": "B / B_MSY", "F_over_F_MSY": "F / F_MSY"}
    caption = (
        "Status in each year: the posterior median, with its 50% and 95% intervals. The stock is "
        "below B_MSY under the upper dashed line, and fishing is above F_MSY over the lower one."
    )
    return Figure(
        "status", "trajectory", caption, lambda: _against(run, panels, 1) + from_zero(), 4.5
    )


def _deviation_figure(run: Run) -> Figure:
    panels = {"process_deviation": "Process deviation (log scale)"}
    caption = (
        "Process deviations: how far each year's stock lies above or below what production and "
        "catch had left, with 50% and 95% intervals. A long run on one side of zero shows a "
        "change in productivity, or catch that was not reported."
    )
    return Figure(
        "process_deviations", "trajectory", caption, lambda: _against(run, panels, 0), 2.8
    )


def _production_figure(run: Run, stock: Stock) -> Figure:
    draws = run.posterior["posterior"].to_dataset()
    K, MSYR = flat(draws["K"])[:, None], flat(draws["MSYR"])[:, None]
    grid = np.linspace(0.01, 1, 100)
    shape = flat(draws["shape"])[:, None] if "shape" in draws else stock.options.shape
    curve = describe(K * grid * growth_rate(grid, MSYR, shape)).assign(x=grid)
    medians = run.trajectories.query("quantity == 'depletion'")[["year", "median"]]
    track = _catches(run, stock).merge(medians, on="year")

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
        )

    caption = (
        "Surplus production (blue: the median and its 90% interval), and each year's catch at its "
        "median depletion (red). A catch above the curve tends to shrink the stock."
    )
    return Figure("production", "result", caption, plot, 3.6)
