"""A table in long form, still as text: one cell for each record and column."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.limits import MAX_ROWS
from sandlance.tables.log import Log, Place
from sandlance.tables.source import ERROR_FORMS
from sandlance.tables.spec import Column

#: The label that tells apart the columns whose catches are to be added.
BY_COLUMN = "by column"
#: The columns that records may have besides those of their spec.
ERROR_COLUMNS = (
    *(Column(name, "nonnegative", required=False) for name in ("cv_percent", "log_sd", "se")),
    *(Column(name, "number", required=False) for name in ("lower", "upper", "coverage")),
)
#: For each column of a spec, the positions of the headers that name it.
Found = dict[str, list[int]]


@dataclass
class Measured:
    """One measured column of the file, the columns that go with it, and what its header says."""

    position: int
    #: The position of each column that is read, by our name for it.
    columns: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def has_error(self) -> bool:
        return any(form in self.columns for form in ERROR_FORMS)


@dataclass
class Records:
    """An absent column has no entry. Errors and parts of a catch have entries of their own."""

    cells: dict[str, list[str]] = field(default_factory=dict)
    #: Where each cell is. A wide layout has the cells of one record in several places.
    places: dict[str, list[Place]] = field(default_factory=dict)
    #: The header above each cell.
    headers: dict[str, list[str]] = field(default_factory=dict)
    #: Where each record is.
    records: list[Place] = field(default_factory=list)
    wide: bool = False
    #: The columns of the file that no column of the spec takes.
    unused: list[Sequence[str]] = field(default_factory=list)
    #: The entries of `cells` that divide a catch, and whether each surely names parts to be added.
    divisions: dict[str, bool] = field(default_factory=dict)
    #: The text above and below the table.
    remarks: str = ""

    def drop(self, positions: set[int]) -> None:
        kept = [i for i in range(len(self.records)) if i not in positions]
        self.cells = {name: [column[i] for i in kept] for name, column in self.cells.items()}
        self.places = {name: [column[i] for i in kept] for name, column in self.places.items()}
        self.headers = {name: [column[i] for i in kept] for name, column in self.headers.items()}
        self.records = [self.records[i] for i in kept]


def header_column(form: str) -> str:
    """The name of the frame's column that says where each error of this form came from."""
    return f"header of {form}"


def stack(block: Block, measured: list[Measured], log: Log) -> Records:
    """The records of each measured column, one below another."""
    count = len(block)
    if len(measured) * count > MAX_ROWS:
        raise log.fatal(f"it holds over {MAX_ROWS:,} values, which is the limit. Keep fewer.")
    result = Records(wide=block.turned or len(measured) > 1, remarks=block.remarks)
    names = dict.fromkeys(name for each in measured for name in (*each.columns, *each.labels))
    for each in measured:
        here = [block.place(i, each.position) for i in range(count)]
        here = here if result.wide else [Place(place.row) for place in here]
        result.records += here
        for name in names:
            j = each.columns.get(name)
            column = [each.labels.get(name, "")] * count if j is None else block.columns[j]
            if name == "cv_percent":
                column = list(map(cells.as_percentage, column))
            places = here
            if result.wide and j is not None and j != each.position:
                places = [block.place(i, j) for i in range(count)]
            result.cells.setdefault(name, []).extend(column)
            result.places.setdefault(name, []).extend(places)
            result.headers.setdefault(name, []).extend(
                ["" if j is None else block.header[j]] * count
            )
    used = {j for each in measured for j in each.columns.values()}
    unused = [j for j in range(len(block.header)) if j not in used]
    result.unused = [block.columns[j] for j in unused]
    log.unused += block.titles(unused)
    return result
