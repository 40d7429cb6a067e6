"""Figs. 1 to 8 of the paper, for any stock, and those of its predators."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import (
    density_figure,
    few_breaks,
    fit_figure,
    residual_figure,
    smoothed_density,
    trajectory_figure,
)
from sandlance.figures.panels import from_zero, panel_plot
from sandlance.figures.style import BLUE, COLOURS, RED, in_order, numbers
from sandlance.models.delay_difference.ages import AGE_CLASSES, age_classes
from sandlance.models.delay_difference.biology import PARAMETERS, Biology, paper_scenarios
from sandlance.models.delay_difference.config import Predation, Units
from sandlance.models.delay_difference.data import Stock
from sandlance.models.delay_difference.priors import BY_PREDATOR
from sandlance.models.delay_difference.results import trajectory_labels
from sandlance.results.run import Run
from sandlance.results.summary import quantile_table
from sandlance.tables.spec import Table

_BIOLOGY = (*PARAMETERS, "K_J", "f", "start_adult", "start_juvenile")


def fit_figures(
    run: Run, stock: Stock, priors: Mapping[str, Prior], parameters: list[str]
) -> Iterator[Figure]:
    shared = [name for name in parameters if name not in BY_PREDATOR]
    yield from _stock_figures(run, priors, shared, stock.units)
    if stock.predators:
        yield from _predator_figures(run, priors, stock.units)
    yield _msy_figure(run, stock.units)
    if not stock.predators:
        yield _capacity_figure(run, stock.predation)


def _stock_figures(
    run: Run, priors: Mapping[str, Prior], parameters: list[str], units: Units
) -> Iterator[Figure]:
    """Figs. 1 to 6, and the residuals."""
    fits, draws = run.table("fits"), run.posterior["posterior"].to_dataset()
    of = dict(list(fits.groupby("table")))
    yield fit_figure(
        "index_fit", of["indices"], what="the abundance indices", axis="Index (units of the series)"
    )
    if "age_shares" in draws:
        yield _age_figure(run)
    elif "ages" in of:
        axis = "Ratio of numbers (log scale)"
        yield fit_figure("age_fit", of["ages"], what="the ages in the catch", axis=axis, log=True)
    axis = f"Catch ({units.biomass}, log scale)"
    yield fit_figure("catch_fit", of["catch"], what="the catches above zero", axis=axis, log=True)
    yield residual_figure(fits)

    scalars = [name for name in parameters if "year" not in draws[name].dims]
    priors = {f"{k}_typical" if f"{k}_typical" in draws else k: v for k, v in priors.items()}
    named = dict.fromkeys(("K_A", "K_J"), units.numbers)
    named |= dict.fromkeys(("w0", "w1", "alpha"), units.weight)
    for name, what, chosen in (
        ("biology_densities", "the biological parameters", [k for k in scalars if k in _BIOLOGY]),
        ("fishery_densities", "the other parameters", [k for k in scalars if k not in _BIOLOGY]),
    ):
        yield density_figure(name, draws[chosen], priors, what=what, units=named)
    yield trajectory_figure(
        "trajectories", run.trajectories, trajectory_labels(units), what="Biomass and fishing rates"
    )


def _msy_figure(run: Run, units: Units) -> Figure:
    """Fig. 7."""
    draws, curves = run.posterior["posterior"], []
    panels = {"F_MSY": "F_MSY (share caught a year)", "MSY": f"MSY ({units.biomass} a year)"}
    for name, panel in panels.items():
        for scenario in draws["scenario"].to_numpy():
            values = draws[name].sel(scenario=scenario).to_numpy()
            x, density = smoothed_density(values[values > 0])
            density *= np.mean(values > 0)
            curves.append(
                pd.DataFrame({"panel": panel, "scenario": scenario, "x": x, "y": density})
            )
    data = pd.concat(curves, ignore_index=True)
    data["scenario"] = in_order(data["scenario"])

    def plot() -> p9.ggplot:
        return (
            panel_plot(data, p9.aes("x", "y", color="scenario", linetype="scenario"), 2, "free")
            + p9.geom_line(size=0.8)
            + p9.scale_x_continuous(labels=numbers, limits=(0, None))
            + p9.scale_y_continuous(breaks=[])
            + p9.scale_color_manual(values=COLOURS * 3)
            + p9.labs(x="Value", y="Density", color="Scenario", linetype="Scenario")
        )

    caption = "Posterior densities of F_MSY and MSY under each predator scenario."
    if not (draws["MSY"] > 0).all():
        caption += " Draws with no yield or no equilibrium are not drawn, and lower their curve."
    return Figure("msy", "result", caption, plot, 3.2)


def _capacity_figure(run: Run, predation: Predation | None) -> Figure:
    """Fig. 8, at the posterior medians. With no [predation], N_reference is the paper's 0.3 K_A."""
    draws = run.posterior["posterior"].to_dataset()
    biology = Biology.of({name: draws[name].median() for name in PARAMETERS})
    share = 0.3
    if predation is not None:
        share = float((draws["adult_numbers"].sel(year=predation.year) / draws["K_A"]).median())
    R = np.linspace(0, 0.8 * (1 - biology.S_A), 41)
    data = pd.concat(
        pd.DataFrame({"R": R, "scenario": name, "K": each.equilibrium(0, 0).adults / biology.K_A})
        for name, each in paper_scenarios(biology, R, share * biology.K_A).items()
    )
    data["scenario"] = in_order(data["scenario"])

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("R", "K", color="scenario", linetype="scenario"))
            + p9.geom_line(size=0.8)
            + p9.scale_color_manual(values=COLOURS)
            + p9.labs(
                x="R (share of the adults that predators ate in the reference year)",
                y="Unfished adults (multiple of K_A)",
                color="Scenario",
                linetype="Scenario",
            )
        )

    caption = (
        "Carrying capacity once predators are removed, against how much they ate. Parameters are "
        f"at their posterior medians, and the reference abundance is {share:.2f} K_A."
    )
    return Figure("carrying_capacity", "result", caption, plot, 3.4)


