"""Harvest rules, as pure functions of what a manager believes. Each works element by element."""

from collections.abc import Callable

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.search import crossing

Numbers = Floats | float

#: As shares of B_MSY: where ICES's rule for SPiCT starts to lower F, and where it closes.
FRACTILE_TRIGGER, FRACTILE_LIMIT = 0.5, 0.3
#: The quantile of the abundance that potential biological removal starts from.
MINIMUM_QUANTILE = 0.2


def escapement(stock_after: Callable[[Floats], Floats], target: Numbers, cap: Floats) -> Floats:
    """The fishing rate that leaves the target, up to a cap. Zero if even no fishing leaves less."""
    return crossing(lambda rate: target - stock_after(rate), cap)


def hockey_stick(stock: Numbers, cutoff: Numbers, trigger: Numbers, rate: Numbers) -> Floats:
    """The fishing rate: none up to the cutoff, and then rising in a line to all at the trigger."""
    above, span = np.subtract(stock, cutoff), np.maximum(np.subtract(trigger, cutoff), 1e-250)
    return rate * (np.clip(above, 0, span) / span)


def ices_msy(stock: Numbers, trigger: Numbers, F_MSY: Numbers) -> Floats:
    """The fishing rate of ICES's MSY rule."""
    return hockey_stick(stock, 0.0, trigger, F_MSY)


def fractile_rate(stock_over_B_MSY: Numbers, F_MSY: Numbers) -> Floats:
    """The fishing rate of ICES's rule for SPiCT. The advice is a low quantile of its catch."""
    is_open = np.greater_equal(stock_over_B_MSY, FRACTILE_LIMIT)
    return is_open * ices_msy(stock_over_B_MSY, FRACTILE_TRIGGER, F_MSY)


def minimum_abundance(abundance: Numbers, cv: Numbers) -> Floats:
    """Wade's N_min, the 20th percentile of a lognormal estimate."""
    return abundance * np.exp(-0.842 * np.sqrt(np.log1p(np.square(cv))))


def potential_biological_removal(N_min: Numbers, R_max: float, recovery_factor: float) -> Numbers:
    return N_min * R_max / 2 * recovery_factor


def bounded(
    catch: Numbers, last: Numbers, max_decrease: float | None, max_increase: float | None
) -> Floats:
    """A catch held near the last quota. A fishery that was closed may open again at any size."""
    low = 0.0 if max_decrease is None else last * (1 - max_decrease)
    high = np.inf if max_increase is None else last * (1 + max_increase)
    return np.clip(catch, low, np.where(np.greater(last, 0), high, np.inf))
