"""Where a stock stands against its reference points, and in which year."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import xarray as xr

from sandlance.arrays import Floats

Draws = TypeVar("Draws", Floats, xr.DataArray)


@dataclass(frozen=True)
class Status:
    """A result that is reported for the last year, and that trials compare in a year they share."""

    template: str  #: Its label, with "{year}" for the year.
    by_year: xr.DataArray  #: (chain, draw, year), up to the last year in which it is known.
    quantity: str = ""  #: Its name in trajectories.csv, if that is not its own.

    @property
    def year(self) -> int:
        return int(self.by_year["year"][-1])

    @property
    def label(self) -> str:
        return self.template.format(year=self.year)

    @property
    def draws(self) -> xr.DataArray:
        return self.by_year.isel(year=-1, drop=True)


def stock_ratio(biomass: Draws, reference: Draws) -> Draws:
    """Zero in a draw whose stock dies out even unfished. Leaving it out would hide the risk."""
    return biomass / xr.where(reference == 0, np.inf, reference)


def fishing_ratio(rate: Draws, F_MSY: Draws) -> Draws:
    """Infinite for any fishing of a stock that dies out even unfished."""
    with np.errstate(divide="ignore"):
        return rate / xr.where((rate == 0) & (F_MSY == 0), 1, F_MSY)
