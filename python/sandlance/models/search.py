"""Maximising one function, or finding its root, for every draw at once."""

from collections.abc import Callable

import numpy as np

from sandlance.arrays import Floats

_GOLDEN = (5**0.5 - 1) / 2
_MOST_STEPS = 100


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


def crossing(
    function: Callable[[Floats], Floats], high: Floats, *, tolerance: float = 1e-9
) -> Floats:
    """Where an elementwise function rises through zero, between 0 and `high`.

    That is 0 where it starts at or above zero, and `high` where it never gets there. The method is
    false position, with Anderson and Björck's weights to keep both ends moving.
    """
    far_height, near_height = np.broadcast_arrays(function(0 * high), function(high))
    near = np.where(far_height >= 0, 0, high)
    far, done = 0 * near, (far_height >= 0) | ~(near_height > 0)
    for _ in range(_MOST_STEPS):
        if done.all():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            new = np.where(
                done, near, near - near_height * (near - far) / (near_height - far_height)
            )
            height = function(new)
            weight = 1 - height / near_height
        crossed = (height > 0) != (near_height > 0)
        far = np.where(crossed, near, far)
        far_height = np.where(crossed, near_height, far_height * np.where(weight > 0, weight, 0.5))
        done = done | (height == 0) | (np.abs(new - near) <= tolerance * new)
        near, near_height = new, height
    return near
