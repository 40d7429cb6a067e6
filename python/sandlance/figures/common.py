"""Figures that any fitted model can use: fits, residuals, densities and trajectories."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotnine as p9
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.figures.base import Figure, Topic
from sandlance.figures.panels import from_zero, in_panels, median_with_bands, panel_plot, year_plot
from sandlance.figures.style import BLUE, GREY, RED, in_order, numbers
from sandlance.results.summary import elements


def fit_figure(name: str, fits: pd.DataFrame, *, what: str, axis: str, log: bool = False) -> Figure:
    """Rows of fits.csv, with a panel for each series."""
    columns, height = _grid(fits["series"].nunique())
    data = fits.assign(series=in_order(fits["series"]))
    alone = data.groupby("series", observed=True)["year"].transform("size") == 1
    wide = p9.aes(ymin="predicted_low", ymax="predicted_high")
    narrow = p9.aes(ymin="fitted_low", ymax="fitted_high")

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "fitted", axis, columns, "free", by="series")
            + p9.geom_ribbon(wide, data[~alone], fill=BLUE, alpha=0.13)
            + p9.geom_ribbon(narrow, data[~alone], fill=BLUE, alpha=0.25)
            + p9.geom_line(data=data[~alone], color=BLUE)
            + p9.geom_linerange(wide, data[alone], color=BLUE, alpha=0.2, size=3)
            + p9.geom_pointrange(narrow, data[alone], color=BLUE, shape="_")
            + p9.geom_point(p9.aes(y="observed"), fill="white", size=1.5, stroke=0.4)
            + (p9.scale_y_log10 if log else p9.scale_y_continuous)(labels=numbers)
        )

    caption = (
        f"Fit to {what}. Circles are the data. The line is the posterior median, the dark band its "
        "95% interval, and the light band the 95% interval for a new observation."
    )
    return Figure(name, "fit", caption, plot, height)


def residual_figure(fits: pd.DataFrame) -> Figure:
    """Standardised residuals of the rows of fits.csv."""
    columns, height = _grid(fits["series"].nunique(), row_height=1.5)
    names = fits["series"].where(
        (fits["table"] == "indices") | (fits["table"] == fits["series"]),
        fits["series"] + " " + fits["table"],
    )
    data = fits.assign(series=in_order(names))

    def plot() -> p9.ggplot:
        return (
            year_plot(
                data,
                "standardised",
                "Log residual (standard deviations)",
                columns,
                "free_x",
                by="series",
            )
            + p9.geom_hline(yintercept=[-2, 2], color=GREY, linetype="dotted")
            + p9.geom_linerange(p9.aes(ymin=0, ymax="standardised"), color=BLUE, size=0.4)
            + p9.geom_point(color=BLUE, size=0.7)
        )

    caption = (
        "Standardised log residuals. About 1 in 20 should lie beyond the dotted lines, and long "
        "runs of one sign suggest a change that the model misses."
    )
    return Figure("residuals", "fit", caption, plot, height)


def density_figure(
    name: str,
    draws: xr.Dataset,
    priors: Mapping[str, Prior],
    *,
    what: str,
    units: Mapping[str, str] | None = None,
    topic: Topic = "prior",
) -> Figure:
    """A panel for each element of `draws` that varies, with its prior where it has one."""
    curves = []
    for variable in map(str, draws.data_vars):
        for label, values in elements(draws[[variable]]):
            x, density = smoothed_density(values)
            panel = f"{label} ({units[variable]})" if units and variable in units else label
            shapes = {"Posterior": density}
            if (prior := priors.get(label, priors.get(variable))) and len(x):
                shapes["Prior"] = np.minimum(prior.density(x), 1.5 * density.max())
            curves += [
                pd.DataFrame({"panel": panel, "kind": kind, "x": x, "density": y})
                for kind, y in shapes.items()
            ]
    data = pd.concat(curves, ignore_index=True)
    data["panel"] = in_order(data["panel"])
    panels, posterior = data["panel"].nunique(), data[data["kind"] == "Posterior"]
    columns = 3 if panels <= 9 or data["panel"].str.len().max() > 24 else 4

    def plot() -> p9.ggplot:
        return (
            density_plot(data, columns, "Density")
            + p9.geom_area(data=posterior, fill=BLUE, alpha=0.25, position="identity")
            + p9.geom_line(p9.aes(color="kind", linetype="kind"))
            + p9.scale_color_manual(values={"Posterior": BLUE, "Prior": RED})
            + p9.scale_linetype_manual(values={"Posterior": "solid", "Prior": "dashed"})
            + p9.labs(color="", linetype="")
        )

    caption = (
        f"Posterior densities of {what}, with each prior dashed. Where the two curves are alike, "
        "the data have said little."
    )
    return Figure(name, topic, caption, plot, 1.0 + 1.3 * math.ceil(panels / columns))


def trajectory_figure(
    name: str, trajectories: pd.DataFrame, panels: Mapping[str, str], *, what: str
) -> Figure:
    """Rows of trajectories.csv. `panels` maps each quantity to a title that gives its units."""
    data = in_panels(trajectories, "quantity", panels)
    data = data.rename(columns={"q2.5": "low", "q97.5": "high"})
    columns, height = _grid(len(panels))

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "median", "", columns)
            + median_with_bands(BLUE, "low", "high", (0.15, 0.25))
            + from_zero()
        )

    caption = f"{what}: the posterior median, with its 50% and 95% intervals."
    return Figure(name, "trajectory", caption, plot, height)


def density_plot(curves: pd.DataFrame, columns: int, axis: str) -> p9.ggplot:
    """An empty plot of `density` against `x`, with a panel for each curve."""
    return (
        panel_plot(curves, p9.aes("x", "density"), columns, "free")
        + p9.scale_x_continuous(labels=numbers, breaks=few_breaks)
        + p9.scale_y_continuous(breaks=[])
        + p9.labs(x="Value", y=axis)
    )


def smoothed_density(draws: Floats, points: int = 128) -> tuple[Floats, Floats]:
    """A kernel density over the central 99% of the draws. Empty if they do not vary."""
    values = draws[np.isfinite(draws)]
    low, q25, q75, high = (
        np.quantile(values, [0.005, 0.25, 0.75, 0.995]) if len(values) else [0] * 4
    )
    if high - low <= 1e-9 * abs(high):
        return np.empty(0), np.empty(0)
    counts, edges = np.histogram(values, bins=points, range=(low, high))
    width = edges[1] - edges[0]
    bandwidth = max(0.9 * (q75 - q25) / 1.34 * len(values) ** -0.2, width)
    # Reflection at the ends keeps the height of a density that piles up against a bound.
    # SciPy's filter would do the same, but is slow to import.
    reach = round(4 * bandwidth / width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * width / bandwidth) ** 2)
    padded = np.pad(counts / (len(values) * width), reach, mode="symmetric")
    density = np.convolve(padded, kernel / kernel.sum(), mode="valid")
    return edges[:-1] + width / 2, density


def few_breaks(limits: tuple[float, float]) -> list[float]:
    """Two to four round axis breaks, for a narrow panel."""
    low, high = limits
    unit = 10.0 ** math.floor(math.log10(high - low))
    for step in (unit * multiple for multiple in (5, 2, 1, 0.5, 0.2)):
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        if len(multiples) >= 2:
            break
    return [i * step for i in multiples]


def _grid(panels: int, row_height: float = 1.9) -> tuple[int, float]:
    """Columns, and height in inches."""
    columns = 1 if panels <= 3 else 2 if panels <= 10 else 4
    rows = math.ceil(panels / columns)
    return columns, max(3.2, 0.7 + rows * (row_height if columns < 4 else 1.2))
