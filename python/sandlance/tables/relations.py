"""Whether numbers bear out a guess: that a column adds up others, or that two bracket a third.

Each column is an array with NaN for a blank. No header is looked at here.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations, product
from typing import Literal, TypeVar

import numpy as np

from sandlance.arrays import Bools, Floats

Name = TypeVar("Name")
#: The positions of a lower bound, an estimate and an upper bound.
Interval = tuple[int, int, int]
#: A column that adds up others in this share of the rows is their total, and wrong in the rest.
_MOST_ROWS = 0.6
#: With more columns than this, only all of them together are tried as the parts of a total.
_FEW_COLUMNS = 16
#: On the log scale. A bound farther from its estimate means a cv above 2, or another unit.
_WIDEST = 2.5
#: Two surveys differ by sampling error, whose log-scale sd is seldom below 0.05 in each. In nine
#: rows of ten, a bound from a bootstrap or a posterior follows its estimate more closely than this.
_CLOSE = 0.05


def last_digit(values: Floats) -> float:
    """The unit to which numbers were rounded, up to 1."""
    known = values[np.isfinite(values) & (np.abs(values) < 1e12)]
    for decimals in range(9):
        if np.allclose(known, np.round(known, decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0.0


def adds_up(total: Floats, parts: Floats) -> Bools:
    """For each row, whether the total is the sum of the parts, but for rounding.

    Rounding errors are uniform, and three standard deviations of their sum are allowed, up to 2%.
    """
    rounding = 3 * np.sqrt((parts.shape[1] * last_digit(parts) ** 2 + last_digit(total) ** 2) / 12)
    allowed = np.clip(rounding, 1e-4 * np.abs(total), 0.02 * np.abs(total))
    return np.abs(np.nansum(parts, axis=1) - total) <= allowed


def find_sum(columns: Mapping[Name, Floats]) -> tuple[Name, list[Name]] | None:
    """The smallest column that adds up two or more others in most rows, and those others."""
    largest_first = sorted(columns, key=lambda name: -np.nansum(columns[name]))
    for name in reversed(largest_first[:_FEW_COLUMNS]):
        total = columns[name]
        smaller = [
            other
            for other, values in columns.items()
            if other != name and (values > 0).any()
            if np.mean(values > 1.02 * total) <= 1 - _MOST_ROWS
        ]
        misfits = [
            (_misfit(total, np.column_stack([columns[part] for part in parts])), parts)
            for parts in _subsets(smaller)
        ]
        least, parts = min(misfits, key=lambda found: found[0], default=(np.inf, []))
        if least < np.inf:
            return name, parts
    return None


def _misfit(total: Floats, parts: Floats) -> float:
    """How far a total is from the sum of the parts. Infinite unless it equals that in most rows.

    It must do so with three different values that no one part gives, or it could be chance.
    """
    sums = np.nansum(parts, axis=1)
    rows = (total > 0) & (sums > 0)
    total, parts, sums = total[rows], parts[rows], sums[rows]
    if not rows.any() or np.mean(np.abs(sums - total) <= 0.02 * total) < _MOST_ROWS:
        return np.inf
    agrees = adds_up(total, parts)
    telling = agrees & ~adds_up(total, np.nanmax(parts, axis=1, keepdims=True))
    if agrees.mean() < _MOST_ROWS or len(set(total[telling])) < 3:
        return np.inf
    return float(np.abs(sums - total).sum())


def _subsets(names: list[Name]) -> Iterator[list[Name]]:
    """All the names, and then the smaller sets that a subtotal is likely to cover."""
    if len(names) > 1:
        yield names
    for size in range(len(names) - 1, 1, -1) if len(names) <= _FEW_COLUMNS else ():
        if len(names) <= 8 or size in (2, len(names) - 1):
            yield from map(list, combinations(names, size))
        else:
            yield from (names[i : i + size] for i in range(len(names) - size + 1))


def symmetry(lower: Floats, middle: Floats, upper: Floats) -> Literal["log", "plain"] | None:
    """The scale on which an interval is centred on its estimate in every row, but for rounding."""
    step = max(map(last_digit, (lower, middle, upper)))
    plain = np.abs((lower + upper) / 2 - middle)
    log = np.abs(np.sqrt(np.maximum(lower, 0) * upper) - middle)
    allowed = np.minimum(step + 0.005 * middle, 0.1 * (upper - lower))
    magnified = np.sqrt(upper / np.where(lower > 0, lower, upper))  # the lower bound's rounding
    is_plain = bool((plain <= allowed).all())
    if (lower > 0).all() and (log <= allowed + step * (magnified - 1) / 4).all():
        return "plain" if is_plain and plain.sum() < log.sum() else "log"
    return "plain" if is_plain else None


def find_intervals(columns: Mapping[int, Floats], middles: Sequence[int]) -> list[Interval]:
    """Columns that bracket another too closely to be independent of it."""
    found: list[Interval] = []
    if len(columns) < 3:
        return found
    names = list(columns)
    table = np.array(list(columns.values()))
    for j in middles:
        middle = columns[j]
        shared = (~np.isnan(table) & (middle > 0)).sum(axis=1)
        # One row in ten may be mistyped.
        below = np.flatnonzero((shared > 1) & ((table > middle).sum(axis=1) <= shared / 10))
        above = np.flatnonzero((shared > 1) & ((table < middle).sum(axis=1) <= shared / 10))
        lowers, uppers = (
            _closest([names[k] for k in side if names[k] != j], columns, middle)
            for side in (below, above)
        )
        for trio in product(lowers, [j], uppers):
            taken = {k for interval in found for k in interval}
            if not taken & set(trio) and _brackets(*(columns[k] for k in trio)):
                found.append(trio)
    return found


def _closest(names: list[int], columns: Mapping[int, Floats], middle: Floats) -> list[int]:
    """The few columns whose ratio to the middle one varies least."""

    def scatter(name: int) -> float:
        rows = (columns[name] > 0) & (middle > 0)
        return float(np.std(np.log(columns[name][rows] / middle[rows]))) if rows.any() else np.inf

    return sorted(names, key=scatter)[:6]


def _brackets(lower: Floats, middle: Floats, upper: Floats) -> bool:
    rows = (lower <= middle) & (middle <= upper) & (middle > 0) & (upper > lower)
    if rows.sum() < max(2, 0.8 * np.sum(~np.isnan(lower) | ~np.isnan(upper))):
        return False
    lower, middle, upper = lower[rows], middle[rows], upper[rows]
    if len(set(middle)) < 2 or np.median(np.log(upper / middle)) > _WIDEST:
        return False
    if symmetry(lower, middle, upper):
        return len(middle) > 2 or last_digit(middle) < 0.02 * middle.min()
    cut = lower <= 0  # a normal interval is often cut off at zero
    if cut.any():
        return (~cut).sum() > 2 and symmetry(lower[~cut], middle[~cut], upper[~cut]) is not None
    down, up = np.log(middle / lower), np.log(upper / middle)
    position = np.median(down / (down + up))
    misses = np.abs(down - position * (down + up))
    is_close = np.quantile(misses, 0.9, method="inverted_cdf") < _CLOSE
    return bool(len(middle) >= 6 and 0.25 < position < 0.75 and is_close)


def multiples(column: Floats, of: Floats) -> int:
    """How many different factors turn one column into the other. 0 unless they are only a few."""
    rows = (column > 0) & (of > 0)
    if len(set(of[rows])) < 6 or len(set(column[rows])) < 6:
        return 0
    ratios = np.sort(np.log(column[rows]) - np.log(of[rows]))
    groups = np.split(ratios, np.flatnonzero(np.diff(ratios) > 0.01) + 1)
    is_few = len(groups) <= rows.sum() / 4 and all(np.ptp(group) < 0.01 for group in groups)
    return len(groups) if is_few else 0


def could_be_se(column: Floats, of: Floats) -> bool:
    """Whether one column is always a share of the other that a cv could be."""
    return _is_paired(column, of) and _lies_within(column / of, 0.01, 1)


def could_be_cv(column: Floats, of: Floats) -> bool:
    """Whether one column has the size of a cv, and does not rise and fall with the other."""
    return _is_paired(column, of) and _lies_within(column, 0.01, 1) and not follows(column, of)


def could_be_bound(column: Floats, of: Floats) -> bool:
    """Whether one column is always a little above the other."""
    return _is_paired(column, of) and _lies_within(column / of, 1, 3)


def could_be_count(column: Floats, of: Floats) -> bool:
    """Whether one column is like a number of hauls or a percentage, and unlike the other."""
    is_whole = last_digit(column) == 1 and _lies_within(column, 1, 1000)
    return is_whole and _is_paired(column, of) and not follows(column, of)


def follows(column: Floats, of: Floats) -> bool:
    """Whether two columns rise and fall together, as two surveys of one stock tend to."""
    rows = (column > 0) & (of > 0)
    return bool(rows.sum() > 2 and np.corrcoef(np.log([column[rows], of[rows]]))[0, 1] > 0.4)


def _is_paired(column: Floats, of: Floats) -> bool:
    """Whether a column varies, and is filled where the other is, but for one row in five."""
    filled, wanted = column > 0, of > 0
    return bool(
        len(set(column[filled])) >= 6
        and not (filled & ~wanted).any()
        and filled.sum() >= 0.8 * wanted.sum()
    )


def _lies_within(values: Floats, least: float, most: float) -> bool:
    known = values[values > 0]
    return bool(((least <= known) & (known <= most)).all())


def is_near_sum(column: Floats, rest: Floats) -> bool:
    """Whether a column stays near the sum of several, as a total with a small part more does."""
    sums = np.nansum(rest, axis=1)
    rows = (column > 0) & ((rest > 0).sum(axis=1) > 1)
    ratios = column[rows] / sums[rows]
    return bool(rows.sum() >= 6 and np.mean((ratios > 0.95) & (ratios < 1.15)) >= 0.8)


def is_ceiling(column: Floats, rest: Floats) -> bool:
    """Whether a column is like a quota: round or repeated, and seldom exceeded by the rest."""
    sums = np.nansum(rest, axis=1)
    rows = (column > 0) & (sums > 0)
    column, sums = column[rows], sums[rows]
    is_round = (column % 50 == 0).all() and (sums % 10 != 0).any()
    is_set = is_round or 2 * len(set(column)) <= len(set(sums))
    return bool(len(column) >= 6 and is_set and np.mean(column >= sums) >= 0.7)


def find_product(columns: Mapping[Name, Floats]) -> tuple[Name, Name, Name] | None:
    """A column that is in proportion to the product of two others, as catch is to effort × rate."""
    for trio in permutations(columns, 3) if len(columns) <= 8 else ():
        table = np.array([columns[name] for name in trio])
        logs = np.log(table[:, (table > 0).all(axis=0)])
        varies = logs.shape[1] >= 6 and logs.std(axis=1).min() > 0.05
        if varies and np.std(logs[0] - logs[1] - logs[2]) < 0.01:
            return trio[0], trio[1], trio[2]
    return None
