"""What a harvest rule is given."""

from collections.abc import Mapping
from dataclasses import dataclass

from sandlance.arrays import Floats, Ints


@dataclass(frozen=True)
class StockData:
    """All that a manager knows on setting a quota. A rule of your own takes one of these.

    Every replicate is managed at once, so each array of numbers has the replicates on its last
    axis. Years are on the first, oldest first. The arrays cannot be written to.

    Attributes:
        year: The first year of the quota.
        catch_years, catch: The catches that have been reported so far.
        index_years, index, cv: Likewise the values of each series, by name. A cv is NaN if the
            series states none.
        last_quota: The quota of the year before. At the first decision, the catch of that year.
        stock, depletion: Estimates for the start of `year`, with the evaluation's stated error.
            None for a built-in rule that needs only data.
    """

    year: int
    catch_years: Ints
    catch: Floats
    index_years: Mapping[str, Ints]
    index: Mapping[str, Floats]
    cv: Mapping[str, Floats]
    last_quota: Floats
    stock: Floats | None = None
    depletion: Floats | None = None
