"""From the consumption table to every predator's abundance in every year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.process import RECENT_YEARS
from sandlance.models.years import spans
from sandlance.tables.spec import Table


@dataclass(frozen=True)
class Predators:
    abundance: pd.DataFrame  #: Every year, by predator.
    observed: pd.DataFrame  #: The rows that have a figure of consumption, with abundance filled in.
    #: The mean abundance in the last years with a catch, which scenarios start from.
    recent: Floats
    filled: pd.DataFrame  #: Each abundance that the table lacked.
    notes: list[str]

    @property
    def names(self) -> list[str]:
        return list(self.abundance.columns)

    @property
    def rough_intake(self) -> Floats:
        """Each predator's geometric mean consumption a head."""
        per_head = np.log(self.observed["consumption"] / self.observed["predator_abundance"])
        return np.exp(per_head.groupby(self.observed["predator"]).mean()[self.names].to_numpy())


def prepare_predators(table: Table, years: pd.Index, catch_years: pd.Index) -> Predators:
    """A missing abundance is interpolated, or beyond the known years held at the nearest one."""
    frame, notes = table.frame, []
    for name, rows in frame.groupby("predator"):
        for column in ("consumption", "predator_abundance"):
            if not (rows[column] > 0).any():
                raise table.error(
                    f'predator "{name}" has no {column} above zero in any year. Give at least '
                    f"one, in a column named {column}, or remove its rows."
                )
    given = frame.pivot(index="year", columns="predator", values="predator_abundance")
    given = given.reindex(years)
    abundance = given.interpolate(limit_direction="both")
    between = given.interpolate(limit_area="inside").notna()
    filled = []
    for name in given:
        for rule, chosen in (
            ("interpolated", given[name].isna() & between[name]),
            ("held at the nearest known year's", ~between[name]),
        ):
            filled += [(year, name, abundance.at[year, name], rule) for year in years[chosen]]
            if chosen.any():
                notes.append(f"The abundance of {name} in {spans(years[chosen])} was {rule}.")
        zeros = frame.loc[(frame["predator"] == name) & (frame["consumption"] == 0), "year"]
        if len(zeros):
            notes.append(
                f"The zero consumption of {name} in {spans(zeros)} has no logarithm, and was "
                "treated as no figure."
            )
    observed = frame[frame["consumption"] > 0]
    known = [abundance.at[key] for key in observed[["year", "predator"]].itertuples(index=False)]
    observed = observed.assign(predator_abundance=known)
    for row, name in observed.loc[observed["predator_abundance"] == 0, "predator"].items():
        raise table.error(f'"{name}" eats in a year when its abundance is 0. Correct one.', row)
    columns = ["year", "predator", "predator_abundance", "rule"]
    recent = abundance.loc[catch_years[-RECENT_YEARS:]].mean().to_numpy()
    return Predators(abundance, observed, recent, pd.DataFrame(filled, columns=columns), notes)
