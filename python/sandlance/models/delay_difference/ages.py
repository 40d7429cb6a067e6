"""Age labels, and the age composition."""

import re

import pandas as pd

from sandlance.tables.spec import Table

AGE_CLASSES = ("0", "1", "2+")
_AGE = re.compile(r"([0-9]{1,3})(?:\.0*)?\s*(\+?)")


def with_ages(table: Table) -> pd.DataFrame:
    """The frame with `age` as a number, and `plus` true for a plus group."""
    parsed = []
    for row, text in table.frame["age"].items():
        found = _AGE.fullmatch(text)
        if found is None or (found[2] and int(found[1]) < 2):
            raise table.error(
                f'age is "{text}". Write 0, 1, 2 and so on, or a plus group from "2+" up.', row
            )
        parsed.append((int(found[1]), bool(found[2])))
    ages = pd.DataFrame(parsed, columns=["age", "plus"], index=table.frame.index)
    frame = table.frame.assign(age=ages["age"], plus=ages["plus"])
    plus_age = frame["age"].where(frame["plus"]).groupby(frame["year"]).transform("min")
    overlap = frame.duplicated(["year", "age"]) | (frame["age"] > plus_age)
    for row, year in frame.loc[overlap, "year"].items():
        raise table.error(f"this age is also in another group of {year}. Keep one of them.", row)
    return frame


def age_classes(table: Table, needed: tuple[str, ...]) -> pd.DataFrame:
    """Numbers by year in the classes `needed`. Every age from 2 up counts as 2+."""
    frame = with_ages(table)
    classes = frame["age"].clip(upper=2).map(dict(enumerate(AGE_CLASSES)))
    wide = frame.groupby(["year", classes])["value"].sum().unstack().reindex(columns=list(needed))
    for year, missing in wide.isna().iterrows():
        if missing.any():
            raise table.error(
                f"{year} has no row for age {missing.idxmax()}. Add it, with 0 if none was found."
            )
    return wide


def as_ages_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Numbers by year and age class, in the long form of the table `ages`."""
    return counts.rename_axis(index="year", columns="age").stack().reset_index(name="value")
