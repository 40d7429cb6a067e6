"""Reading a user's table, in one pass through the stages that `read_table` lists.

A header only suggests what a column holds. The numbers must bear that out, or the user is asked.
"""

from collections.abc import Mapping
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sandlance.tables import (
    across,
    ages,
    blanks,
    blocks,
    files,
    layouts,
    questions,
    second_table,
    sums,
    uncertainty,
    values,
)
from sandlance.tables.description import Description
from sandlance.tables.log import Log, Places, quoted
from sandlance.tables.records import Records
from sandlance.tables.spec import Table, TableSpec


@np.errstate(all="ignore")  # an overflow fails any comparison, and is refused in a result
def read_table(
    name: str, source: Any, spec: TableSpec, folder: Path, *, trusted: bool = False
) -> Table:
    """Read and check the table that the config key `data.<name>` gives.

    `source` is a data frame, a path relative to `folder`, or a TOML table with `file`, which may
    be a data frame too. One error lists all the problems of a stage. A `trusted` table is one that
    sandlance wrote, and its values are not questioned.
    """
    file = files.read(name, f"data.{name}", source, spec, folder, trusted)  # rows of cells
    entry, log = file.entry, file.log
    block = blocks.cut_out(file)  # the table among them
    block = across.turn(block, log)  # with its years running down
    block = blanks.leave_out(block, entry, log)  # without what the config excludes
    block = ages.turn(block, log)  # with its ages running down
    records = layouts.arrange(block, entry, log)  # in long form
    blanks.drop_blanks(records, spec, log)  # only observations
    frame, places = values.read(records, file)  # as numbers and names
    frame = second_table.join(frame, name, file, folder)  # with errors that are kept apart
    frame = uncertainty.with_cv(frame, places, file)  # each error as a cv
    frame = sums.add_parts(frame, records.divisions, places, spec, log)  # one catch for each key
    frame = questions.ask(frame, places, records, spec, log)  # with nothing unlikely in it
    return _described(name, frame, places, records, file)


def _described(
    name: str, frame: pd.DataFrame, places: Places, records: Records, file: files.File
) -> Table:
    """The finished table, with the account of how it was read."""
    log = file.log
    measured = dict.fromkeys(records.headers.get(file.spec.value, []))
    description = Description(
        name,
        file.title + (f", sheet {quoted(file.sheet)}" if file.sheet else ""),
        file.spec.label,
        tuple(log.interpretations),
        tuple(dict.fromkeys(log.unused)),
        log.dropped,
        tuple(title for title in measured if not log.is_confirmed(title)),
    )
    details = [*log.notes, *(f"left out: {text}" for text in description.left_out())]
    note = f"{name}: {len(frame):,} rows from {file.title}" + "".join(f"; {n}" for n in details)
    return Table(
        frame,
        log.origin,
        [f"{note}."],
        {i: str(places[i]) for i in frame.index} if records.wide else {},
        tuple(file.entry.far_years),
        tuple(file.entry.confirmed),
        description,
    )


def check_together(tables: Mapping[str, Table]) -> None:
    """Refuse a column of one file that is read as the catch, and as another table's values too."""
    for (name, table), (other_name, other) in permutations(tables.items(), 2):
        ours, theirs = table.description, other.description
        if "catch" in other.frame and (table.origin, ours.file) == (other.origin, theirs.file):
            for title in (title for title in ours.measured if title in theirs.measured):
                log = Log(table.origin, f"data.{name}")
                raise log.fatal(
                    f"{quoted(title)} is read both as {other_name} and as {name}. If it is the "
                    f"catch, {log.ignoring(title)}. If not, name the catch in "
                    f"data.{other_name}.columns. If it is both, {log.confirming(title)}."
                )
