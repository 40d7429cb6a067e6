"""Deciding what each column of the file is, so that any layout gives the same records.

The columns are claimed in turn: those that the headers name, further years, the divisions of a
catch, errors, and last the measurements. Each step sees only what the steps before it left free.
"""

from sandlance.tables import (
    catch_columns,
    catch_errors,
    error_columns,
    series_columns,
    timing,
    totals_rows,
    wide,
    year_columns,
)
from sandlance.tables.blocks import Block
from sandlance.tables.limits import MAX_SERIES
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import BY_COLUMN, Found, Measured, Records, stack
from sandlance.tables.source import Source
from sandlance.tables.spec import Column


def arrange(block: Block, entry: Source, log: Log) -> Records:
    spec = block.spec
    value = spec.value or spec.estimate or ""
    found = {
        column.name: block.names.positions(column, block.header)
        for column in spec.columns
        if not (column.name == "cv" and spec.estimate)
    }
    catch_errors.find(block, found, log)
    if spec.has_timing and "timing" not in block.names.given:  # "spring" is only a remark
        found["timing"] = [j for j in found["timing"] if not block.is_text(j)]
    taken = {j for at in found.values() for j in at}
    taken.update(block.names.stated_positions(block.names.given, block.header))
    free = [j for j in range(len(block.header)) if j not in taken]

    if spec.measurement and len(free) > 5 * MAX_SERIES:
        raise log.fatal(f"it has {len(free):,} columns, and the limit is {MAX_SERIES} series.")

    dates = year_columns.find(block, found, free, log)
    free = [j for j in free if j not in dates]
    divisions = catch_columns.divisions(block, found, free, entry.sum_over, log)
    free = [j for j in free if j not in divisions]
    errors = {}
    if spec.estimate:
        staged = block.names.stated_positions(spec.choices, block.header)
        errors = error_columns.find(block, free, [*found[value], *staged], log)
    free = [j for j in free if j not in errors]
    guessed = series_columns.find_in_long_table(block, found, free, log)
    free = [j for j in free if j not in guessed]
    measured = _measured(block, found, free, value, log)

    for each in measured:
        each.columns |= {f"by {block.header[j]}": j for j in divisions}
    if dates:
        year_columns.assign(block, measured, dates, log)
    if spec.estimate:
        coverage = None if entry.errors else entry.coverage
        unmatched = error_columns.attach(block, measured, errors, coverage, log)
        if "series" not in measured[0].labels:
            error_columns.question_unused(block, measured[0], free, unmatched, log)
        elif not found[value] and not block.names.states_values:
            series_columns.refuse_doubtful(
                block, sorted(unmatched), [each.position for each in measured], log
            )
    texts = [j for c in spec.columns if c.kind == "text" for j in found[c.name]]
    summed = [each.position for each in measured] if spec.measurement else []
    totals_rows.check(block, summed, [*texts, *divisions], log)

    records = stack(block, measured, log)
    if BY_COLUMN in records.cells:
        records.divisions[BY_COLUMN] = True
    records.divisions |= {f"by {block.header[j]}": sure for j, sure in divisions.items()}
    if spec.adds_up and (days := catch_columns.dates_within_years(records.cells["year"])):
        records.cells["by date"], records.places["by date"] = days, records.places["year"]
        records.divisions["by date"] = True
    catch_errors.check(records, spec, log)
    timing.split_years(records, spec, entry, log)
    return records


def _measured(block: Block, found: Found, free: list[int], value: str, log: Log) -> list[Measured]:
    """The measured columns, each with the position of every column of the spec that it has."""
    spec = block.spec
    measured = wide.measured_columns(block, found, free, log)
    has_key = all(found[c.name] for c in spec.columns if c.required and c.name != value)
    if measured is None and spec.adds_up and has_key:
        measured = catch_columns.measured_columns(block, found[value], free, log)
    supplied = {*measured[0].columns, *measured[0].labels} if measured else set()
    wanting = [
        _check_found(column, found[column.name], block, log)
        for column in spec.columns
        if column.name in found and column.name not in supplied
    ]
    if any(wanting):
        log.raise_problems()
    shared = {name: at[0] for name, at in found.items() if at and not (measured and name == value)}
    for name, j in shared.items():
        if block.header[j] != name:
            log.note(f"{name} is {quoted(block.header[j])}")
    measured = measured or [Measured(shared.get(value, next(iter(shared.values()), 0)))]
    for each in measured:
        each.columns = shared | each.columns
    return measured


def _check_found(column: Column, at: list[int], block: Block, log: Log) -> bool:
    """Report a column that is absent or repeated, and say whether it is."""
    if absent := [w for w in block.names.stated(column.name) if not block.find(w)]:
        log.problem(block.lacks(absent[0]))
    elif len(at) > 1:
        headers = listed(block.titles(at))
        log.problem(f"the columns {headers} could each be {column.name}. Keep or name just one.")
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
