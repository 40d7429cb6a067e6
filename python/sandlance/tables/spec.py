"""What a model asks of a table, and the checked table that it gets."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from sandlance.errors import InputError
from sandlance.tables import cells
from sandlance.tables.description import Description


@dataclass(frozen=True)
class Column:
    """One column. `year` and `integer` become int64, `text` str, and the rest float64."""

    name: str
    kind: Literal["year", "integer", "number", "nonnegative", "positive", "text"]
    required: bool = True  #: An optional column may be absent, or have blank cells.
    choices: tuple[str, ...] = ()  #: The only values that a text column may hold.
    #: A blank cell here means "not observed", and its row is left out with a note.
    blank_drops_row: bool = False
    #: A value above this is so unlikely that the user is asked about it.
    usual_limit: float | None = None

    def is_blank(self, cell: str) -> bool:
        text = cells.plain(cell)
        if self.kind == "text":  # a series may be called NA
            return not cells.name(cell) or (not self.required and text == "NA")
        cannot_be_zero = self.kind == "positive" or not self.required
        return cells.is_missing(text) or (cannot_be_zero and cells.is_dash(text))


@dataclass(frozen=True)
class TableSpec:
    """A long table. No two rows share the values of `key`, by which the rows are sorted.

    Where one column holds the measurement, a wide table may have the names of a column of the key,
    or the years, as its headers.
    """

    columns: tuple[Column, ...]
    key: tuple[str, ...]
    required: bool = True
    #: The column whose error `cv` gives, where that is not the measurement.
    cv_of: str = ""
    #: Optional columns that tell how well a catch is known. They are read as they stand.
    about_catch: tuple[str, ...] = ()

    @property
    def year(self) -> Column | None:
        return next((column for column in self.columns if column.kind == "year"), None)

    @property
    def measurement(self) -> Column | None:
        """The column that fills the body of a wide layout, if there is just one."""
        found = [
            column
            for column in self.columns
            if column.required and column.name not in self.key and column.kind != "text"
        ]
        return found[0] if self.key and len(found) == 1 else None

    @property
    def value(self) -> str:
        """The name of the measurement, or "" if there is none."""
        return self.measurement.name if self.measurement else ""

    @property
    def estimate(self) -> str | None:
        """The name of the column that has a cv, if one has."""
        if all(column.name != "cv" for column in self.columns) or "cv" in self.about_catch:
            return None
        return self.cv_of or self.value or None

    @property
    def has_timing(self) -> bool:
        """Whether a row may say when in its year it was observed."""
        return any(column.name == "timing" for column in self.columns) and not any(
            column.name == "season" for column in self.columns
        )

    @property
    def choices(self) -> list[str]:
        """The stages or the like, under which `columns` may list the columns of a wide table."""
        return [choice for column in self.columns for choice in column.choices]

    @property
    def adds_up(self) -> bool:
        """Whether the measurement may come in parts, such as fleets, that are to be added."""
        return self.value == "catch"

    @property
    def label(self) -> str | None:
        """The name of the first column of the key that holds names, such as series or stage."""
        texts = {column.name for column in self.columns if column.kind == "text"}
        return next((name for name in self.key if name in texts), None)


@dataclass(frozen=True)
class Table:
    """A checked table.

    `frame` has every column of its spec; blanks in optional ones are NaN, or "" for text. Its
    index is unique, and `place` turns it into the place in the user's file, for error messages.
    """

    frame: pd.DataFrame
    origin: str
    notes: list[str] = field(default_factory=list)
    #: By index value, where a wide layout had each row. Otherwise the index is the row's number.
    places: dict[int, str] = field(default_factory=dict)
    #: Years far from the rest that the user has vouched for.
    far_years: tuple[int, ...] = ()
    #: Columns and series that the user has vouched for.
    confirmed: tuple[str, ...] = ()
    description: Description = field(default_factory=Description)

    def describe(self) -> list[str]:
        """A few lines on what was read, how its numbers were taken, and what was left out."""
        return self.description.lines(self.frame)

    def place(self, row: int) -> str:
        return self.places.get(row, f"row {row}")

    def saved_as(self, file: str) -> str | dict[str, Any]:
        """The entry of [data] that reads this table back from its cleaned copy."""
        answers = {"far_years": list(self.far_years), "confirmed": list(self.confirmed)}
        given = {key: answer for key, answer in answers.items() if answer}
        return {"file": file, **given} if given else file

    def error(self, message: str, row: int | None = None) -> InputError:
        """The error for this table, or for the row with this index value."""
        place = self.origin if row is None else f"{self.origin}, {self.place(row)}"
        return InputError(f"{place}: {message}")

    def where(self, keep: pd.Series) -> "Table":
        return replace(self, frame=self.frame[keep])
