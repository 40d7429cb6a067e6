"""The figures of a catch-at-age fit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import plotnine as p9
import xarray as xr

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import density_figure, few_breaks, fit_figure
from sandlance.figures.panels import from_zero, in_panels, median_with_bands, year_plot
from sandlance.figures.projection import kobe_figure
from sandlance.figures.style import BLUE, COLOURS, GREY, RED, in_order, numbers, years
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.history import median_recruitment
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.catch_at_age.results import trajectory_labels
from sandlance.models.process import flat, flat_values
from sandlance.models.status import fishing_ratio, stock_ratio
from sandlance.results.run import Run
from sandlance.results.summary import describe


def fit_figures(run: Run, stock: Stock, priors: Mapping[str, Prior]) -> Iterator[Figure]:
    draws, fits = run.posterior["posterior"].to_dataset(), run.table("fits")
    yield _summary_figure(run.trajectories, stock)
    surveys = fits[fits["table"] == "surveys"]
    yield fit_figure("index_fit", surveys, what="the surveys", axis="Index", log=True)
    yield _bubble_figure(fits, stock)
    names = [k for k, prior in priors.items() if not prior.is_fixed and draws[k].ndim == 2]
    shown = draws[[*names, *(k for k in ("sigma_F",) if not priors[k].is_fixed), "F_MSY", "MSY"]]
    yield density_figure("posteriors", shown, priors, what="the main parameters and results")
    yield _selectivity_figure(draws, stock)
    yield _recruitment_figure(run.trajectories, draws, stock)
    if stock.has_predators:
        yield _predation_figure(run.trajectories, stock)
    fished = draws.sel(year=stock.catch_years)
    biomass = stock_ratio(flat(fished["ssb"]), flat(draws["B_MSY"]))
    rate = fishing_ratio(flat(fished["F_bar"]), flat(draws["F_MSY"]))
    kobe = kobe_figure(stock.catch_years, biomass, rate, "result")
    yield replace(
        kobe, caption=f"{kobe.caption} Every year is set against today's reference points."
    )


def _summary_figure(trajectories: pd.DataFrame, stock: Stock) -> Figure:
    labels, points = trajectory_labels(stock), stock.config.reference_points
    panels = {"catch": f"Catch ({stock.config.units.biomass})"}
    panels |= {name: labels[name] for name in ("recruitment", "F_bar", "ssb")}
    other = stock.other_assessment
    if other is not None and "total_biomass" in other:
        panels["total_biomass"] = labels["total_biomass"]
    data = in_panels(trajectories, "quantity", panels)
    reported = pd.DataFrame(
        {"quantity": "catch", "year": stock.years, "median": stock.catches.total}
    )
    limits = pd.DataFrame(
        {"quantity": "ssb", "name": ["Blim", "Bpa"], "at": [points.Blim, points.Bpa]}
    )
    reported, limits = (in_panels(x.dropna(), "quantity", panels) for x in (reported, limits))

    def plot() -> p9.ggplot:
        layers = [p9.geom_col(data=reported, fill="#CCCCCC", position="identity")] * (
            len(reported) > 0
        )
        layers += median_with_bands(BLUE, "q5", "q95", (0.15, 0.25))
        if other is not None:
            theirs = other.reset_index().melt("year", var_name="quantity", value_name="median")
            theirs = in_panels(theirs.dropna(), "quantity", panels)
            layers.append(p9.geom_line(data=theirs, color=RED, size=0.4))
        for name, kind in (("Blim", "dashed"), ("Bpa", "dotted")):
            if len(own := limits[limits["name"] == name]):
                layers.append(p9.geom_hline(p9.aes(yintercept="at"), own, linetype=kind, size=0.4))
        return year_plot(data, "median", "", 2) + layers + from_zero()

    caption = (
        "Summary of the assessment. Blue is the posterior median, with its 50% and 90% intervals. "
        "Grey bars are the reported catch."
    )
    caption += " Red is the other assessment." * (other is not None)
    caption += " The dashed line is Blim." * (points.Blim is not None)
    caption += " The dotted line is Bpa." * (points.Bpa is not None)
    height = 0.6 + 2.1 * math.ceil(len(panels) / 2)
    return Figure("summary", "trajectory", caption, plot, height, also="trajectories")


def _bubble_figure(fits: pd.DataFrame, stock: Stock) -> Figure:
    rows, grid = stock.observations, stock.grid
    of_catch, several = rows["table"] == "catch_at_age", len(grid.seasons) > 1
    season = ", season " + rows["season"].astype(str) if several else ""
    ages = {age: grid.age_name(age) for age in grid.ages} | {-1: "all"}
    data = pd.DataFrame(
        {
            "panel": in_order(rows["survey"].mask(of_catch, "Catch") + season),
            "year": rows["year"],
            "age": pd.Categorical(
                rows["age"].fillna(-1).astype(int).map(ages), list(ages.values())
            ),
            "size": fits["standardised"].abs(),
            "sign": np.where(fits["standardised"] > 0, "above", "below"),
        }
    )
    counts = data.groupby("panel", observed=True)["age"].nunique()

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("year", "age", size="size", fill="sign"))
            + p9.geom_point(alpha=0.7, stroke=0)
            + p9.facet_wrap("panel", ncol=1, scales="free_y")
            + p9.scale_x_continuous(breaks=years)
            + p9.scale_size_area(
                max_size=6, breaks=[1, 2, 3], limits=(0, max(3, data["size"].max()))
            )
            + p9.scale_fill_manual(values={"above": BLUE, "below": RED})
            + p9.guides(
                fill=p9.guide_legend(override_aes={"size": 4}),
                size=p9.guide_legend(override_aes={"fill": GREY}),
            )
            + p9.labs(x="Year", y="Age", size="Standard deviations", fill="Data beside the fit")
        )

    caption = (
        "Standardised log residuals by age and year. Area shows size, and blue is above "
        "the fit. A row, a column or a diagonal of one colour is an age, a year or a cohort that "
        "the model misses. Zeros and gaps have no bubble."
    )
    height = 1.0 + len(counts) * (0.4 + 0.13 * counts.max())
    return Figure("residuals", "fit", caption, plot, min(height, 12))


def _selectivity_figure(draws: xr.Dataset, stock: Stock) -> Figure:
    F = draws["F"].sel(year=stock.catch_years).sum("season")
    F_bar = draws["F_bar"].sel(year=stock.catch_years)
    ratio = (F / F_bar.where(F_bar > 0)).dropna("year", how="all").transpose(..., "age", "year")
    ages = stock.grid.ages[stock.catches.is_fished.any(axis=0)]
    parts = [
        describe(flat(ratio.sel(age=age)).T).assign(year=ratio["year"].to_numpy(), age=age)
        for age in ages
    ]
    data = pd.concat(parts, ignore_index=True)
    data["panel"] = in_order("Age " + data["age"].map(stock.grid.age_name))
    columns = 3 if len(ages) <= 12 else 4

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "median", "F over mean F", columns, "fixed")
            + median_with_bands(BLUE, "q5", "q95", (0.15, 0.25))
            + from_zero()
        )

    caption = (
        "Selectivity: each age's F for the whole year, over mean F. The line is the posterior "
        "median, with its 50% and 90% intervals."
    )
    caption += " It also moves with each season's share of F." * (len(stock.fishing.seasons) > 1)
    return Figure(
        "selectivity", "result", caption, plot, 0.8 + 1.4 * math.ceil(len(ages) / columns)
    )


def _recruitment_figure(trajectories: pd.DataFrame, draws: xr.Dataset, stock: Stock) -> Figure:
    labels, has_curve = trajectory_labels(stock), stock.options.recruitment != "mean"
    lag = stock.lag if has_curve else int(stock.grid.ages[0])
    by_year = trajectories.set_index(["quantity", "year"])
    parents = by_year.loc["ssb", "median"].rename(lambda year: year + lag)
    pairs = by_year.loc["recruitment"].assign(x=parents).dropna(subset="x").reset_index()
    grid = np.linspace(0, 1.05 * parents.max(), 100)
    values = flat_values(draws[[name for name in CURVES[stock.options.recruitment] if name]])
    curve = describe(median_recruitment(stock, values, grid[:, None]).T).assign(x=grid)

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(curve, p9.aes("x", "median", ymin="q5", ymax="q95"))
            + p9.geom_ribbon(fill=BLUE, alpha=0.2)
            + p9.geom_line(color=BLUE)
            + p9.geom_linerange(data=pairs, color=GREY, size=0.3)
            + p9.geom_point(p9.aes(fill="year"), pairs, size=2, stroke=0.2)
            + p9.scale_fill_continuous(breaks=few_breaks, labels=lambda x: [f"{y:g}" for y in x])
            + p9.scale_x_continuous(labels=numbers)
            + from_zero()
            + p9.labs(x=labels["ssb"], y=labels["recruitment"], fill="Year of recruitment")
        )

    when = "the same year" if lag == 0 else "the year before" if lag == 1 else f"{lag} years before"
    caption = (
        f"Recruits against the spawning stock of {when}: posterior medians, with the recruits' 90% "
        "intervals. Blue is the curve of median recruitment, with its 90% interval."
    )
    return Figure("stock_recruitment", "result", caption, plot, 4.2)


def _predation_figure(trajectories: pd.DataFrame, stock: Stock) -> Figure:
    eaten = trajectories[trajectories["quantity"] == "eaten"].assign(what="Eaten by predators")
    caught = pd.DataFrame({"year": stock.years, "median": stock.catches.total, "what": "Catch"})
    colours = {"Catch": RED, "Eaten by predators": COLOURS[2]}

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(pd.concat([eaten, caught]), p9.aes("year", "median"))
            + p9.geom_ribbon(p9.aes(ymin="q5", ymax="q95"), eaten, fill=COLOURS[2], alpha=0.2)
            + p9.geom_line(p9.aes(color="what"))
            + p9.scale_color_manual(values=colours)
            + p9.scale_x_continuous(breaks=years)
            + from_zero()
            + p9.labs(x="Year", y=f"Removed ({stock.config.units.biomass} a year)", color="")
        )

    caption = (
        "The reported catch, beside what predators ate: the posterior median and its 90% interval. "
        "Predation mortality is taken as known."
    )
    return Figure("predation", "result", caption, plot, 3.4)