def _age_figure(run: Run) -> Figure:
    """Fig. 2."""
    ages = run.table("inputs/ages").astype({"age": str})
    counts = age_classes(Table(ages, "ages"), AGE_CLASSES)
    observed = counts.div(counts.sum(axis=1), axis=0).stack()
    data = quantile_table(run.posterior["posterior"].to_dataset()["age_shares"])
    data = data.rename(columns={"q2.5": "low", "q97.5": "high"})
    data["observed"] = [observed[key] for key in data[["survey_year", "age"]].itertuples(False)]
    panels = data["survey_year"].nunique()
    columns = 4 if panels <= 16 else 8

    def plot() -> p9.ggplot:
        return (
            panel_plot(data, p9.aes("age"), columns, "fixed", by="survey_year")
            + p9.geom_col(p9.aes(y="observed"), fill=BLUE, alpha=0.35, width=0.7)
            + p9.geom_pointrange(
                p9.aes(y="median", ymin="low", ymax="high"), color=RED, shape="^", size=0.4
            )
            + p9.labs(x="Age (years)", y="Share of the fish sampled")
        )

    caption = (
        "Fit to the age composition. Bars are the data. Triangles are the posterior medians, with "
        "95% intervals."
    )
    return Figure("age_fit", "fit", caption, plot, 1.2 + 1.2 * math.ceil(panels / columns))


def _predator_figures(run: Run, priors: Mapping[str, Prior], units: Units) -> Iterator[Figure]:
    """The figures that a fit with predators adds."""
    fits = run.table("fits")
    axis = f"Consumption ({units.biomass} a year)"
    yield fit_figure(
        "consumption_fit", fits[fits["table"] == "consumption"], what="the consumption", axis=axis
    )
    if estimated := [k for k in BY_PREDATOR if k in priors and not priors[k].is_fixed]:
        draws = run.posterior["posterior"].to_dataset()[estimated]
        yield density_figure("predator_densities", draws, priors, what="the predators' parameters")
    panels = {"consumption": axis, "eaten_share": "Share eaten of the adults left by the fishery"}
    yield trajectory_figure("predation", run.trajectories, panels, what="All predators together")
    yield _response_figure(run, units)


def _response_figure(run: Run, units: Units) -> Figure:
    curves = run.table("response").rename(columns={"q2.5": "low", "q97.5": "high"})
    biomass = run.trajectories.query("quantity == 'adult_biomass'").set_index("year")["median"]
    points = run.table("meals").assign(adult_biomass=lambda rows: rows["year"].map(biomass))
    panels = curves["predator"].nunique()
    columns = min(panels, 3)

    def plot() -> p9.ggplot:
        return (
            panel_plot(curves, p9.aes("adult_biomass", "median"), columns, by="predator")
            + p9.geom_ribbon(p9.aes(ymin="low", ymax="high"), fill=BLUE, alpha=0.25)
            + p9.geom_line(color=BLUE)
            + p9.geom_point(p9.aes(y="per_predator"), points, fill="white", size=1.5, stroke=0.4)
            + p9.scale_x_continuous(labels=numbers, breaks=few_breaks if columns > 2 else True)
            + from_zero()
            + p9.labs(
                x=f"Adult biomass ({units.biomass})",
                y=f"Consumption ({units.biomass} a year\nfor each unit of abundance)",
            )
            + p9.theme(plot_margin_right=0.04)
        )

    caption = (
        "The fitted functional response, with its 95% interval. Circles are the observed "
        "consumption over abundance, at that year's median adult biomass."
    )
    return Figure("response", "result", caption, plot, 1.2 + 2 * math.ceil(panels / columns))
