"""Work of plotnine's that leaves no mark on the page. A test compares the pixels without it."""

from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from plotnine.facets.layout import Layout
from plotnine.mapping.aes import POSITION_AESTHETICS
from plotnine.scales.scale_continuous import scale_continuous


def skip_unseen_work(plot: p9.ggplot) -> None:
    """Change a plot that is about to be drawn, which saves a fifth of the time."""
    plot.layout = _Layout()
    if type(given := plot.coordinates) is p9.coord_cartesian:
        plot.coordinates = _Cartesian(given.limits.x, given.limits.y, given.expand)
    for scale in plot.scales:
        if getattr(scale, "minor_breaks", None):
            scale.minor_breaks = []  # the theme shows none
    for layer in plot.layers:
        geom = layer.geom
        if isinstance(geom, p9.geom_ribbon) and "color" not in {*geom.aes_params, *layer.mapping}:
            geom.params["outline_type"] = "full"  # any other is drawn apart, as clear lines


class _Cartesian(p9.coord_cartesian):  # type: ignore[misc]
    def transform(self, data: pd.DataFrame, panel_params: Any, munch: bool = False) -> pd.DataFrame:
        """plotnine rewrites every position, to bring those that are infinite to the edge."""
        positions = (data[name].to_numpy(float) for name in data if name in POSITION_AESTHETICS)
        if any(np.isinf(values).any() for values in positions):
            return super().transform(data, panel_params, munch)
        return data


class _Layout(Layout):  # type: ignore[misc]
    def map_position(self, layers: Any) -> None:
        """plotnine maps every column of every panel in turn, to drop what is beyond the limits."""
        for scales in filter(None, (self.panel_scales_x, self.panel_scales_y)):
            if not all(_leaves_alone(scales[0], layer.data) for layer in layers):
                return super().map_position(layers)
        return None


def _leaves_alone(scale: Any, data: pd.DataFrame) -> bool:
    if not isinstance(scale, scale_continuous) or callable(scale.limits):
        return False
    low, high = scale.limits or (None, None)
    return not any(
        (low is not None and data[name].min() < low)
        or (high is not None and data[name].max() > high)
        for name in scale.aesthetics
        if name in data
    )
