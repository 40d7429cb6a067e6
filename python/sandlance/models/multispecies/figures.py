"""Figures of a forward run or a fit, from its saved tables."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib.colors import to_hex, to_rgb

from sandlance.figures.base import Figure
from sandlance.figures.panels import panel_plot, panel_rows, year_plot
from sandlance.figures.style import BLUE, COLOURS, GREY, RED, in_order, numbers
from sandlance.results.run import Run


def figures(run: Run) -> Iterator[Figure]:
    last = int(run.table("inputs/recruits")["year"].max())
    yield _consumption(_assessed(run.table("consumption"), last))
    if "diet_comparison.csv" in run.info["files"]:
        yield _diets(run.table("diet_comparison"))
    if run.info["kind"] == "fit":
        yield _preferences(run.table("preferences"))
    yield _natural_death(_assessed(run.table("mortality"), last))
    scenarios = run.table("scenarios")
    if scenarios["scenario"].nunique() > 1:
        yield _scenarios(scenarios, last)


def _consumption(table: pd.DataFrame) -> Figure:
    table = table.assign(month=_month(table["month"]), predator=table["predator"].astype(str))
    by = ["predator", "month", "group"]
    data = table.groupby(by, observed=True, as_index=False)["tonnes"].mean()

    def plot() -> p9.ggplot:
        return (
            panel_plot(data, p9.aes("month", "tonnes", fill="group"), 3, "fixed", by="predator")
            + p9.geom_col()
            + p9.scale_y_continuous(labels=numbers)
            + p9.scale_fill_manual(values=_palette(data["group"].nunique()))
            + p9.guides(fill=p9.guide_legend(ncol=4))
            + p9.labs(x="", y="Tonnes eaten in the month", fill="")
        )

    caption = (
        "What each predator eats in each month, by prey and age: the mean of the assessed years."
    )
    return Figure(
        "consumption", "result", caption, plot, 1.4 + 2.2 * panel_rows(data["predator"], 3)
    )


def _diets(table: pd.DataFrame) -> Figure:
    values = [name for name in table.columns if name.startswith("expected")]
    data, height = _by_class(table)
    means = data.groupby(["predator", "prey"], observed=True, as_index=False)[values].mean()

    def plot() -> p9.ggplot:
        drawn = _class_plot(means, "expected", "Share of the diet, by weight")
        drawn += p9.geom_col(fill=BLUE, alpha=0.35)
        if "expected_q5" in means:
            interval = p9.aes(ymin="expected_q5", ymax="expected_q95")
            drawn += p9.geom_linerange(interval, color=BLUE, size=1)
        beside = p9.position_nudge(x=0.22)
        return drawn + p9.geom_point(
            p9.aes(y="observed"), data, fill="white", size=1.5, stroke=0.4, position=beside
        )

    caption = "Diets. Each circle is one sample, and each bar the model's mean over those samples"
    caption += ", with its 90% interval." if "expected_q5" in means else "."
    return Figure("diets", "fit", caption, plot, height)


def _preferences(table: pd.DataFrame) -> Figure:
    data, height = _by_class(table)
    given = data.dropna(subset="given")

    def plot() -> p9.ggplot:
        crosses = p9.geom_point(p9.aes(y="given"), given, shape="x", color=RED, size=2.5)
        return (
            _class_plot(data, "median", "Preference (each predator's sum to one)")
            + p9.geom_linerange(p9.aes(ymin="q5", ymax="q95"), color=BLUE)
            + p9.geom_point(color=BLUE)
            + (crosses if len(given) else [])
            + p9.scale_y_log10(labels=numbers)
        )

    caption = "Estimated prey preferences: medians and 90% intervals."
    if len(given):
        caption += " Crosses are the values in the table of preferences, on the same scale."
    return Figure("preferences", "result", caption, plot, height)


def _by_class(table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """A table by predator and class of prey, as `_class_plot` takes it, and that plot's height."""
    prey, predator = in_order(table["prey_class"].astype(str)), table["predator"].astype(str)
    height = 0.8 + (0.5 + 0.28 * len(prey.categories)) * panel_rows(predator, 3)
    return table.assign(prey=prey, predator=predator), height


