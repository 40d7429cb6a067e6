"""Tables whose years run across the columns."""

from collections.abc import Sequence
from dataclasses import replace

from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names
from sandlance.tables.log import Log, Place, quoted


def turn(block: Block, log: Log) -> Block:
    """The table, turned if need be so that its years run down."""
    if not _has_years_across(block):
        return block
    spec = block.spec
    assert spec.year is not None
    log.note("the years run across the columns")
    years = [j for j, title in enumerate(block.header) if cells.is_calendar_year(title)]
    for j in sorted(set(range(years[0], len(block.header))) - set(years)):
        title = block.header[j]
        if j < years[-1] or title[:1].isdigit():
            log.problem(f"the header {quoted(title)} is not a year. Correct or remove that column.")
        else:
            log.unused.append(title)
    labels = list(range(years[0]))
    given = {key: value for key, value in block.names.given.items() if key != spec.year.name}
    named = [
        column
        for column in spec.columns
        if column not in (spec.year, spec.measurement)
        and block.names.positions(column, block.header[: years[0]])
    ]
    # R may have put its row numbers before the labels.
    worded = [k for k in labels if not all(map(str.isdigit, block.columns[k]))]
    repeated = spec.adds_up and worded[1:] and len(set(block.columns[worded[0]])) < len(block)
    if not labels or (len(labels) > 1 and named) or repeated:
        pairs = [(i, j) for i in range(len(block)) for j in years]
        header = [*block.header[: years[0]], spec.year.name, spec.value]
        columns: list[Sequence[str]] = [[block.columns[k][i] for i, _ in pairs] for k in labels]
        columns += [[block.header[j] for _, j in pairs], [block.columns[j][i] for i, j in pairs]]

        def place(i: int, k: int) -> Place:
            return block.place(pairs[i][0], k if k in labels else pairs[i][1])

        names = Names(spec, given)
        return replace(block, header=header, columns=columns, place=place, names=names, turned=True)
    label = worded[0] if worded else labels[-1]  # these become the header
    log.unused += [block.header[k] for k in labels if k != label and block.header[k]]
    titles = [cells.name(cell) for cell in block.columns[label]]
    if titles == [""]:
        titles = [spec.value]
    elif "" in titles:
        raise log.fatal("this row has no name. Give it one.", block.place(titles.index(""), label))
    return replace(
        block,
        header=[spec.year.name, *titles],
        columns=[
            [block.header[j] for j in years],
            *zip(*(block.columns[j] for j in years), strict=True),
        ],
        place=lambda i, k: block.place(max(k - 1, 0), years[i]),
        names=Names(spec, {k: v for k, v in given.items() if k not in {c.name for c in named}}),
        turned=True,
    )


def _has_years_across(block: Block) -> bool:
    """Headers such as S1 and S2 could be Japanese years, but not beside a column of years."""
    first = block.names.first_year_column(block.header)
    if first is None:
        return False
    runs_down = first > 0 and all(map(cells.is_calendar_year, block.columns[0][:5]))
    return not (runs_down and block.header[first].startswith(("S", "H", "R")))
