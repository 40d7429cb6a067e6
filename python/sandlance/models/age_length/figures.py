"""The paper's Figs. 1 to 6, and the curves of growth and selectivity."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import density_figure, few_breaks
from sandlance.figures.panels import from_zero, in_panels, year_plot
from sandlance.figures.style import BLUE, COLOURS, GREY, RED, in_order, years
from sandlance.models.age_length.data import Design
from sandlance.models.series import known_variance
from sandlance.results.run import Run

_AREAS = {"inside": "Inside the fished area", "outside": "Outside it"}
_STOCK = {
    "calves": "Recruitment (calves)",
    "mature": "Mature whales, both areas",
    "harvestable": "Harvestable whales, inside",
    "whaling_mortality": "Whaling mortality (catch / harvestable)",
}


def fit_figures(run: Run, design: Design, priors: Mapping[str, Prior]) -> Iterator[Figure]:
    cells, lines = _read(run, "compositions")
    cells["step"] = cells["year"].astype(str) + " " + cells["season"]
    lengths, aged = (cells[cells["kind"] == kind] for kind in ("lengths", "age_lengths"))
    if len(lengths):
        yield _length_fits(lengths, lines)
        yield _length_residuals(lengths)
    if len(aged):
        yield _age_length_fits(aged, design, lines)
    yield _surveys(run, design)
    yield _stock(run)
    if design.options.migration == "prey":
        yield _prey(run, design)
    yield _growth(run)
    yield _selectivity(run, design)
    if "posterior.nc" in run.info["files"]:
        draws = run.posterior["posterior"].to_dataset()[list(priors)]
        yield replace(
            density_figure("priors", draws, priors, what="the parameters"), also="posteriors"
        )


def forward_figures(run: Run, design: Design) -> Iterator[Figure]:
    yield _stock(run)
    yield _growth(run)
    yield _selectivity(run, design)


def _read(run: Run, name: str) -> tuple[pd.DataFrame, str]:
    """A table with the columns `value`, `low` and `high`, and a sentence on what they are."""
    table = run.table(name)
    if "median" in table:
        renamed = table.rename(columns={"median": "value", "q2.5": "low", "q97.5": "high"})
        return renamed, "Lines are posterior medians, and bands 95% intervals."
    fitted = "best_fit" in table
    table = table.rename(columns={"best_fit": "value"})
    words = "the best fit, which has no uncertainty" if fitted else "the true values"
    return table.assign(low=table["value"], high=table["value"]), f"Lines are {words}."


def _line_and_band() -> list[Any]:
    return [
        p9.geom_ribbon(p9.aes(ymin="low", ymax="high"), fill=BLUE, alpha=0.2),
        p9.geom_line(color=BLUE),
    ]


def _shares_plot(cells: pd.DataFrame, point_size: float) -> p9.ggplot:
    """The fitted and the observed shares by length, with no panels yet."""
    return (
        p9.ggplot(cells, p9.aes("length", "value"))
        + _line_and_band()
        + p9.geom_point(p9.aes(y="observed"), size=point_size)
        + p9.scale_x_continuous(breaks=_length_breaks)
        + p9.labs(x="Length", y="Share of the sample")
    )


def _length_fits(cells: pd.DataFrame, lines: str) -> Figure:
    size = cells.groupby("step")["count"].transform("sum").round().astype(int).astype(str)
    data = cells.assign(panel=in_order(cells["step"] + " (" + size + ")"))
    panels = data["panel"].nunique()

    def plot() -> p9.ggplot:
        return _shares_plot(data, 0.5) + p9.facet_wrap("panel", ncol=min(panels, 5))

    caption = (
        "Length distributions of the catch by year and season, with each sample's size (the "
        f"paper's Fig. 1). Points are the data. {lines}"
    )
    return Figure("length_fits", "fit", caption, plot, max(2.5, 0.7 + 1.05 * math.ceil(panels / 5)))


def _length_residuals(cells: pd.DataFrame) -> Figure:
    data = cells.assign(residual=cells["observed"] - cells["value"])
    width = 0.7 * (cells["length"].iloc[1] - cells["length"].iloc[0])

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("length", "residual", group="length"))
            + p9.geom_hline(yintercept=0, color=GREY)
            + p9.geom_boxplot(width=width, position="identity", color=BLUE, outlier_size=0.6)
            + p9.labs(x="Length", y="Observed less fitted share")
        )

    caption = (
        "Residuals of the length distributions, by length group (the paper's Fig. 2). A box above "
        "zero marks whales that are caught more often than the model expects."
    )
    return Figure("length_residuals", "fit", caption, plot, 3.2)


def _age_length_fits(cells: pd.DataFrame, design: Design, lines: str) -> Figure:
    labels = design.grid.age_labels
    data = cells.assign(
        step=in_order(cells["step"].str.replace(" ", "\n")),
        group=in_order(f"Age {labels[i]}" for i in design.grid.age_group(cells["age"].to_numpy())),
    )

    def plot() -> p9.ggplot:
        return _shares_plot(data, 0.4) + p9.facet_grid("step", "group")

    caption = (
        "Age-length distributions of the catch: a row for each sample, and a column for each age "
        f"group (the paper's Fig. 3). Points are the data. {lines}"
    )
    return Figure("age_length_fits", "fit", caption, plot, 1.2 + 0.8 * data["step"].nunique())


def _surveys(run: Run, design: Design) -> Figure:
    table, lines = _read(run, "trajectories")
    data = table.assign(area=table["quantity"].str.removeprefix("abundance_").map(_AREAS))
    surveys = design.surveys
    reach = np.exp(1.96 * np.sqrt(known_variance(surveys["cv"])))
    points = surveys.assign(
        area=surveys["area"].map(_AREAS),
        low=surveys["value"] / reach,
        high=surveys["value"] * reach,
    )

    def plot() -> p9.ggplot:
        return (
            year_plot(data.dropna(subset="area"), "value", "Whales aged 1 and over", 1, by="area")
            + _line_and_band()
            + p9.geom_pointrange(p9.aes(ymin="low", ymax="high"), points, size=0.4)
            + from_zero()
        )

    caption = (
        "Abundance in each area after the spring migration (the paper's Fig. 4). Points are the "
        f"surveys, with the 95% intervals of their CVs. {lines}"
    )
    return Figure("abundance", "fit", caption, plot, 4.5, also="index_fit")


def _stock(run: Run) -> Figure:
    table, lines = _read(run, "trajectories")
    table = table[table.groupby("quantity")["high"].transform("max") > 0]  # as with no catches
    data = in_panels(table, "quantity", _STOCK)

    def plot() -> p9.ggplot:
        return year_plot(data, "value", "", 2) + _line_and_band() + from_zero()

    caption = (
        "Recruitment, mature and harvestable numbers in spring, and whaling mortality (the paper's "
        f"Fig. 5). {lines}"
    )
    return Figure("stock", "trajectory", caption, plot, 4.5, also="trajectories")


def _prey(run: Run, design: Design) -> Figure:
    given = run.table("inputs/prey").set_index("year")["value"].reindex(design.years)
    data = pd.DataFrame({"year": design.years, "value": design.prey * given.max()})
    assumed = given.isna().to_numpy()

    def plot() -> p9.ggplot:
        return (
            p9.ggplot(data, p9.aes("year", "value"))
            + p9.geom_line(color=GREY)
            + p9.geom_point(data=data[~assumed], size=1.2)
            + p9.geom_point(data=data[assumed], color=RED, fill="white", size=1.2)
            + p9.scale_x_continuous(breaks=years)
            + from_zero()
            + p9.labs(x="Year", y="Prey index")
        )

    caption = "The prey index that drives the spring migration (the paper's Fig. 6)."
    gaps = " Open points are years with no index, where its mean is assumed."
    return Figure("prey", "data", caption + gaps * bool(assumed.any()), plot, 2.8)


def _curves(data: pd.DataFrame, x: str) -> p9.ggplot:
    """A line and a band for each value of the column `curve`."""
    colours = COLOURS * data["curve"].nunique()
    return (
        p9.ggplot(data, p9.aes(x, "value"))
        + p9.geom_ribbon(p9.aes(ymin="low", ymax="high", fill="curve"), alpha=0.2)
        + p9.geom_line(p9.aes(color="curve"))
        + p9.scale_color_manual(values=list(colours), name=" ")
        + p9.scale_fill_manual(values=list(colours), name=" ")
    )


def _growth(run: Run) -> Figure:
    table, lines = _read(run, "growth")
    data = table.assign(curve=in_order("In the " + table["whales"]))
    caption = f"Mean length at age, in the stock and under the last year's selectivity. {lines}"
    whales = pd.DataFrame({"age": [], "length": []})
    if run.info["kind"] == "fit" and "inputs/individuals.csv" in run.info["files"]:
        whales = run.table("inputs/individuals").reindex(columns=["age", "length"]).dropna()
        caption += " Points are the aged whales." * (len(whales) > 0)

    def plot() -> p9.ggplot:
        return (
            _curves(data, "age")
            + p9.geom_point(p9.aes("age // 1", "length"), whales, size=0.7, alpha=0.5)
            + p9.labs(x="Age (whole years)", y="Length")
        )

    return Figure("growth", "result", caption, plot, 3.8)


def _selectivity(run: Run, design: Design) -> Figure:
    table, lines = _read(run, "selectivity")
    by_age = design.periods("age")
    parts = [table.assign(x=table["length"], panel="Length")[~table["period"].isin(by_age)]]
    if by_age:
        table, _ = _read(run, "age_selectivity")
        parts.append(table.assign(x=table["age"], panel="Age"))
    data = pd.concat([part for part in parts if len(part)], ignore_index=True)
    names = {year: f"From {year} ({shape})" for year, shape in design.curves.items()}
    data["curve"] = in_order(data["period"].map(names))
    panels = list(data["panel"].unique())

    def plot() -> p9.ggplot:
        facets = p9.facet_wrap("panel", scales="free_x") if len(panels) > 1 else []
        return _curves(data, "x") + facets + p9.labs(x=" or ".join(sorted(panels)), y="Selectivity")

    return Figure("selectivity", "result", f"The fleet's selectivity. {lines}", plot, 3.4)


def _length_breaks(limits: tuple[float, float]) -> list[float]:
    """Two round lengths, clear of the edges of a narrow panel."""
    margin = 0.15 * (limits[1] - limits[0])
    inner = few_breaks((limits[0] + margin, limits[1] - margin))
    return [inner[0], inner[-1]]
