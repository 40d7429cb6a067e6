"""Other people's intervals for depletion, set against the posterior."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sandlance.arrays import Floats

_COLUMNS = ["hypothesis", "low", "high", "verdict", "p_below", "p_inside", "p_above"]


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
        f"({row.low:g} to {row.high:g}). The probability is {row.p_below:.3f} that depletion lies "
        f"below it, {row.p_inside:.3f} inside and {row.p_above:.3f} above."
        for row in table.itertuples()
    ]
