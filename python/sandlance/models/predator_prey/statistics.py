"""Long-run statistics, gathered as the years go by so that memory does not grow with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import Harvest
from sandlance.models.predator_prey.parameters import UNFISHED_PREY
from sandlance.models.predator_prey.process import Populations

#: The run is cut into this many stretches, whose means give the Monte Carlo error.
BATCHES = 20
PERCENTILES = (5, 10)
QUANTITIES = ("catch", "prey", "predator")
#: Percentiles come from histograms with bins 1.4% wide. The first reaches down to zero.
_EDGES = np.geomspace(1e-4, 100, 1001)
#: Rules are run in sets of at most this many populations, which bounds the histograms.
_MOST_AT_ONCE = 1600


@dataclass(frozen=True)
class LongRun:
    """The last two axes of each array are the case, as in `Populations`, and the rule."""

    batches: Floats  #: Means, by batch and quantity.
    columns: dict[str, Floats]

    def __getitem__(self, rules: slice) -> "LongRun":
        return LongRun(self.batches[..., rules], {k: v[:, rules] for k, v in self.columns.items()})

    def table(self, sigma_R: list[float], name: str, settings: Floats) -> pd.DataFrame:
        """A row for each noise level and rule. The column `name` holds each rule's setting."""
        index = pd.MultiIndex.from_product([sigma_R, settings], names=["sigma_R", name])
        return pd.DataFrame({k: v.ravel() for k, v in self.columns.items()}, index).reset_index()


def burn_in(years: int) -> int:
    """The first years, which are left out: 1,000 as in the paper, or a fifth of a short run."""
    return min(1000, years // 5)


def long_run(
    options: Sequence[Options], rules: list[Harvest], seed: int, *, percentiles: bool = True
) -> list[LongRun]:
    """The statistics of each set of rules, in each case. Percentiles double the time.

    All the options have the same `years` and `threshold`.
    """
    joined = np.concatenate([list(vars(rule).values()) for rule in rules], axis=-1)
    step = max(_MOST_AT_ONCE // sum(len(each.sigma_R) for each in options), 1)
    parts = [
        _gather(options, Harvest(*joined[..., first : first + step]), seed, percentiles)
        for first in range(0, joined.shape[-1], step)
    ]
    whole = LongRun(
        np.concatenate([part.batches for part in parts], axis=-1),
        {name: np.hstack([part.columns[name] for part in parts]) for name in parts[0].columns},
    )
    ends = np.cumsum([len(rule) for rule in rules])
    return [whole[end - len(rule) : end] for rule, end in zip(rules, ends, strict=True)]


def _gather(cases: Sequence[Options], rule: Harvest, seed: int, percentiles: bool) -> LongRun:
    options, populations = cases[0], Populations(cases, rule, seed)
    for _ in populations.run(burn_in(options.years)):
        pass
    years, shape = options.years - burn_in(options.years), populations.shape
    lengths = np.diff(np.linspace(0, years, BATCHES + 1).round().astype(int))
    # A year is counted if its catch is zero, or a population is below its threshold.
    limits = np.array([1e-300, options.threshold * UNFISHED_PREY, options.threshold])
    sums = np.zeros((BATCHES, 3, *shape))
    squares, low_years = np.zeros((2, 3, *shape))
    histogram = _Histogram((2, *shape))
    for batch, length in enumerate(lengths):
        for block in populations.run(length):
            sums[batch] += block.sum(axis=1)
            squares += np.einsum("qysr,qysr->qsr", block, block)
            low_years += (block < limits[:, None, None, None]).sum(axis=1)
            if percentiles:
                histogram.add(block[1:].swapaxes(0, 1))

    mean, batches = sums.sum(axis=0) / years, sums / lengths[:, None, None, None]
    sd = np.sqrt(np.maximum(squares / years - mean**2, 0))
    cv = np.divide(sd, mean, out=np.full_like(sd, np.nan), where=mean > 1e-9)
    error = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    columns: dict[str, Floats] = {}
    for suffix, values in (("", mean), ("_se", error), ("_cv", np.round(cv, 5))):
        columns |= {name + suffix: value for name, value in zip(QUANTITIES, values, strict=True)}
    for percent in PERCENTILES if percentiles else ():
        prey, predator = histogram.quantile(percent / 100)
        columns |= {f"prey_q{percent}": prey, f"predator_q{percent}": predator}
    columns |= zip(("closed_years", "prey_below", "predator_below"), low_years / years, strict=True)
    return LongRun(batches, columns)


class _Histogram:
    """A histogram for each element of an array."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        bins = len(_EDGES) - 1
        self._counts = np.zeros((*shape, bins), dtype=np.int64)
        self._first_bin = bins * np.arange(np.prod(shape)).reshape(shape)
        self._least, self._most = np.full(shape, np.inf), np.zeros(shape)

    def add(self, values: Floats) -> None:
        """Count the arrays that lie along the first axis."""
        self._least = np.minimum(self._least, values.min(axis=0))
        self._most = np.maximum(self._most, values.max(axis=0))
        place = np.clip(values, 1.001 * _EDGES[0], 0.999 * _EDGES[-1], dtype=np.float32)
        place = np.log(place / np.float32(_EDGES[0])) / np.float32(np.log(_EDGES[1] / _EDGES[0]))
        np.add.at(self._counts.ravel(), (place.astype(np.intp) + self._first_bin).ravel(), 1)

    def quantile(self, probability: float) -> Floats:
        below = self._counts.cumsum(axis=-1)
        wanted = probability * below[..., -1:]
        found = (below >= wanted).argmax(axis=-1, keepdims=True)
        excess = np.take_along_axis(below, found, -1) - wanted
        inside = 1 - excess / np.take_along_axis(self._counts, found, -1)
        low = np.where(found > 0, _EDGES[found], 0)
        value = (low + inside * (_EDGES[found + 1] - low))[..., 0]
        return np.clip(value, self._least, self._most)  # exact for a population at rest