def _class_plot(data: pd.DataFrame, value: str, axis: str) -> p9.ggplot:
    """An empty plot with a panel for each predator, and a row for each class of prey."""
    return (
        panel_plot(data, p9.aes("prey", value), 3, "fixed", by="predator")
        + p9.scale_x_discrete(limits=list(data["prey"].cat.categories)[::-1])
        + p9.coord_flip()
        + p9.labs(x="", y=axis)
    )


def _natural_death(table: pd.DataFrame) -> Figure:
    data = table.assign(
        year=table["year"] + (table["month"] - 0.5) / 12, deaths=table["eaten"] + table["residual"]
    )
    flagged = data[data["flagged"] >= 0.5]

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "eaten", "Natural deaths in the month (millions)", 2, by="group")
            + p9.geom_col(p9.aes(y="deaths"), fill="#CCCCCC", width=1 / 12, position="identity")
            + p9.geom_col(fill=BLUE, width=1 / 12, position="identity")
            + (p9.geom_point(data=flagged, color=RED, size=0.9) if len(flagged) else [])
            + p9.scale_y_continuous(labels=numbers)
        )

    caption = (
        "Natural deaths by month, split into those eaten by the predators (blue) and the residual "
        "(grey). A red dot marks a month in which predators eat more than natural death allows."
    )
    return Figure(
        "natural_death", "result", caption, plot, 0.7 + 1.5 * panel_rows(data["group"], 2)
    )


def _scenarios(table: pd.DataFrame, last: int) -> Figure:
    data = table[
        (table["scenario"] != "base")
        & (table["year"] >= last)
        & table["quantity"].isin(["biomass", "yield"])
    ]
    data = data.assign(
        panel=in_order(data["species"].astype(str) + " " + data["quantity"]),
        scenario=in_order(data["scenario"].astype(str)),
    )
    colours = _palette(data["scenario"].nunique())
    one_year = data["year"].nunique() == 1

    def plot() -> p9.ggplot:
        drawn = year_plot(data, "change", "Change from the base case", 2)
        drawn += p9.geom_hline(yintercept=0, color=GREY)
        if "change_q5" in data:
            band = p9.aes(ymin="change_q5", ymax="change_q95", fill="scenario")
            drawn = drawn + p9.geom_ribbon(band, alpha=0.18) + p9.scale_fill_manual(values=colours)
        return (
            drawn
            + (p9.geom_point if one_year else p9.geom_line)(p9.aes(color="scenario"))
            + p9.scale_y_continuous(labels=lambda shares: [f"{100 * x:.3g}%" for x in shares])
            + p9.scale_color_manual(values=colours)
            + p9.labs(color="", fill="")
        )

    caption = "How each scenario changes the mean biomass of each fish and the yield of its fishery"
    caption += ": medians and 90% intervals." if "change_q5" in data else "."
    return Figure(
        "scenarios", "projection", caption, plot, 1.2 + 1.7 * panel_rows(data["panel"], 2)
    )


def _assessed(table: pd.DataFrame, last: int) -> pd.DataFrame:
    """The base case's rows for the assessed years, with prey and age as `group`: the fish first."""
    table = table[(table["scenario"] == "base") & (table["year"] <= last)]
    ages = table["age"].map(lambda age: "" if pd.isna(age) else f" age {age:.0f}")
    table = table.assign(group=table["prey"].astype(str) + ages, constant=table["age"].isna())
    order = table.sort_values(["constant", "prey", "age"])["group"].unique()
    return table.assign(group=pd.Categorical(table["group"], categories=order))


def _month(month: pd.Series) -> pd.Categorical:
    names = np.array(calendar.month_abbr)
    return pd.Categorical(names[month], categories=names[np.unique(month)])


def _palette(count: int) -> list[str]:
    """The shared colours, then ever paler ones."""
    rounds, colours = np.divmod(np.arange(count), len(COLOURS))
    return [
        to_hex(1 - (1 - np.array(to_rgb(COLOURS[c]))) * 0.35**r)
        for r, c in zip(rounds, colours, strict=True)
    ]
