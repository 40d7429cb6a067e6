"""The frames that figures in panels share. A figure adds its own layers and scales to one."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd
import plotnine as p9

from sandlance.figures.style import numbers, years

Scales = Literal["fixed", "free", "free_x", "free_y"]


def panel_plot(
    data: pd.DataFrame, mapping: p9.aes, columns: int, scales: Scales = "free_y", by: str = "panel"
) -> p9.ggplot:
    """An empty plot with a panel for each value of the column `by`."""
    return p9.ggplot(data, mapping) + p9.facet_wrap(by, ncol=columns, scales=scales)


def year_plot(
    data: pd.DataFrame,
    y: str,
    axis: str,
    columns: int,
    scales: Scales = "free_y",
    by: str = "panel",
) -> p9.ggplot:
    """`panel_plot` of the column `y` against the year. `axis` is its title."""
    return (
        panel_plot(data, p9.aes("year", y), columns, scales, by)
        + p9.scale_x_continuous(breaks=years)
        + p9.labs(x="Year", y=axis)
    )


def median_with_bands(colour: str, low: str, high: str, alphas: tuple[float, float]) -> list[Any]:
    """A line, inside a pale band from `low` to `high` and a darker one for the 50% interval."""
    return [
        p9.geom_ribbon(p9.aes(ymin=low, ymax=high), fill=colour, alpha=alphas[0]),
        p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75"), fill=colour, alpha=alphas[1]),
        p9.geom_line(color=colour),
    ]


def from_zero() -> p9.scale_y_continuous:
    return p9.scale_y_continuous(labels=numbers, limits=(0, None))


def in_panels(table: pd.DataFrame, column: str, titles: Mapping[str, str]) -> pd.DataFrame:
    """The rows whose `column` has a title, with that title as `panel`."""
    rows = table[table[column].isin(list(titles))].reset_index(drop=True)
    order = list(dict.fromkeys(titles.values()))
    return rows.assign(panel=pd.Categorical(rows[column].map(titles), order))


def panel_rows(panels: pd.Series, columns: int) -> int:
    return math.ceil(panels.nunique() / columns)
