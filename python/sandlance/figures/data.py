"""A table of data, drawn before any fit."""

import math

import numpy as np
import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure
from sandlance.figures.panels import from_zero, year_plot
from sandlance.figures.style import BLUE, in_order
from sandlance.tables.spec import TableSpec

_MOST_PANELS = 24


def data_figure(name: str, frame: pd.DataFrame, spec: TableSpec) -> Figure | None:
    """The measurement by year, with a panel for each series. None for a table with no years."""
    if spec.year is None or frame["year"].isna().all():
        return None
    value = spec.estimate or (spec.measurement.name if spec.measurement else None)
    rows = frame.assign(panel=frame[spec.label].replace("", name) if spec.label else name)
    rows = rows.dropna(subset=["year", *([value] if value else [])])
    if rows.empty:
        return None
    by_year, axis = rows.groupby(["panel", "year"], as_index=False), value or "rows"
    if value is None or by_year.ngroups < len(rows):
        axis = f"{value}, in total" if value else axis
        data = by_year.agg(y=(value or "year", "sum" if value else "size")).assign(cv=np.nan)
    else:
        data = rows.assign(y=rows[value], cv=rows.get("cv", np.nan))
    names = list(data["panel"].unique())
    data = data[data["panel"].isin(names[:_MOST_PANELS])]
    spread = np.exp(1.96 * np.sqrt(np.log1p(data["cv"] ** 2)))
    data = data.assign(
        panel=in_order(data["panel"]), low=data["y"] / spread, high=data["y"] * spread
    )
    bars, panels = data.dropna(subset="cv"), data["panel"].nunique()
    columns = 1 if panels < 3 else 2 if panels < 7 else 3

    def plot() -> p9.ggplot:
        interval = p9.geom_linerange(p9.aes(ymin="low", ymax="high"), bars, color=BLUE, alpha=0.5)
        return (
            year_plot(data, "y", f"{name}: {axis}" if axis != name else name, columns)
            + ([interval] if len(bars) else [])
            + p9.geom_point(color=BLUE, size=1.2)
            + from_zero()
        )

    caption = f"The table {name}, as it was read."
    caption += " Bars are 95% intervals, from the cv." * (len(bars) > 0)
    caption += f" Only {panels} of its {len(names)} series are drawn." * (panels < len(names))
    return Figure(name, "data", caption, plot, 1.0 + 1.6 * math.ceil(panels / columns))
