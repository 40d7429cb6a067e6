"""Tables that have a column for each age."""

import re
from collections.abc import Sequence
from dataclasses import replace

from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names, means, split_unit
from sandlance.tables.log import Log, Place, listed, quoted
from sandlance.tables.spec import TableSpec

#: "3", "4+", "age 3", R's "X3", "weight_3" or "M age 3".
_HEADER = re.compile(r"(.*?)[ _.]*(?:(?<![a-z])(?:age|x|a)[ _.]*)?(\d{1,2})(?:\.0)? ?(\+?)", re.I)
#: The header of a column that says which quantity each row holds.
_QUANTITY = "quantity"


class AgeTableSpec(TableSpec):
    """A table by age. In its wide layout each header names an age, and any quantity but the first.

    Or else a column `quantity` names the quantity of each row.
    """


def turn(block: Block, log: Log) -> Block:
    """The table, turned if need be so that its ages run down."""
    spec, names = block.spec, block.names
    if not isinstance(spec, AgeTableSpec) or "age" in names.given or block.find("age"):
        return block
    parts = {j: _HEADER.fullmatch(split_unit(title)[0]) for j, title in enumerate(block.header)}
    stated = names.stated_positions(names.given, block.header)
    found = {j: x for j, x in parts.items() if x and j not in stated and not x[1][-1:].isdigit()}
    if not found:
        return block
    for total in block.totals:
        raise log.fatal(f"the row {quoted(total.cells[0])} looks like a total. Remove it.")
    quantity = next(iter(block.find(_QUANTITY)), None)
    others = [j for j in range(len(block.header)) if j not in found and j != quantity]
    _check_others(block, others, min(found), max(found), log)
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
                    f"{name} at age {age} is also in {block.place(*own[name])}. Keep one.",
                    block.place(i, j),
                )
            own[name] = i, j
    held = list(dict.fromkeys(name for own in records.values() for name in own))
    log.note(f"the ages run across the columns, which hold {', '.join(held)}")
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
        return block.place(*cell_of[i].get(["age", *held][k - len(others)], first[i]))

    header = [*block.titles(others), "age", *held]
    names = Names(spec, names.given)
    return replace(block, header=header, columns=columns, place=place, names=names, turned=True)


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
        f'the ages run across the columns, but {what}. Write headers such as "{known[0]}_1", or '
        f'add a column "{_QUANTITY}" that names what each row holds.',
        place,
    )


def _check_others(block: Block, others: list[int], first: int, last: int, log: Log) -> None:
    """A column of numbers among or after the ages may be one more age, and must not be lost."""
    ours = {j for column in block.spec.columns for j in block.names.positions(column, block.header)}
    strays = [j for j in others if j > first and j not in ours and block.is_numeric(j)]
    if titles := block.titles(strays):
        raise log.fatal(
            f"the ages run across the columns, but {listed(titles)} names no age. Rename it, as in "
            f"{quoted(block.header[last])}, or {log.ignoring(*titles)}."
        )
