"""Observed diets: their samples, their classes of prey, and what the model expects of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats
from sandlance.models.multispecies import stan
from sandlance.models.multispecies.names import months, predator_index, rows
from sandlance.models.multispecies.process import Ecosystem
from sandlance.tables.spec import Table

#: How far a sample's shares may miss one, as rounded figures do.
_SLACK = 0.02


@dataclass(frozen=True)
class Diets:
    """A sample is one predator's diet over some months. A class is the prey groups of one row."""

    table: Table
    #: The table's rows, with `sample` and `prey_class` as numbers, and shares that sum to one.
    frame: pd.DataFrame
    samples: pd.DataFrame  #: `predator`, `year`, `month` and `stomachs`.
    in_sample: Bools  #: By sample, month of the assessed years, and predator.
    class_predator: list[int]  #: The predator of each class.
    in_class: Bools  #: By class and prey group.
    labels: list[str]  #: Of each class.

    def shares(self, tonnes: Floats) -> Floats:
        """Expected shares by sample and class, from tonnes by month, predator and prey group."""
        expected = stan.call(
            "diet_shares",
            eaten=tonnes[: self.in_sample.shape[1]].reshape(-1, tonnes.shape[2]),
            in_sample=1.0 * self.in_sample.reshape(len(self.samples), -1),
            in_class=1.0 * self.in_class.T,
        )
        return expected * self.in_sample.max(axis=1)[:, self.class_predator]

    def of_rows(self, by_sample_and_class: Floats) -> Floats:
        return by_sample_and_class[..., self.frame["sample"], self.frame["prey_class"]]

    def observed(self) -> Floats:
        """Shares by sample and class. A class with no row in a sample was not found in it."""
        shares = np.zeros((len(self.samples), len(self.labels)))
        shares[self.frame["sample"], self.frame["prey_class"]] = self.frame["share"]
        return shares


def read_diets(table: Table, system: Ecosystem) -> Diets:
    frame, groups, years = table.frame.copy(), system.groups, system.prey.years
    class_predator: list[int] = []
    in_class: list[Bools] = []
    labels: list[str] = []
    classes = []
    for row, entry in rows(table):
        p = predator_index(table, row, entry.predator, system.predators.names)
        chosen = groups.select(table, row, entry.prey, entry.age)
        meets = [
            c for c, held in enumerate(in_class) if class_predator[c] == p and (held & chosen).any()
        ]
        if not meets:
            class_predator.append(p)
            in_class.append(chosen)
            ages = f" age {groups.age[chosen][0]:.0f}{'+' if chosen.sum() > 1 else ''}"
            labels.append(entry.prey + (ages if entry.age else ""))
        elif (in_class[meets[0]] != chosen).any():
            raise table.error(
                f'another row of {entry.predator} has "{labels[meets[0]]}", which shares ages with '
                "this one. Group the ages in the same way in all samples of a predator.",
                row,
            )
        classes.append(meets[0] if meets else len(in_class) - 1)
    frame["prey_class"] = classes
    frame["sample"] = frame.groupby(["predator", "year", "month"], dropna=False).ngroup()
    for row in frame.index[frame.duplicated(["sample", "prey_class"])]:
        raise table.error("another row of this sample covers the same ages. Keep one.", row)

    in_sample = np.zeros(
        (frame["sample"].max() + 1, len(years), 12, len(system.predators.names)), bool
    )
    for s, (_, sample) in enumerate(frame.groupby("sample")):
        row, first = sample.index.min(), sample.iloc[0]
        if abs(sample["share"].sum() - 1) > _SLACK + 1e-9:
            raise table.error(
                f"the shares of this sample of {first['predator']} sum to "
                f"{sample['share'].sum():.3g}. They must sum to one over the rows with the same "
                "predator, year and month. Write shares by weight, not percentages.",
                row,
            )
        if sample["stomachs"].nunique() > 1:
            raise table.error(
                "`stomachs` differs within this sample. Give its whole size in each row.", row
            )
        if pd.notna(first["year"]) and first["year"] not in years:
            raise table.error(
                f"the prey are assessed from {years[0]} to {years[-1]}, and not in "
                f"{first['year']:.0f}. Remove this sample, or add that year's recruits.",
                row,
            )
        p = system.predators.names.index(first["predator"])
        feeding = months(table, row, first["month"]) & (system.predators.presence[:, p] > 0)
        if not feeding.any():
            raise table.error(
                f"{first['predator']} is not in the area in month {first['month']:.0f}. Add that "
                "month to the table of presence, or remove this sample.",
                row,
            )
        in_years = (years == first["year"]) | pd.isna(first["year"])
        in_sample[s, :, :, p] = np.outer(in_years, feeding)
    frame["share"] /= frame.groupby("sample")["share"].transform("sum")
    samples = frame.groupby("sample")[["predator", "year", "month", "stomachs"]].first()
    in_sample = in_sample.reshape(len(samples), system.assessed, -1)
    return Diets(table, frame, samples, in_sample, class_predator, np.array(in_class), labels)


def draw_shares(
    expected: Floats, stomachs: float, concentration: float, rng: np.random.Generator
) -> Floats:
    """One sample's shares, as the likelihood has them."""
    chances = expected / expected.sum()
    chances[expected > 0] = rng.dirichlet(concentration * chances[expected > 0])
    counts = rng.multinomial(max(round(stomachs), 1), chances)
    return counts / counts.sum()
