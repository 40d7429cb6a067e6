"""Maximising one function for every draw at once."""

from collections.abc import Callable

import numpy as np

from sandlance.arrays import Floats

_GOLDEN = (5**0.5 - 1) / 2


def maximise(
    function: Callable[[Floats], Floats], high: Floats, *, grid: int = 16, steps: int = 24
) -> tuple[Floats, Floats]:
    """Where an elementwise function peaks between 0 and `high`, and its value there.

    A grid finds the highest peak, ends included, and golden sections close in on it. A tie goes to
    the lower point, because a yield curve is flat at zero beyond the rate that ends the stock.
    """
    spacing = high / grid
    heights = np.stack([function(i * spacing) for i in range(grid + 1)])
    best, top = np.argmax(heights, axis=0) * spacing, heights.max(axis=0)
    left, right = np.maximum(best - spacing, 0), np.minimum(best + spacing, high)
    # `near` is the better of two inner points. The other mirrors it about the bracket's middle.
    near = left + _GOLDEN * (right - left)
    near_height = function(near)
    for _ in range(steps):
        far = left + right - near
        far_height = function(far)
        better = np.where(far < near, far_height >= near_height, far_height > near_height)
        near, far = np.where(better, far, near), np.where(better, near, far)
        near_height = np.maximum(far_height, near_height)
        left, right = np.where(far < near, far, left), np.where(far < near, right, far)
    return np.where(near_height > top, near, best), np.maximum(near_height, top)
