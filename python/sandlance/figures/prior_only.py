"""The figures of `fit --prior-only`. Priors can be very wide, so both allow for a log scale."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.arrays import Floats
from sandlance.figures.base import Figure
from sandlance.figures.common import density_plot, smoothed_density
from sandlance.figures.panels import median_with_bands, year_plot
from sandlance.figures.style import RED, in_order, numbers
from sandlance.results.run import Run
from sandlance.results.summary import elements

#: Values that span more than this factor are shown as their logarithms.
_WIDE = 100
_BANDS = ["q5", "q25", "median", "q75", "q95"]
_MOST_DENSITIES = 32


def prior_figures(run: Run) -> Iterator[Figure]:
    steady = dict(
        elements(run.posterior["posterior"].to_dataset().drop_dims("year", errors="ignore"))
    )
    varied = list(run.summary.dropna(subset="r_hat")["parameter"])
    names = [
        x for x in dict.fromkeys([*run.info["headline"], *varied]) if x in varied and x in steady
    ]
    if names:
        yield implied_densities({name: steady[name] for name in names[:_MOST_DENSITIES]})
    yield implied_trajectories(run.trajectories)


def implied_densities(quantities: Mapping[str, Floats]) -> Figure:
    curves = []
    for name, draws in quantities.items():
        values = draws[np.isfinite(draws)]
        low, high = np.quantile(values, [0.02, 0.98])
        if high > _WIDE * low > 0:
            name, values = f"log10 {name}", np.log10(values[values > 0])
        x, density = smoothed_density(values)
        curves.append(pd.DataFrame({"panel": name, "x": x, "density": density}))
    data = pd.concat(curves, ignore_index=True)
    data["panel"] = in_order(data["panel"])
    columns = 3 if len(curves) <= 12 else 4

    def plot() -> p9.ggplot:
        area = p9.geom_area(fill=RED, color=RED, alpha=0.2, position="identity")
        return density_plot(data, columns, "Density under the priors") + area

    caption = "Priors only: what the priors imply for the main results and the parameters."
    return Figure("priors", "prior", caption, plot, 1 + 1.15 * math.ceil(len(curves) / columns))


def implied_trajectories(trajectories: pd.DataFrame) -> Figure:
    parts = []
    for name, rows in trajectories.groupby("quantity", sort=False):
        if rows["q95"].max() > _WIDE * rows["median"].iloc[0] and rows["q5"].min() > 0:
            rows = rows.assign(quantity=f"log10 {name}", **np.log10(rows[_BANDS]))
        parts.append(rows)
    data = pd.concat(parts, ignore_index=True)
    data["quantity"] = in_order(data["quantity"])
    columns = min(len(parts), 2)

    def plot() -> p9.ggplot:
        return (
            year_plot(data, "median", "Under the priors", columns, by="quantity")
            + median_with_bands(RED, "q5", "q95", (0.12, 0.22))
            + p9.scale_y_continuous(labels=numbers)
        )

    caption = (
        "Priors only: the course of the stock that the priors imply, as a median with 50% and 90% "
        "intervals. The units are those of trajectories.csv."
    )
    height = max(3.2, 0.8 + 1.5 * math.ceil(len(parts) / columns))
    return Figure("trajectories", "trajectory", caption, plot, height)
