"""Depletion, and other people's intervals for it set against the posterior."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.base import Derived
from sandlance.models.status import Status
from sandlance.models.trend.data import Design
from sandlance.results.summary import interval, probability

#: With fewer years of data than this, the priors on the variances shape the intervals.
_FEW_YEARS = 5
_WIDEST = 100
_COLUMNS = ["hypothesis", "low", "high", "verdict", "p_below", "p_inside", "p_above"]


def derive(design: Design, compare: Mapping[str, Sequence[float]], draws: xr.Dataset) -> Derived:
    first, last = design.years[0], design.years[-1]
    label = f"Depletion, N({{year}}) / N({first})"
    status = Status(label, draws["relative_abundance"])
    depletion = status.draws
    hypotheses = hypothesis_table(depletion.to_numpy(), compare)
    change = (
        f"Abundance in {last} is {interval(depletion)} times that in {first}. The probability "
        f"that it fell is {probability(depletion < 1)}."
    )
    return Derived(
        headline={
            "depletion": status.label,
            "lambda": "Trend, lambda (per year)",
            "tau": "Process error, tau",
        },
        draws=xr.Dataset({"depletion": depletion}),
        status={"depletion": status},
        tables={"hypotheses": hypotheses} if compare else {},
        findings=[change, *hypothesis_findings(hypotheses)],
        warnings=[*design.warnings, *_cautions(design, depletion.to_numpy())],
    )


def _cautions(design: Design, depletion: Floats) -> Iterator[str]:
    seen, years = design.rows["year"], design.years
    ends = [f"before {seen.min()}"] if years[0] < seen.min() else []
    ends += [f"after {seen.max()}"] if years[-1] > seen.max() else []
    if ends:
        yield f"There are no data {' or '.join(ends)}: depletion assumes the same trend there."
    if seen.nunique() < _FEW_YEARS:
        yield f"Only {seen.nunique()} years have data, so the intervals rest on the priors."
    low, high = np.quantile(depletion, [0.05, 0.95], method="nearest")
    if high > _WIDEST * low:
        yield (
            f"The 90% interval of depletion spans more than a factor of {_WIDEST}: these data "
            "and priors say next to nothing about it."
        )


def hypothesis_table(depletion: Floats, compare: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """hypotheses.csv. The verdict is what the posterior's 90% interval does to each interval."""
    q5, q95 = np.quantile(depletion, [0.05, 0.95])
    rows = []
    for name, (low, high) in compare.items():
        if q5 <= low and high <= q95:
            verdict = "contains"
        else:
            verdict = "misses" if high < q5 or q95 < low else "overlaps"
        below, above = depletion < low, depletion > high
        rows.append(
            (name, low, high, verdict, below.mean(), (~below & ~above).mean(), above.mean())
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def hypothesis_findings(table: pd.DataFrame) -> list[str]:
    return [
        f"The 90% interval of depletion {row.verdict} that of hypothesis {row.hypothesis} "
        f"({row.low:g} to {row.high:g}). The probability is {probability(row.p_below)} that "
        f"depletion lies below it, {probability(row.p_inside)} inside and "
        f"{probability(row.p_above)} above."
        for row in table.itertuples()
    ]
