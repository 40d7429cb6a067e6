"""Checking a row of totals against the rows above it."""

import numpy as np

from sandlance.tables import cells, relations
from sandlance.tables.blocks import Block
from sandlance.tables.log import Log, Place, quoted
from sandlance.tables.margins import TotalsRow


def check(block: Block, measured: list[int], labels: list[int], log: Log) -> None:
    """Leave out each row that adds up the measured columns, and refuse any other.

    A row may add up the whole table, or the rows since the last such row. If it names a fleet or
    a series in one of the columns `labels`, it adds up only the rows of that name.
    """
    ends = sorted({0, *(total.above for total in block.totals)})
    for total in block.totals:
        stated = {j: cells.likely_number(total.cells[j], block.mark) for j in measured}
        stated = {j: value for j, value in stated.items() if not np.isnan(value)}
        start = max((end for end in ends if end < total.above), default=0)
        named = _rows_of_its_name(block, total, labels)
        section = named & (np.arange(len(block)) >= start) & (np.arange(len(block)) < total.above)
        wrong = [_wrong_columns(block, stated, rows) for rows in (named, section)]
        is_total = cells.is_total(total.label, or_average=False)
        is_other = not cells.is_total(total.label) and named.sum() > 1 and any(stated.values())
        if (is_total or is_other) and measured and not all(wrong):
            log.drop("totals", [total.row])
        elif is_total and stated:
            j = wrong[0][0]
            log.problem(
                f"{total.refusal[:-1]}, or correct it: it gives {stated[j]:.10g} under "
                f"{quoted(block.header[j])}, where the rows add up to "
                f"{np.nansum(block.numbers(j)[named]):.10g}.",
                Place(total.row),
            )
        else:
            log.problem(total.refusal, Place(total.row))


def _rows_of_its_name(block: Block, total: TotalsRow, labels: list[int]) -> np.ndarray:
    rows = np.ones(len(block), dtype=bool)
    for j in labels:
        same = np.array([cell.strip() == total.cells[j].strip() for cell in block.columns[j]])
        if total.cells[j].strip() and same.any():
            rows &= same
        else:  # each year's own total is not counted again
            rows &= [not cells.is_total(cell) for cell in block.columns[j]]
    return rows


def _wrong_columns(block: Block, stated: dict[int, float], rows: np.ndarray) -> list[int]:
    return [
        j
        for j, total in stated.items()
        if not relations.adds_up(np.array([total]), block.numbers(j)[rows][np.newaxis])[0]
    ]
