"""An index series as it would go on: its years, its values so far, and its error."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from sandlance.arrays import Floats
from sandlance.models.process import flat
from sandlance.models.series import known_variance

#: A series has ended if it is silent for more than twice its usual gap, and more than this.
_SILENT_YEARS = 3


@dataclass(frozen=True)
class Survey:
    """New values are lognormal, with the cv of the last one and each draw's further error."""

    past: pd.DataFrame  #: `year`, `value` and `cv`, oldest first.
    sigma: Floats  #: The log-scale error beyond the cv, in each draw.
    cv: float  #: NaN if the series states none.
    every: int  #: The years between its values. 0 if it has ended.
    absolute: bool = False  #: Whether it counts the stock itself.
    degrees_of_freedom: float = np.inf
    takes_cv: ClassVar[bool] = True  #: Whether another `cv` would change its values.

    def is_due(self, year: int, last_fitted: int) -> bool:
        """It keeps its rhythm, or starts again in the last fitted year if it is overdue."""
        first = max([last_fitted, *(self.past["year"].iloc[-1:] + self.every)])
        return bool(self.every and year >= first and (year - first) % self.every == 0)

    def sample(self, expected: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A new value in each draw, and its reported cv. It always takes as many random numbers."""
        errors = stdtrit(self.degrees_of_freedom, rng.uniform(size=expected.shape))
        sd = np.sqrt(known_variance(self.cv) + self.sigma**2)
        return expected * np.exp(np.clip(sd * errors, -50, 50)), np.full_like(expected, self.cv)


def surveys_of(
    rows: pd.DataFrame, sigma: xr.DataArray, last_year: int, absolute: Collection[str] = ()
) -> dict[str, Survey]:
    """From a table of indices. `sigma` is (chain, draw), with an axis of series if they differ."""
    found = {}
    for name, own in rows.groupby("series", sort=False):
        past = own[["year", "value", "cv"]].sort_values("year")
        gaps = np.diff(past["year"])
        every = int(np.median(gaps[-5:])) if len(gaps) else 0
        silent = last_year - past["year"].iloc[-1] > max(2 * every, _SILENT_YEARS)
        error = flat(sigma.sel(dict.fromkeys(sigma.dims[2:], name)))
        cv = float(past["cv"].iloc[-1])
        found[str(name)] = Survey(past, error, cv, 0 if silent else every, name in absolute)
    return found
