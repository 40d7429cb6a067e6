"""Small specs of the shapes that the models use, and a short way to read a file with one."""

from pathlib import Path
from typing import Any

import pytest

from sandlance.errors import InputError
from sandlance.tables.reading import read_table
from sandlance.tables.spec import Column, Table, TableSpec

YEAR = Column("year", "year")
STAGE = Column("stage", "text", choices=("juvenile", "adult", "unsplit"))
_INDEX = (
    YEAR,
    Column("series", "text"),
    Column("value", "positive", blank_drops_row=True),
    Column("cv", "nonnegative", required=False),
)
CATCH = TableSpec((YEAR, Column("catch", "nonnegative")), ("year",))
STAGED_CATCH = TableSpec((YEAR, STAGE, Column("catch", "nonnegative")), ("stage", "year"))
INDICES = TableSpec(_INDEX, ("series", "year"))
STAGED_INDICES = TableSpec((*_INDEX, STAGE), ("series", "year"))
AGES = TableSpec((YEAR, Column("age", "text"), Column("value", "nonnegative")), ("year", "age"))
DRAWS = TableSpec((Column("r", "positive"), Column("R", "number"), Column("K_A", "positive")), ())
SPECS = (CATCH, STAGED_CATCH, INDICES, STAGED_INDICES, AGES, DRAWS)


def read(folder: Path, content: str | bytes, spec: TableSpec, **entry: Any) -> Table:
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table("t", {"file": "t.csv", **entry}, spec, folder)


def rows(table: Table) -> list[tuple]:
    """The rows as tuples, without the columns that are blank throughout."""
    return list(table.frame.dropna(axis="columns", how="all").itertuples(index=False, name=None))


def refusal(folder: Path, content: str | bytes, spec: TableSpec, **entry: Any) -> str:
    with pytest.raises(InputError) as caught:
        read(folder, content, spec, **entry)
    return str(caught.value).replace(str(folder / "t.csv"), "t.csv")
