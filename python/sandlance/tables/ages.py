"""Tables that have a column for each age, or for each season."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names, means, split_unit
from sandlance.tables.log import Log, Place, listed, quoted
from sandlance.tables.spec import TableSpec

#: "3", "4+", "age 3", R's "X3", "weight_3" or "M age 3", given the words for an age.
_HEADER = r"(.*?)[ _.]*(?:(?<![a-z])(?:{}|x)[ _.]*)?(\d{{1,2}})(?:\.0)? ?(\+?)"
#: The header of a column that says which quantity each row holds.
_QUANTITY = "quantity"


class AgeTableSpec(TableSpec):
    """A table by age. In its wide layout each header names an age, and any quantity but the first.

    Or else a column `quantity` names the quantity of each row.
    """

    #: The column of the key that may run across, and then other words for it.
    across: ClassVar[tuple[str, ...]] = ("age", "a")


class SeasonTableSpec(AgeTableSpec):
    """A table with no ages, whose seasons may run across in the same way."""

    across = ("season", "quarter", "q", "s")


def turn(block: Block, log: Log) -> Block:
    """The table, turned if need be so that its ages run down."""
    spec, names = block.spec, block.names
    if not isinstance(spec, AgeTableSpec) or not (found := _numbered(block, spec)):
        return block
    across = spec.across[0]
    for total in block.totals:
        raise log.fatal(f"the row {quoted(total.cells[0])} looks like a total. Remove it.")
    quantity = next(iter(block.find(_QUANTITY)), None)
    others = [j for j in range(len(block.header)) if j not in found and j != quantity]
    _check_others(block, others, max(found), log)
    # Each record is one age of the rows that agree in every other column.
    records: dict[tuple[object, ...], dict[str, tuple[int, int]]] = {}
    for i in range(len(block)):
        label = () if quantity is None else tuple(block.columns[j][i].strip() for j in others)
        for j, (prefix, age, plus) in ((j, x.groups()) for j, x in found.items()):
            said = prefix if quantity is None else prefix or block.columns[quantity][i]
            name = _quantity(said, block, block.place(i, j), log)
            own = records.setdefault((label or i, f"{int(age)}{plus}"), {})
            if name in own:
                raise log.fatal(
                    f"{name} for {across} {age} is also in {block.place(*own[name])}. Keep one.",
                    block.place(i, j),
                )
            own[name] = i, j
    records = {
        key: own
        for key, own in records.items()
        if not all(cells.is_missing(block.columns[j][i]) for i, j in own.values())
    }
    if not records:
        raise log.no_values()
    held = list(dict.fromkeys(name for own in records.values() for name in own))
    log.note(f"the {across}s run across the columns, which hold {', '.join(held)}")
    cell_of = list(records.values())
    first = [next(iter(own.values())) for own in cell_of]
    columns: list[Sequence[str]] = [[block.columns[j][i] for i, _ in first] for j in others]
    columns.append([str(age) for _, age in records])
    columns += [
        [block.columns[own[name][1]][own[name][0]] if name in own else "" for own in cell_of]
        for name in held
    ]

    def place(i: int, k: int) -> Place:
        if k < len(others):
            return block.place(first[i][0], others[k])
        return block.place(*cell_of[i].get([across, *held][k - len(others)], first[i]))

    header = [*block.titles(others), across, *held]
    names = Names(spec, names.given)
    return replace(block, header=header, columns=columns, place=place, names=names, turned=True)


def _numbered(block: Block, spec: AgeTableSpec) -> dict[int, re.Match[str]]:
    """The headers that name an age, in parts. There are none in a table of any other layout."""
    names, pattern = block.names, re.compile(_HEADER.format("|".join(spec.across)), re.I)
    if any(k in names.given or block.find(k) for k in (spec.across[0], spec.value) if k):
        return {}
    parts = {j: pattern.fullmatch(split_unit(title)[0]) for j, title in enumerate(block.header)}
    stated = names.stated_positions(names.given, block.header)
    found = {j: x for j, x in parts.items() if x and j not in stated and not x[1][-1:].isdigit()}
    # Series may have names such as "IBTS1".
    ours = (not x[1] or any(means(x[1], c.name) for c in spec.columns) for x in found.values())
    return found if any(ours) else {}


def _quantity(said: str, block: Block, place: Place, log: Log) -> str:
    """The column of the spec that a header's first words name, or a cell of `quantity`."""
    spec = block.spec
    known = [c.name for c in spec.columns if c.name not in spec.key]
    if not said.strip() and spec.value:
        return spec.value
    for name in known:
        if any(means(cells.name(said), x) for x in (name, *block.names.stated(name))):
            return name
    what = f"{quoted(said)} is not one of {', '.join(known)}" if said.strip() else "this is unnamed"
    raise log.fatal(
        f'the headers are numbered, but {what}. Write headers such as "{known[0]}_1", or '
        f'add a column "{_QUANTITY}" that names what each row holds.',
        place,
    )


def _check_others(block: Block, others: list[int], last: int, log: Log) -> None:
    """Another column of numbers may be one more age, and must not be lost."""
    ours = {j for column in block.spec.columns for j in block.names.positions(column, block.header)}
    strays = [j for j in others if j not in ours and block.is_numeric(j)]
    if titles := block.titles(strays):
        raise log.fatal(
            f"the headers are numbered, but {listed(titles)} is not. Rename it, as in "
            f"{quoted(block.header[last])}, or {log.ignoring(*titles)}."
        )
