"""Handling of abundance indices that the time-series models share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.errors import suggest
from sandlance.keys import bad_key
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


def lognormal_noise(cv: Any, sigma: Any, rng: np.random.Generator) -> Floats:
    """Errors with a median of 1, whose variance is that of each `cv` plus the square of `sigma`."""
    return rng.lognormal(0, np.sqrt(known_variance(cv) + np.asarray(sigma) ** 2))


def at_rows(medians: Mapping[str, Floats], indices: pd.DataFrame, first_year: int) -> Floats:
    """What a process of one draw observes in each year, at the rows of a table of indices."""
    rows = indices[["series", "year"]].itertuples(index=False)
    return np.array([medians[series][year - first_year, 0] for series, year in rows])


def significant(frame: pd.DataFrame, digits: int) -> pd.DataFrame:
    """Rounded as a data sheet would be, so that simulated tables are the same on every platform."""
    floats = frame.select_dtypes("float")
    return frame.assign(**floats.map(lambda value: float(f"{value:.{digits}g}")))
