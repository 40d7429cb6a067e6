"""Whether draws fall in two modes: a slow stock that stayed depleted, and one that recovered."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sandlance.arrays import Bools, Floats

#: A mode's regressions need this many draws.
_FEWEST = 20
#: The width, in recovery, of the range between two modes.
_APART = 0.6
#: With no gap between them, the smaller mode's usual draw lies at least this far beyond the cut.
_BEYOND = 1.0
#: Chance places the gap in a wide valley, and each mode's variables are poor near the other. So the
#: cut is kept within these distances below the fast mode's usual draw.
_LEAST_REACH, _MOST_REACH = 2.0, 2.5
#: Jumps to a mode with less than this share risk divergences for no gain.
_EMPTY = 0.003
#: The least share of `raw_mode` that a mode is given.
_LEAST_SHARE = 0.03


class Split(NamedTuple):
    cut: float  #: The recovery that parts the modes.
    share: float  #: Of the slow one.

    def groups(self, draws: Mapping[str, Floats]) -> list[Bools]:
        """The draws of the slow mode, and those of the other."""
        slow = recovery(draws) < self.cut
        return [slow, ~slow]


def by_mode(draws: Mapping[str, Floats], split: Split | None) -> list[Bools]:
    return split.groups(draws) if split else [np.full(draws["K"].shape, True)]


def recovery(draws: Mapping[str, Floats]) -> Floats:
    """It rises with growth, and with the log of N / K, both on average and in the last year.

    A year above K counts as at K, for only a slow stock can wander far above it.
    sampler/production.stan has the same formula.
    """
    x = np.minimum(draws["log_N"] - np.log(draws["K"])[..., None], 0)
    return 2 * x.mean(axis=-1) + x[..., -1] + np.log(draws["MSYR"] + 2 / x.shape[-1])


def find_split(draws: Mapping[str, Floats]) -> Split | None:
    x = recovery(draws)
    starts = np.linspace(x.min(), x.max(), 60)
    cut = valley(x.ravel(), starts, _APART, max(0.01, _FEWEST / x.size))
    if cut is None:
        return None
    # The middle of one very wide mode also holds few draws beside its two halves.
    near = np.mean(np.abs(x.ravel() - np.append(starts, cut)[:, None]) < _APART / 2, axis=1)
    if near[-1] >= near.max() / 2:
        return None
    slow, fast = float(np.median(x[x < cut])), float(np.median(x[x >= cut]))
    least_reach = min(_LEAST_REACH, (fast - slow) / 2)  # it need not pass halfway
    cut = fast - float(np.clip(fast - cut, least_reach, _MOST_REACH))
    return Split(cut, float(np.mean(x < cut)))


def split_anew(
    draws: dict[str, Floats], before: Split | None
) -> tuple[dict[str, Floats], Split | None]:
    """The pilots' draws that are worth learning from, and the modes to sample next.

    Draws are (chain, draw, ...). Those that were `held` show where a mode lies, but only the others
    show what it weighs, and where it ends. A mode that has next to none of those is given up.
    """
    held = draws["held"][0] > 0
    found = None if held.all() else find_split({name: x[:, ~held] for name, x in draws.items()})
    split = found or before
    if split is None:
        return draws, None
    recovered = recovery(draws)
    beyond = recovered - split.cut
    # Chains that began in two modes need time to find their shares.
    counted = ~held & (np.cumsum(~held) > (~held).sum() // 4 if before else True)
    share = float(np.mean(beyond[:, counted if counted.any() else held] < 0))
    smaller = (beyond < 0) == (share < 0.5)
    too_few = min(smaller.sum(), (~smaller).sum()) < _FEWEST
    if before and held[-1] and not too_few:
        return draws, Split(split.cut, before.share)
    if before:  # the draws that were held in it go with it, wherever the cut has moved to
        smaller |= held & ((recovered < before.cut) == (share < 0.5))
    if too_few or not _EMPTY < share < 1 - _EMPTY:
        return _without(draws, smaller), None
    if not found and np.median(np.abs(beyond[smaller & counted])) < _BEYOND:  # the other's tail
        return _without(draws, smaller & ~counted), None
    return draws, Split(split.cut, min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE))


def valley(x: Floats, starts: Floats, width: float, least: float) -> float | None:
    """The middle of a range that holds far fewer draws than lie on either side of it.

    Each side must have at least the share `least` of the draws.
    """
    below = (x < starts[:, None]).mean(axis=1)
    above = (x > starts[:, None] + width).mean(axis=1)
    smaller = np.minimum(below, above)
    inside = 1 - below - above + 1 / len(x)  # one more, so that a few strays make no mode
    within = np.where(smaller >= least, inside / (smaller + 1e-9), np.inf)
    emptiest = starts[within == within.min()]
    return float(emptiest[len(emptiest) // 2] + width / 2) if within.min() < 1 / 3 else None


def _without(draws: Mapping[str, Floats], unwanted: Bools) -> dict[str, Floats]:
    """(chain, draw, ...) arrays, with copies of other draws in place of these."""
    places = np.arange(unwanted.size).reshape(unwanted.shape)
    places[unwanted] = np.random.default_rng(0).choice(places[~unwanted], unwanted.sum())
    return {name: x[np.unravel_index(places, places.shape)] for name, x in draws.items()} | {
        "held": draws["held"]
    }
