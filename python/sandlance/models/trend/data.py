"""Which series the trend model sees, in which years, and which of them share a catchability."""

from dataclasses import dataclass, replace

import pandas as pd

from sandlance.keys import bad_key
from sandlance.models.series import drop_series
from sandlance.models.trend.config import Options
from sandlance.tables.spec import Table

#: A longer span is taken for a mistyped year.
_MOST_YEARS = 1000


@dataclass(frozen=True)
class Design:
    """The rows to fit, each with its group, and the years of the model."""

    rows: pd.DataFrame
    years: range
    warnings: list[str]
    constant: list[
        str
    ]  #: The series that never vary, and have no cv to say how well they are known.

    @property
    def series(self) -> list[str]:
        return list(self.rows["series"].unique())

    @property
    def groups(self) -> list[str]:
        return list(self.rows["group"].unique())


def design(indices: Table, options: Options) -> Design:
    """Check that the indices can show a trend. The default years ignore `options.drop`."""
    indices = grouped(indices)
    rows = drop_series(indices, options.drop).frame
    years = span(indices, rows, options)
    by_group = rows.groupby("group")["year"]
    if by_group.nunique().max() < 2:
        raise indices.error(
            "no series that is fitted has values in two years, so nothing shows a change in "
            "abundance. Add years, or give series on one scale the same `group`."
        )
    lone = by_group.transform("size") == 1
    warnings = [
        f'Series "{name}" was left out: it has one value, which only sets its own catchability. '
        "If it is on the scale of another series, give both the same group."
        for name in rows.loc[lone, "series"]
    ]
    rows = rows[~lone]
    constant = [
        str(name)
        for name, each in rows.groupby("series")
        if len(each) > 2 and each["value"].nunique() == 1 and not (each["cv"] > 0).all()
    ]
    warnings += [
        f'Series "{name}" has the same value in every year. It is taken as precise evidence that '
        "abundance did not change, which outweighs any other series. Check it, give it a cv, or "
        "leave it out with options.drop."
        for name in constant
    ]
    return Design(rows, years, warnings, constant)


def grouped(indices: Table) -> Table:
    """The indices with every `group` filled in. A series that names none is a group of its own."""
    frame = indices.frame
    named = frame[frame["group"] != ""].drop_duplicates(["series", "group"])
    for row in named.index[named["series"].duplicated()]:
        name = frame.loc[row, "series"]
        raise indices.error(
            f'series "{name}" is in two groups. Give it one, or split it into two series.', row
        )
    group = frame["series"].map(named.set_index("series")["group"])
    for row in frame.index[group.isna() & frame["series"].isin(group)]:
        name = frame.loc[row, "series"]
        raise indices.error(
            f'series "{name}" has no group, but another series is in a group of that name. Fill '
            "in its group, to show whether they share a catchability.",
            row,
        )
    group = group.astype(object).fillna(frame["series"])
    return replace(indices, frame=frame.assign(group=group))


def span(indices: Table, used: pd.DataFrame, options: Options) -> range:
    """From `first_year` to `last_year`, which must hold every row in `used`."""
    known = indices.frame["year"]
    first = int(known.min()) if options.first_year is None else options.first_year
    last = int(known.max()) if options.last_year is None else options.last_year
    fix = "or take the other years out of the table."
    if first > (earliest := used["year"].min()):
        raise bad_key(
            "options.first_year",
            f"found {first}, but {indices.origin} starts in {earliest}. Use that year or an "
            f"earlier one, {fix}",
        )
    if last < (latest := used["year"].max()):
        raise bad_key(
            "options.last_year",
            f"found {last}, but {indices.origin} ends in {latest}. Use that year or a later one, "
            f"{fix}",
        )
    if last - first >= _MOST_YEARS:
        raise indices.error(
            f"the years run from {first} to {last}, which is more than {_MOST_YEARS}. Look for a "
            "mistyped year here, or in options.first_year or options.last_year."
        )
    return range(first, last + 1)
