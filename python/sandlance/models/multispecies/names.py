"""Finding the predators, prey groups and months that a table's rows name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Bools, Floats
from sandlance.errors import suggest
from sandlance.tables.spec import Table

_AGES = re.compile(r"(\d+)(?:\.0*)?\s*(\+?)")


@dataclass(frozen=True)
class Groups:
    """The prey groups: each age of each assessed fish, then the constant stocks."""

    prey: list[str]
    age: Floats  #: NaN for a constant stock.

    def __len__(self) -> int:
        return len(self.prey)

    @property
    def n_fish(self) -> int:
        return int(np.isfinite(self.age).sum())

    @property
    def fish(self) -> list[str]:
        """The assessed species."""
        return list(dict.fromkeys(self.prey[: self.n_fish]))

    @property
    def labels(self) -> list[str]:
        return [
            prey if np.isnan(age) else f"{prey} age {age:.0f}"
            for prey, age in zip(self.prey, self.age, strict=True)
        ]

    def of(self, prey: str) -> Bools:
        return np.array(self.prey) == prey

    def select(self, table: Table, row: int, prey: str, ages: str | int) -> Bools:
        """The groups that a row means. Its age is "1", "1+", or blank for all."""
        if prey not in self.prey:
            raise table.error(
                f'"{prey}" is not in the table of prey. {suggest(prey, self.prey)}', row
            )
        chosen = self.of(prey)
        if ages == "":
            return chosen
        if prey not in self.fish:
            raise table.error(f"{prey} is a constant stock, with no ages. Leave age blank.", row)
        if match := _AGES.fullmatch(str(ages)):
            found = chosen & (self.age >= int(match[1]) if match[2] else self.age == int(match[1]))
            if found.any():
                return found
        known = ", ".join(f"{age:.0f}" for age in self.age[chosen])
        raise table.error(f'age is "{ages}", but {prey} has the ages {known}. Use one.', row)


def rows(table: Table) -> Iterator[tuple[int, Any]]:
    """Each row's number in the user's file, and its values by column."""
    return zip(table.frame.index, table.frame.itertuples(index=False), strict=True)


def predator_index(table: Table, row: int, name: str, predators: Sequence[str]) -> int:
    if name not in predators:
        raise table.error(
            f'"{name}" is not in the table of predators. {suggest(name, predators)}', row
        )
    return predators.index(name)


def months(table: Table, row: int, month: float) -> Bools:
    """The calendar months that a row means: one, or all if it is blank."""
    if pd.isna(month):
        return np.ones(12, dtype=bool)
    if not 1 <= month <= 12:
        raise table.error(f"found the month {month:.0f}. Write 1 to 12.", row)
    return np.arange(1, 13) == month


def fill(values: Floats, where: Any, value: float, table: Table, row: int) -> None:
    """Set cells of an array that began as NaN, refusing any that another row has set."""
    if np.isfinite(values[where]).any():
        raise table.error(
            "another row covers some of the same ages or months. Keep one of the two.", row
        )
    values[where] = value
