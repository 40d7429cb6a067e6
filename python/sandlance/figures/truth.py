"""The figure of a simulated stock."""

from collections.abc import Mapping

import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.panels import from_zero, in_panels, year_plot
from sandlance.figures.style import BLUE


def truth_figure(trajectories: pd.DataFrame, panels: Mapping[str, str]) -> Figure:
    """Rows of true_trajectories.csv. `panels` maps each quantity to a title with its units."""
    data, columns = in_panels(trajectories, "quantity", panels), 2 if len(panels) > 3 else 1

    def plot() -> p9.ggplot:
        return year_plot(data, "value", "", columns) + p9.geom_line(color=BLUE) + from_zero()

    return Figure(
        "truth",
        "trajectory",
        "The simulated stock in each year.",
        plot,
        1 + 1.5 * len(panels) / columns,
    )
