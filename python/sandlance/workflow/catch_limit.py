"""The IWC's Catch Limit Algorithm, on a grid of productivity and unfished abundance.

As in Johnson and Punt, "Simulation trials for the Revised Management Procedure". Each point of the
grid is one history of the algorithm's own model of the stock, which goes on a year at a time. So a
new survey needs no refit. Arrays are (stock, productivity, K), for many stocks at once.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr

from sandlance.arrays import Bools, Floats
from sandlance.models.search import crossing

#: The most years for which one limit may stand.
LONGEST_BLOCK = 5
#: The numbers of values of productivity and of K.
GRID = (24, 200)
_PROTECTION_LEVEL, _HIGHEST_PRODUCTIVITY, _HIGHEST_BIAS = 0.54, 0.05, 5 / 3
#: A survey's variance is multiplied by this, so that the limits follow the data slowly.
_DOWNWEIGHT = 16
#: Single precision halves the time. The loss, 1 - P/K, keeps its digits where P/K would not.
_REAL = np.float32


class CatchLimitAlgorithm:
    """Starts unfished. `first_survey`, one for each stock, centres the grid of K."""

    def __init__(self, first_survey: Floats, grid: tuple[int, int] = GRID) -> None:
        midpoints = (np.arange(grid[0])[:, None] + 0.5) / grid[0]
        self._productivity = (_HIGHEST_PRODUCTIVITY * midpoints).astype(_REAL)
        self._unit = np.where(first_survey > 0, first_survey, 1.0)[:, None, None]
        self._K = np.exp(np.linspace(-2, 6, grid[1])).astype(_REAL)  # in that unit
        self._loss: Any = np.zeros((len(first_survey), *grid), _REAL)
        # Sums over the surveys of h, h d and h d^2, for a weight h and a log residual d.
        self._h = np.zeros_like(self._unit, _REAL)
        self._hd, self._hdd = np.zeros_like(self._loss), np.zeros_like(self._loss)
        self._closed = np.zeros(len(first_survey), dtype=bool)

    def add_survey(self, abundance: Floats, log_variance: Floats) -> None:
        """An estimate for the start of the present year. One of zero ends all catches."""
        self._closed |= abundance <= 0
        weight = (1 / (_DOWNWEIGHT * log_variance[:, None, None])).astype(_REAL)
        seen = np.maximum(abundance[:, None, None] / self._unit, 1e-12).astype(_REAL)
        residual = np.log(seen / self._K) - np.log(np.maximum(1 - self._loss, 1e-12))
        self._h += weight
        self._hd += weight * residual
        self._hdd += weight * residual**2

    def add_catch(self, catch: Floats) -> None:
        """Take the present year's catch, and move on to the next."""
        self._loss = self._after(self._loss, catch)

    def limit(self, quantile: float, assumed: Floats | None = None) -> Floats:
        """For the present year, or for that after the `assumed` catches, as (year, stock)."""
        loss = self._loss
        for catch in () if assumed is None else assumed:
            loss = self._after(loss, catch)
        # With no catch yet every history is at K, and the prior is that after a tiny one.
        unfished = ~loss.any(axis=(1, 2), keepdims=True)
        width = np.abs(np.gradient(loss + unfished / self._K, axis=2))
        weight = self._likelihood(loss < 1) * width  # the prior is uniform in depletion
        depletion = 1 - loss
        limits = 3 * self._productivity * self._K * depletion * (depletion - _PROTECTION_LEVEL)
        found = _quantile(limits, weight, quantile)
        return np.where(self._closed, 0.0, found * self._unit[:, 0, 0])

    def _after(self, loss: Floats, catch: Floats) -> Floats:
        """P' = P - C + 1.4184 mu P (1 - (P/K)^2). A history that dies out stays at a loss of 1."""
        # For the loss x that is x' = x - 1.4184 mu x (x^2 - 3 x + 2) + C / K, worked out in place.
        after = loss - 3
        after *= loss
        after += 2
        after *= -1.4184 * self._productivity
        after += 1
        after *= loss
        after += (catch[:, None, None] / self._unit).astype(_REAL) / self._K
        return np.minimum(after, 1, out=after)

    def _likelihood(self, is_alive: Bools) -> Floats:
        """With the survey's bias integrated out, and scaled so as not to vanish."""
        mean = self._hd / self._h
        log_part = np.where(is_alive, mean - (self._hdd - self._hd * mean) / 2, _REAL(-1e30))
        room = np.sqrt(self._h) * (_REAL(np.log(_HIGHEST_BIAS)) - mean - 1 / self._h)
        return is_alive * np.exp(log_part - log_part.max(axis=(1, 2), keepdims=True)) * ndtr(room)


def phase_out(years_since_survey: int) -> float:
    """The share of the limit that may be taken."""
    return float(np.clip(1 - 0.2 * (years_since_survey - 8), 0, 1))


def _quantile(limits: Floats, weights: Floats, share: float) -> Floats:
    """For each stock, and at least zero.

    At one productivity the limit rises with K, so its distribution is a line between grid points.
    """
    below = np.cumsum(weights, axis=2) - weights / 2
    wanted, (stocks, rows, count) = share * weights.sum(axis=(1, 2)), limits.shape
    starts = np.arange(stocks * rows).reshape(stocks, rows) * count

    def excess(root: Floats) -> Floats:
        limit = (root**4).astype(_REAL)[:, None]  # the limits span many powers of ten
        left = starts + np.clip(np.argmax(limits > limit[..., None], axis=2) - 1, 0, None)
        left = np.where(limits[..., -1] > limit, left, starts + count - 2)
        (x0, x1), (y0, y1) = ((x.take(left), x.take(left + 1)) for x in (limits, below))
        part = np.clip((limit - x0) / np.maximum(x1 - x0, 1e-20), 0, 1)
        return np.sum(y0 + part * (y1 - y0), axis=1) - wanted

    highest = np.maximum(limits[:, -1, -1].astype(float), 0)
    return crossing(excess, highest**0.25, tolerance=1e-4) ** 4
