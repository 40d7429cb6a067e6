"""The yield curve of a trial's stock."""

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.style import BLUE
from sandlance.models.iwc_trial.process import WhaleStock


def yield_figure(stock: WhaleStock) -> Figure:
    rates = np.linspace(0, 3, 200) * stock.reference_points()["F_MSY"]
    state = stock.at_rest(rates)
    curve = (
        pd.DataFrame({"x": stock.biomass(state), "y": rates * stock.fishable(state)}) / stock.K[0]
    )

    def plot() -> p9.ggplot:
        labels = p9.labs(x="Mature stock, as a share of K", y="Yearly catch, as a share of K")
        return p9.ggplot(curve, p9.aes("x", "y")) + p9.geom_line(color=BLUE) + labels

    caption = "The sustainable catch of recruited whales at each size of the mature stock."
    return Figure("yield", "result", caption, plot, 3.0)
