"""The columns that say how well a catch is known: its cv, and its low and high figures."""

from sandlance.tables.blocks import Block
from sandlance.tables.headers import name_words
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import BY_COLUMN, Found, Records
from sandlance.tables.spec import TableSpec


def find(block: Block, found: Found, log: Log) -> None:
    """Leave in `found` only those that are surely the catch's. A bare "cv" may be an index's."""
    names = block.spec.about_catch
    if not names:
        return
    bare = [name for name in names if name not in block.names.given]
    for name in list(bare):
        own = [j for j, title in enumerate(block.header) if {*name_words(title)} == {name, "catch"}]
        if own:
            found[name] = own
            bare.remove(name)
    claimed = {j for at in found.values() for j in at}
    others = [j for j in range(len(block.header)) if j not in claimed and block.is_numeric(j)]
    for name in (name for name in bare if found[name]):
        title = block.header[found[name][0]]
        if block.is_text(found[name][0]):
            found[name] = []
        elif others:
            found[name] = []
            owners = listed(block.titles(others), 3)
            log.interpret(
                f"{quoted(title)} is left out, for it may belong to {owners}"
                f' (to use it for the catch, call it "catch_{name}")'
            )
    if found["low"] and found["high"] and not found["catch"] and not others:
        found["catch"] = found["low"]


def check(records: Records, spec: TableSpec, log: Log) -> None:
    """Refuse them beside rows that are to be added, for the errors of parts do not add."""
    titles = [records.headers[name][0] for name in spec.about_catch if name in records.cells]
    if titles and set(records.divisions) - {BY_COLUMN}:
        raise log.fatal(
            f"a year has several rows, so {listed(titles)} cannot be for its whole catch. Give one "
            f"row for each year, or {log.ignoring(*titles)}."
        )
