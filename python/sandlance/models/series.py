"""Handling of abundance indices that the time-series models share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.config.schema import bad_key
from sandlance.errors import suggest
from sandlance.tables.spec import Column, Table

YEAR = Column("year", "year")
INDEX_COLUMNS = (
    YEAR,
    Column("series", "text"),
    Column("value", "positive", blank_drops_row=True),
    Column("cv", "nonnegative", required=False),
)


def drop_series(indices: Table, drop: Sequence[str]) -> Table:
    """The indices without the series that `options.drop` names."""
    known = list(indices.frame["series"].unique())
    for name in drop:
        if name not in known:
            raise bad_key(
                "options.drop", f'{indices.origin} has no series "{name}". {suggest(name, known)}'
            )
    if set(known) <= set(drop):
        raise bad_key("options.drop", "this leaves no series to fit. Keep at least one.")
    return indices.where(~indices.frame["series"].isin(drop))


def known_variance(cv: pd.Series | float) -> Floats:
    """The log-scale variance that a coefficient of variation implies. A blank cv adds none."""
    return np.log1p(np.nan_to_num(np.asarray(cv, dtype=float)) ** 2)
