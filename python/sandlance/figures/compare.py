"""The figure that overlays two assessments."""

from collections.abc import Mapping

import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.panels import in_panels, panel_rows, year_plot
from sandlance.figures.style import BLUE, RED, in_order, numbers


def history_figure(rows: pd.DataFrame, titles: Mapping[str, str]) -> Figure:
    """Rows of two trajectories.csv, with the column `run`: first the old, and then the new."""
    data = in_panels(rows, "quantity", titles)
    data = data.assign(run=in_order(data["run"]))
    columns, colours = min(2, len(titles)), [RED, BLUE]
    bands = data.dropna(subset="q5") if "q5" in data else data[:0]

    def plot() -> p9.ggplot:
        band = p9.geom_ribbon(p9.aes(ymin="q5", ymax="q95", fill="run"), bands, alpha=0.18)
        return (
            year_plot(data, "median", "", columns)
            + ([band, p9.scale_fill_manual(colours, drop=False)] if len(bands) else [])
            + p9.geom_line(p9.aes(color="run", linetype="run"), size=0.6)
            + p9.scale_color_manual(colours)
            + p9.scale_linetype_manual(["dashed", "solid"])
            + p9.scale_y_continuous(labels=numbers)
            + p9.expand_limits(y=0)
            + p9.theme(legend_title=p9.element_blank())
        )

    caption = (
        "The stock's history in the old run (orange and dashed) and in the new (blue). A band is "
        "a posterior's 90% interval, and the line within it the median."
    )
    height = max(3.4, 1 + 1.9 * panel_rows(data["panel"], columns))
    return Figure("histories", "trajectory", caption, plot, height)
