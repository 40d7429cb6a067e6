"""Length and age groups, and counting sampled whales into them."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.keys import bad_key
from sandlance.models.age_length.config import SEASONS, Options
from sandlance.models.base import Tables
from sandlance.tables.spec import Table

#: The tables that hold sampled whales. The first two also name the two kinds of sample.
SOURCES = ("lengths", "age_lengths", "individuals")
SAMPLE_KEY = ["kind", "year", "season"]
_MAX_GROUPS = 100


@dataclass(frozen=True)
class Grid:
    """Length groups, each from its lower edge up to but not including the next, and age groups."""

    edges: Floats
    ages: Ints
    max_jump: int

    @classmethod
    def of(cls, options: Options) -> "Grid":
        groups = (options.max_length - options.min_length) / options.length_step
        if not (4 <= groups <= _MAX_GROUPS and math.isclose(groups, round(groups))):
            raise bad_key(
                "options.length_step",
                f"steps of {options.length_step:g} from min_length {options.min_length:g} to "
                f"max_length {options.max_length:g} make {groups:.4g} length groups. Choose the "
                f"three to make a whole number of groups, from 4 to {_MAX_GROUPS}.",
            )
        if options.age_groups[0] != 0:
            raise bad_key("options.age_groups", "the first group must start at 0. Put 0 first.")
        if options.max_jump and options.max_jump >= groups:
            raise bad_key(
                "options.max_jump", f"there are only {groups:.0f} length groups. Make it fewer."
            )
        edges = np.linspace(options.min_length, options.max_length, round(groups) + 1)
        max_jump = options.max_jump or max(2, round(groups / 3))
        return cls(edges, np.array(options.age_groups), max_jump)

    @property
    def midpoints(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def age_labels(self) -> list[str]:
        spans = zip(self.ages[:-1], self.ages[1:] - 1, strict=True)
        return [f"{a}–{b}" if b > a else f"{a}" for a, b in spans] + [f"{self.ages[-1]}+"]

    def age_group(self, ages: Floats | Ints) -> Ints:
        return np.searchsorted(self.ages, ages, side="right") - 1

    def length_group(self, table: Table) -> Ints:
        lengths, low, high = table.frame["length"], self.edges[0], self.edges[-1]
        outside = lengths[(lengths < low) | (lengths >= high)]
        if len(outside):
            raise table.error(
                f"length {outside.iloc[0]:g} is outside the length groups, which run from {low:g} "
                f"up to {high:g} ({len(outside)} of {len(lengths)} rows are). Check its units, or "
                "set options.min_length, max_length and length_step.",
                outside.index[0],
            )
        # The nudge keeps a length such as 7.3 in the group that starts there.
        groups = ((lengths.to_numpy() - low) / (self.edges[1] - low) + 1e-9).astype(np.int64)
        return np.minimum(groups, len(self.edges) - 2)


def season_numbers(name: str, table: Table, notes: list[str]) -> Ints:
    """0 for spring and 1 for autumn. A row with no season is spring's, and a note says so."""
    seasons = table.frame["season"]
    if blank := (seasons == "").sum():
        notes.append(
            f"{name}: {blank} rows have no season, and count as spring (April to September)."
        )
    return np.where(seasons == SEASONS[1], 1, 0)


def sampled_whales(tables: Tables, grid: Grid, notes: list[str]) -> pd.DataFrame:
    """The rows of every table of whales, each with its source, its sample and its cell there.

    A whale with an age joins an age-length sample, and any other a length sample: none joins both.
    """
    parts = []
    for source in (name for name in SOURCES if name in tables):
        frame = tables[source].frame
        age = frame["age"].to_numpy() if "age" in frame else np.full(len(frame), np.nan)
        aged = ~np.isnan(age)
        length_group = grid.length_group(tables[source])
        columns = {
            "source": source,
            "kind": np.where(aged, "age_lengths", "lengths"),
            "year": frame["year"],
            "season": season_numbers(source, tables[source], notes),
            "age": age,
            "length": grid.midpoints[length_group],
            "cell": length_group + len(grid.midpoints) * np.where(aged, grid.age_group(age), 0),
            "count": frame.get("count", 1.0),
        }
        parts.append(pd.DataFrame(columns))
        if source == "individuals":
            notes.append(
                f"individuals: {aged.sum()} whales were counted by age and length, "
                f"and {(~aged).sum()} with no age by length alone."
            )
        elif not frame["count"].any():
            raise tables[source].error("every count is 0. Add the counts, or leave the table out.")
    if not parts:
        raise bad_key("data", f"names no sampled whales. Add one of: {', '.join(SOURCES)}.")
    whales = pd.concat(parts, ignore_index=True)
    sizes = whales.groupby(SAMPLE_KEY)["count"].transform("sum")
    for kind, year, season in whales.loc[sizes == 0, SAMPLE_KEY].drop_duplicates().to_numpy():
        notes.append(f"The {kind} of {SEASONS[season]} {year} are all 0, and so are no sample.")
    return whales[sizes > 0]


def count_cells(whales: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Every cell of every sample, empty ones too, in the order that Stan reads them."""
    parts = []
    groups = len(grid.midpoints)
    for number, (key, rows) in enumerate(whales.groupby(SAMPLE_KEY)):
        ages = grid.ages if key[0] == "age_lengths" else np.array([np.nan])
        columns = dict(zip(SAMPLE_KEY, key, strict=True)) | {
            "sample": number,
            "age": np.repeat(ages, groups),
            "length": np.tile(grid.midpoints, len(ages)),
            "count": np.bincount(rows["cell"], rows["count"], groups * len(ages)),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def coarse_bins(tables: Tables, grid: Grid) -> list[str]:
    """Warnings for counts that seem to come in wider groups than the model's."""
    widths = {
        "length": ("length_step", grid.edges[1] - grid.edges[0]),
        "age": ("age_groups", np.diff(grid.ages).min()),
    }
    found = []
    for name in (name for name in SOURCES[:2] if name in tables):
        for column, (option, width) in widths.items():
            gaps = np.diff(np.unique(tables[name].frame.get(column, [])))
            if len(gaps) >= 2 and gaps.min() > 1.01 * width:
                found.append(
                    f"{name}: its {column}s are at least {gaps.min():g} apart, but the "
                    f"model has groups of {width:g}, and takes those between as empty. If the "
                    f"table's groups are wider, set options.{option} to match."
                )
    return found
