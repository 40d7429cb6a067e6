"""The paper's Figs. 1 to 3, and figures for its open questions, from a run's saved tables."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib import colormaps
from matplotlib.colors import to_hex

from sandlance.figures.base import Figure
from sandlance.figures.panels import panel_plot
from sandlance.figures.style import BLUE, COLOURS, RED, in_order
from sandlance.results.run import Run

_NOISE = "σ_R"


def figures(run: Run) -> Iterator[Figure]:
    curves = run.table("rule_curves").query("rule == 'constant rate'")
    yield _series(run.table("series"))
    yield _curves(curves)
    yield _against_noise(run.summary)
    if "rules.csv" in run.info["files"]:
        yield _rules(run.table("rules"))
    yield _tails(curves)


def _series(series: pd.DataFrame) -> Figure:
    data = _panels(series, {"prey": "(a) Prey biomass", "predator": "(b) Predator numbers"})
    data["fishing"] = "F = " + data["F"].map("{:g}".format)

    def plot() -> p9.ggplot:
        return (
            panel_plot(data, p9.aes("year", "value", color="fishing"), 2, "fixed")
            + p9.geom_line()
            + p9.scale_y_continuous(limits=(0, None))
            + p9.scale_color_manual(values=[BLUE, RED])
            + p9.labs(x="Year", y="", color="")
        )

    caption = (
        f"After the paper's Fig. 1: prey and predators with and without fishing, at {_NOISE} = "
        f"{series['sigma_R'].iloc[0]:g}. The first years are left out while the populations settle."
    )
    return Figure("series", "trajectory", caption, plot, 3.0)


def _curves(curves: pd.DataFrame) -> Figure:
    unfished = curves.groupby("sigma_R").transform("first")
    relative = {name: curves[name] / unfished[name] for name in ("prey", "predator")}
    titles = {"catch": "(a) Mean catch", "predator": "(b) Predators, over unfished"}
    data = _panels(curves.assign(**relative), titles)
    caption = (
        "After the paper's Fig. 2: the mean catch and the mean predators as fishing lowers "
        "the prey, at each noise level. Unfished means at the same noise level."
    )
    plot = partial(_by_noise, data, "prey", "Prey biomass, over unfished")
    return Figure("yield_curves", "result", caption, plot, 3.4)


def _against_noise(summary: pd.DataFrame) -> Figure:
    titles = {
        "prey_unfished": "(a) Unfished level, over that with no noise",
        "predator_unfished": "(a) Unfished level, over that with no noise",
        "prey_at_MSY": "(b) Prey at MSY, over unfished",
        "predator_at_MSY": "(c) Predators at MSY, over unfished",
        "predator_at_75": "(d) Predators at 75% prey, over unfished",
    }
    parts = summary["parameter"].str.extract(r"(\w+)\[(.*)\]")
    data = summary.assign(
        panel=parts[0].map(titles),
        sigma_R=parts[1].astype(float),
        population=parts[0].str.startswith("prey").map({True: "Prey", False: "Predator"}),
    ).dropna(subset=["panel", "median"])

    def plot() -> p9.ggplot:
        return (
            panel_plot(data, p9.aes("sigma_R", "median", color="population"), 2)
            + p9.geom_line()
            + p9.geom_linerange(p9.aes(ymin="q5", ymax="q95"))
            + p9.geom_point(size=1)
            + p9.scale_color_manual(values={"Prey": BLUE, "Predator": RED})
            + p9.labs(x=f"Recruitment noise, {_NOISE}", y="", color="")
        )

    caption = (
        "After the paper's Fig. 3: what noise changes. Bars are 90% intervals of Monte Carlo error."
    )
    return Figure("noise", "result", caption, plot, 4.6)


def _rules(rules: pd.DataFrame) -> Figure:
    titles = {
        "predator": "Mean predators",
        "predator_q5": "5th percentile of predators",
        "closed_years": "Share of years with no catch",
        "catch_cv": "CV of the catch",
    }
    sigma = rules["sigma_R"].max()
    data = _panels(rules[rules["sigma_R"] == sigma], titles)
    data = data.assign(
        rule=in_order(data["rule"]), share=in_order(data["share_of_MSY"].map("{:.0%}".format))
    )

    def plot() -> p9.ggplot:
        return (
            panel_plot(data.dropna(subset="value"), p9.aes("share", "value", fill="rule"), 2)
            + p9.geom_col(position=p9.position_dodge(preserve="single"), width=0.75)
            + p9.scale_fill_manual(values=COLOURS)
            + p9.labs(x="Mean catch, as a share of MSY at a constant rate", y="", fill="")
        )

    caption = (
        f"Three harvest rules at the same mean catch, at {_NOISE} = {sigma:g}: what each leaves to "
        "the predators (above), and what it costs the fishery (below)."
    )
    return Figure("rules", "result", caption, plot, 4.4)


def _tails(curves: pd.DataFrame) -> Figure:
    titles = {
        "prey_q5": "5th percentile of prey",
        "predator_q5": "5th percentile of predators",
        "prey_below": "Share of years with prey below the threshold",
        "predator_below": "Share of years with predators below it",
    }
    data = _panels(curves, titles)
    caption = "The bad years under a constant fishing rate, at each noise level."
    plot = partial(_by_noise, data, "setting", "Fishing rate, F")
    return Figure("bad_years", "result", caption, plot, 4.6)


def _by_noise(data: pd.DataFrame, x: str, axis: str) -> p9.ggplot:
    data = data.assign(noise=in_order(data["sigma_R"].map("{:g}".format)))
    shades = colormaps["viridis"](np.linspace(0, 0.85, data["noise"].nunique()))
    return (
        panel_plot(data, p9.aes(x, "value", color="noise"), 2)
        + p9.geom_path()
        + p9.scale_color_manual(values=[to_hex(colour) for colour in shades])
        + p9.guides(color=p9.guide_legend(ncol=min(data["noise"].nunique(), 8)))
        + p9.labs(x=axis, y="", color=_NOISE)
    )


def _panels(table: pd.DataFrame, titles: Mapping[str, str]) -> pd.DataFrame:
    """A copy of the table for each titled column, with that column as `value`."""
    parts = [table.assign(panel=title, value=table[column]) for column, title in titles.items()]
    data = pd.concat(parts, ignore_index=True)
    return data.assign(panel=in_order(data["panel"]))
