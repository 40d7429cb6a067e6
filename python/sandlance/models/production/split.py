"""Whether draws fall in two modes: a slow stock that stayed depleted, and one that recovered."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sandlance.arrays import Bools, Floats

#: A mode's regressions need this many draws.
_FEWEST = 20
#: The width, in recovery, of the range between two modes.
_APART = 0.6


class Split(NamedTuple):
    cut: float  #: The recovery that parts the modes.
    share: float  #: Of the slow one.

    def groups(self, draws: Mapping[str, Floats]) -> list[Bools]:
        """The draws of the slow mode, and those of the other."""
        slow = recovery(draws) < self.cut
        return [slow, ~slow]


def recovery(draws: Mapping[str, Floats]) -> Floats:
    """It rises with growth, and with the mean log of N / K. sampler/production.stan has it too."""
    log_N = draws["log_N"]
    log_depletion = log_N.mean(axis=-1) - np.log(draws["K"])
    return 2 * log_depletion + np.log(draws["MSYR"] + 2 / log_N.shape[-1])


def find_split(draws: Mapping[str, Floats], since: int = 0) -> Split | None:
    """The share counts each chain's draws from `since`."""
    x = recovery(draws)
    starts = np.linspace(x.min(), x.max(), 60)
    cut = valley(x.ravel(), starts, _APART, max(0.01, _FEWEST / x.size))
    if cut is None:
        return None
    # The middle of one very wide mode also holds few draws beside its two halves.
    near = np.mean(np.abs(x.ravel() - np.append(starts, cut)[:, None]) < _APART / 2, axis=1)
    return Split(cut, float(np.mean(x[..., since:] < cut))) if near[-1] < near.max() / 2 else None


def valley(x: Floats, starts: Floats, width: float, least: float) -> float | None:
    """The middle of a range that holds far fewer draws than lie on either side of it.

    Each side must have at least the share `least` of the draws.
    """
    below = (x < starts[:, None]).mean(axis=1)
    above = (x > starts[:, None] + width).mean(axis=1)
    smaller = np.minimum(below, above)
    inside = 1 - below - above + 1 / len(x)  # one more, so that a few strays make no mode
    within = np.where(smaller >= least, inside / (smaller + 1e-9), np.inf)
    return float(starts[within.argmin()] + width / 2) if within.min() < 1 / 3 else None


def in_main_mode(draws: Mapping[str, Floats], split: Split) -> dict[str, Floats]:
    """(chain, draw, ...) arrays, with draws of the larger mode in place of the smaller one's."""
    main = split.groups(draws)[split.share < 0.5]
    places = np.arange(main.size).reshape(main.shape)
    places = np.where(main, places, np.resize(places[main], main.shape))
    return {name: x[np.unravel_index(places, main.shape)] for name, x in draws.items()}
