"""Leaving out what holds no observation, and what the config says to ignore."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sandlance.errors import suggest
from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.log import BLANK, Log, quoted, row_ranges
from sandlance.tables.records import Records
from sandlance.tables.source import Source
from sandlance.tables.spec import TableSpec


def leave_out(block: Block, entry: Source, log: Log) -> Block:
    """The table without what the keys `ignore` and `missing` name."""
    if entry.ignore:
        block = _without_ignored(block, entry.ignore, log)
    return _without_codes(block, entry.missing) if entry.missing else block


def _without_ignored(block: Block, ignore: Sequence[str], log: Log) -> Block:
    """The table without the columns of these names, and the rows that have one for a label."""
    columns: set[int] = set()
    rows: set[int] = set()
    year = block.names.year_positions(block.header)
    for name in ignore:
        columns.update(at := block.find(name))
        if at:
            continue
        labelled = {
            j: {i for i, cell in enumerate(column) if cells.name(cell) == cells.name(name)}
            for j, column in enumerate(block.columns)
            if j not in year and (block.is_text(j) or 2 * len(set(column)) <= len(block))
        }
        labelled = {j: found for j, found in labelled.items() if found}
        if len(labelled) > 1:
            labelled = {j: found for j, found in labelled.items() if block.is_text(j)}
        if not labelled:
            raise log.fatal(
                f"{log.key}.ignore names {quoted(name)}, but it has no such column or series. "
                + suggest(name, block.header[:50])
            )
        rows.update(*labelled.values())
    across = [j for j in range(len(block.header)) if j not in columns]
    down = [i for i in range(len(block)) if i not in rows]
    if not across or not down:
        raise log.fatal(f"{log.key}.ignore leaves nothing to read. Name less there.")
    log.unused += block.titles(sorted(columns))
    log.drop("ignored", (block.place(i, 0).row for i in rows))
    return replace(
        block,
        header=block.titles(across),
        columns=[[block.columns[j][i] for i in down] for j in across],
        place=lambda i, j: block.place(down[i], across[j]),
        totals=[
            total.only(across)._replace(above=sum(i < total.above for i in down))
            for total in block.totals
            if not set(map(cells.name, total.cells)) & set(ignore)
        ],
    )


def _without_codes(block: Block, codes: Sequence[Any]) -> Block:
    """The table with an empty cell for each code for no data. Names and years have no such code."""
    texts = {cells.plain(str(code)).casefold() for code in codes}
    numbers = {cells.likely_number(str(code), ".") for code in codes}
    spec = block.spec
    labels = [column for column in spec.columns if column.name in spec.key or column.kind == "text"]
    kept = {j for column in labels for j in block.names.positions(column, block.header)}

    def cleared(cell: str) -> str:
        text = cells.plain(cell)
        is_code = text.casefold() in texts or (
            cells.is_number(text) and cells.likely_number(text, block.mark) in numbers
        )
        return cells.Coded() if is_code and text else cell

    columns = [
        column if j in kept else list(map(cleared, column))
        for j, column in enumerate(block.columns)
    ]
    return replace(block, columns=columns)


def drop_blanks(records: Records, spec: TableSpec, log: Log) -> None:
    """Leave out the records that hold no observation. A blank part of a catch is judged later."""
    dropped: set[int] = set()
    for column in spec.columns:
        if column.name not in records.cells or not (
            column.blank_drops_row or column == spec.measurement
        ):
            continue
        blank = {i for i, cell in enumerate(records.cells[column.name]) if column.is_blank(cell)}
        is_hole = records.wide and column == spec.measurement
        if records.divisions:
            blank &= _undated(records, spec)
        elif not (is_hole or column.blank_drops_row):
            blank = _beyond_the_ends(blank, records, spec)
        dropped |= blank
    if len(dropped) == len(records.records):
        raise log.no_values()
    coded = {
        records.places[name][i].row
        for name, column in records.cells.items()
        for i, cell in enumerate(column)
        if isinstance(cell, cells.Coded)
    }
    rows = {place.row for place in records.records}
    records.drop(dropped)
    kept = {place.row for place in records.records}
    log.drop("code for no data", (rows - kept) & coded)
    log.drop(BLANK, rows - kept - coded)
    if coded & kept:
        log.interpret(f"a code for no data is a blank in {row_ranges(coded & kept, 8)}")


def _undated(records: Records, spec: TableSpec) -> set[int]:
    years = records.cells.get(spec.year.name, []) if spec.year else []
    return {i for i, cell in enumerate(years) if cells.is_missing(cell)}


def _beyond_the_ends(blank: set[int], records: Records, spec: TableSpec) -> set[int]:
    """Of the blank records, those before or after the data that are coded or hold other series."""
    if not blank or spec.year is None or spec.year.name not in records.cells:
        return set()
    values, undated = records.cells[spec.value], _undated(records, spec)
    years = [cells.year(cell) for cell in records.cells[spec.year.name]]
    filled = [year for i, year in enumerate(years) if i not in blank and year is not None]
    first, last = min(filled, default=-math.inf), max(filled, default=math.inf)
    return {
        i
        for i in blank
        if i in undated or not first <= (years[i] or first) <= last
        if isinstance(values[i], cells.Coded)
        or any(cells.is_number(column[i]) for column in records.unused)
    }
