"""What a model asks of a table, and the checked table that it gets."""

from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from sandlance.errors import InputError


@dataclass(frozen=True)
class Column:
    """One column. `year` and `integer` become int64, `text` str, and the rest float64."""

    name: str
    kind: Literal["year", "integer", "number", "nonnegative", "positive", "text"]
    required: bool = True  #: An optional column may be absent, or have blank cells.
    choices: tuple[str, ...] = ()  #: The only values that a text column may hold.
    #: A blank cell here means "not observed", and its row is left out with a note.
    blank_drops_row: bool = False


@dataclass(frozen=True)
class TableSpec:
    """A long table. No two rows share the values of `key`, by which the rows are sorted."""

    columns: tuple[Column, ...]
    key: tuple[str, ...]
    required: bool = True


@dataclass(frozen=True)
class Table:
    """A checked table.

    `frame` has every column of its spec; blanks in optional ones are NaN, or "" for text. Its
    index holds each row's number in the user's file, for error messages.
    """

    frame: pd.DataFrame
    origin: str
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, row: int | None = None) -> InputError:
        """The error for this table, or for the row with this index value."""
        place = self.origin if row is None else f"{self.origin}, row {row}"
        return InputError(f"{place}: {message}")

    def where(self, keep: pd.Series) -> "Table":
        return replace(self, frame=self.frame[keep])
