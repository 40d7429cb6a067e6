"""From any layout to one cell for each record and column of the spec."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sandlance.errors import suggest
from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names
from sandlance.tables.limits import MAX_ROWS
from sandlance.tables.log import Log, Place, listed, quoted
from sandlance.tables.spec import Column
from sandlance.tables.spreading import Part, spread


@dataclass
class Records:
    """The cells of a long table, still as text. An absent column has no entry."""

    cells: dict[str, list[str]] = field(default_factory=dict)
    #: Where each cell is. A wide layout has the cells of one record in several places.
    places: dict[str, list[Place]] = field(default_factory=dict)
    #: Where each record is.
    records: list[Place] = field(default_factory=list)
    wide: bool = False
    #: The columns of the file that no column of the spec takes.
    unused: list[Sequence[str]] = field(default_factory=list)

    def drop(self, positions: set[int]) -> None:
        kept = [i for i in range(len(self.records)) if i not in positions]
        self.cells = {name: [column[i] for i in kept] for name, column in self.cells.items()}
        self.places = {name: [column[i] for i in kept] for name, column in self.places.items()}
        self.records = [self.records[i] for i in kept]


def arrange(block: Block, names: Names, log: Log) -> Records:
    if names.first_year_column(block.header) is not None:
        block, names = _turn(block, names, log)
    spec = names.spec
    found = {column.name: names.positions(column, block.header) for column in spec.columns}
    parts = spread(block, found, names, log)
    if parts is None:
        parts = [Part()]
    elif spec.measurement:
        del found[spec.measurement.name]
    supplied = {*parts[0].columns, *parts[0].labels}
    wanting = [
        _check_found(column, found[column.name], block, names, log)
        for column in spec.columns
        if column.name not in supplied
    ]
    if any(wanting):
        log.raise_problems()
    shared = {name: at[0] for name, at in found.items() if at}
    for name, j in shared.items():
        if block.header[j] != name:
            log.note(f"{name} is {quoted(block.header[j])}")
    return _stack(block, shared, parts, names, log)


def _check_found(column: Column, at: list[int], block: Block, names: Names, log: Log) -> bool:
    """Report a column that is absent or repeated, and say whether it is."""
    if len(at) > 1:
        headers = listed([block.header[j] for j in at])
        log.problem(f"the columns {headers} could each be {column.name}. Keep or name just one.")
    elif not at and column.name in names.given:
        wanted = names.stated(column.name)[0]
        log.problem(f"it has no column {quoted(wanted)}. {suggest(wanted, block.header[:50])}")
    elif not at and column.required:
        setting = log.setting(f'columns = {{ {column.name} = "its header" }}')
        if column.name == "series":
            setting += '. For one column of each series, list them: columns = { value = ["A"] }'
        log.problem(
            f'it has no column "{column.name}", only {listed(block.header)}. Add one, or if it is '
            f"there under another name, {setting}."
        )
    else:
        return False
    return True


def _stack(
    block: Block, shared: dict[str, int], parts: list[Part], names: Names, log: Log
) -> Records:
    """The records of each part, one part below another."""
    if len(parts) * len(block) > MAX_ROWS:
        raise log.fatal(f"it holds over {MAX_ROWS:,} values, which is the limit. Keep fewer.")
    measurement = names.spec.measurement
    result = Records(wide=block.turned or len(parts) > 1)
    own = {name for part in parts for name in part.columns}
    for part in parts:
        at = shared | part.columns
        main = at[measurement.name] if measurement else next(iter(at.values()), 0)
        here = [block.place(i, main) for i in range(len(block))]
        here = here if result.wide else [Place(place.row) for place in here]
        result.records += here
        for name in {*at, *own, *part.labels}:
            column = (
                block.columns[at[name]] if name in at else [part.labels.get(name, "")] * len(here)
            )
            if name in at and name == "cv" and "%" in block.header[at[name]]:
                column = list(map(cells.as_percentage, column))
                log.note("cv is a percentage")
            result.cells.setdefault(name, []).extend(column)
            places = here
            if result.wide and name in at and at[name] != main:
                places = [block.place(i, at[name]) for i in range(len(block))]
            result.places.setdefault(name, []).extend(places)
    used = {*shared.values(), *(j for part in parts for j in part.columns.values())}
    unused = [j for j in range(len(block.header)) if j not in used]
    result.unused = [block.columns[j] for j in unused]
    if unused:
        log.note(f"not used: {listed([block.header[j] for j in unused])}")
    return result


def _turn(block: Block, names: Names, log: Log) -> tuple[Block, Names]:
    """A table with years across the top, turned so that they run down."""
    spec = names.spec
    assert spec.year is not None and spec.measurement is not None
    log.note("the years run across the columns")
    years = [j for j, title in enumerate(block.header) if cells.is_calendar_year(title)]
    for j in sorted(set(range(years[0], len(block.header))) - set(years)):
        title = block.header[j]
        if j < years[-1] or title[:1].isdigit():
            log.problem(f"the header {quoted(title)} is not a year. Correct or remove that column.")
        else:
            log.note(f"not used: {quoted(title)}")
    labels = list(range(years[0]))
    given = {key: value for key, value in names.given.items() if key != spec.year.name}
    named = [
        column
        for column in spec.columns
        if column not in (spec.year, spec.measurement)
        and names.positions(column, block.header[: years[0]])
    ]
    if not labels or (len(labels) > 1 and named):
        pairs = [(i, j) for i in range(len(block)) for j in years]
        header = [*block.header[: years[0]], spec.year.name, spec.measurement.name]
        columns: list[Sequence[str]] = [[block.columns[k][i] for i, _ in pairs] for k in labels]
        columns += [[block.header[j] for _, j in pairs], [block.columns[j][i] for i, j in pairs]]

        def place(i: int, k: int) -> Place:
            return block.place(pairs[i][0], k if k in labels else pairs[i][1])

        return Block(header, columns, place, turned=True), Names(spec, given)
    # One column of labels, which become the header. R may have put its row numbers before it.
    label = next((k for k in labels if not all(map(str.isdigit, block.columns[k]))), labels[-1])
    titles = [cells.name(cell) for cell in block.columns[label]]
    if titles == [""]:
        titles = [spec.measurement.name]
    elif "" in titles:
        raise log.fatal("this row has no name. Give it one.", block.place(titles.index(""), label))
    turned = Block(
        [spec.year.name, *titles],
        [[block.header[j] for j in years], *zip(*(block.columns[j] for j in years), strict=True)],
        lambda i, k: block.place(max(k - 1, 0), years[i]),
        turned=True,
    )
    return turned, Names(spec, {k: v for k, v in given.items() if k not in {c.name for c in named}})
