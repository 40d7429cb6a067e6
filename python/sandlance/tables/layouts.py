"""Deciding what each column of the file is, so that any layout gives the same records.

The columns are claimed in turn: those that the headers name, further years, the divisions of a
catch, errors, and last the measurements. Each step sees only what the steps before it left free.
"""

from sandlance.errors import suggest
from sandlance.tables import catch_columns, error_columns, totals_rows, vocabulary, wide, years
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names
from sandlance.tables.limits import MAX_SERIES
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import BY_COLUMN, Measured, Records, stack
from sandlance.tables.source import Source
from sandlance.tables.spec import Column

Found = dict[str, list[int]]


def arrange(block: Block, names: Names, entry: Source, log: Log) -> Records:
    spec = names.spec
    value = spec.measurement.name if spec.measurement else spec.estimate or ""
    found = {
        column.name: names.positions(column, block.header)
        for column in spec.columns
        if not (column.name == "cv" and spec.estimate)
    }
    stated = {
        j for key in names.given for w in names.stated(key) for j in names.find(w, block.header)
    }
    taken = {j for at in found.values() for j in at} | stated
    free = [j for j in range(len(block.header)) if j not in taken]

    if spec.measurement and len(free) > 5 * MAX_SERIES:
        raise log.fatal(f"it has {len(free):,} columns, and the limit is {MAX_SERIES} series.")

    dates = _year_columns(block, found, free, names, log)
    free = [j for j in free if j not in dates]
    divisions = _divisions(block, found, free, names, entry, log)
    free = [j for j in free if j not in divisions]
    errors = {}
    if spec.estimate:
        staged = [j for c in spec.columns for j in wide.named_by_choice(block, c, names)]
        errors = error_columns.find(block, free, [*found[value], *staged], names, log)
    free = [j for j in free if j not in errors]
    if spec.label == "series" and (guessed := _long_series(block, found, free, value, names)):
        found |= {name: [j] for name, j in guessed.items()}
        free = [j for j in free if j not in guessed.values()]
        for name, j in guessed.items():
            log.interpret(f"{name} is {quoted(block.header[j])}")
    measured = _measured(block, found, free, value, names, log)

    for each in measured:
        each.columns |= {f"by {block.header[j]}": j for j in divisions}
    if dates:
        years.assign(block, measured, dates, names, log)
    if spec.estimate:
        coverage = None if entry.errors else entry.coverage
        strays = error_columns.attach(block, measured, errors, names, coverage, log)
        if "series" not in measured[0].labels:
            error_columns.question_unused(block, measured[0], free, strays, log)
        elif not found[value] and not wide.is_stated(names):
            wide.refuse_doubtful(
                block, sorted(strays), [each.position for each in measured], names, log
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
    return records


def _year_columns(block: Block, found: Found, free: list[int], names: Names, log: Log) -> list[int]:
    """Every column of years, with the table's own first. That one is left in `found`."""
    year = names.spec.year
    if year is None:
        return []
    named = found[year.name]
    # Beside ages, years under an unknown header could as well be year classes.
    may_guess = year.required and year.name not in names.given and "age" not in found
    dates = [*named, *years.year_columns(block, free, log)] if named or may_guess else []
    found[year.name] = dates[:1]
    return dates


def _divisions(
    block: Block, found: Found, free: list[int], names: Names, entry: Source, log: Log
) -> dict[int, bool]:
    spec = names.spec
    if not spec.adds_up or not found["year"]:
        return {}
    key = [*found["year"], *(j for name in spec.key if name != "year" for j in found[name])]
    has_all = all(found[column.name] for column in spec.columns if column.required)
    return catch_columns.divisions(block, key, free, entry.sum_over, names, log, is_long=has_all)


def _long_series(
    block: Block, found: Found, free: list[int], value: str, names: Names
) -> dict[str, int]:
    """The series and the values of a long table that has other headers for them.

    Years must repeat, and one column of fleets or surveys must tell all their rows apart.
    """
    texts = [j for j in free if block.is_text(j) and not vocabulary.is_remark(block.header[j])]
    if found["series"] or not found.get("year") or len(texts) != 1 or "series" in names.given:
        return {}
    dates, labels = block.columns[found["year"][0]], block.columns[texts[0]]
    if not len(set(dates)) < len(set(zip(dates, labels, strict=True))) == len(block):
        return {}
    if any(map(vocabulary.error_form, set(labels))) or not (
        vocabulary.names_series(block.header[texts[0]]) or vocabulary.are_parts(list(set(labels)))
    ):
        return {}
    numeric = [j for j in free if block.is_numeric(j) and not wide.is_aside(block, j)]
    if not wide.is_stated(names) and not found[value] and len(numeric) == 1:
        is_index = vocabulary.says_only_index(block.header[numeric[0]])
        return {"series": texts[0], value: numeric[0]} if is_index else {}
    return {"series": texts[0]} if len(found[value]) == 1 else {}


def _measured(
    block: Block, found: Found, free: list[int], value: str, names: Names, log: Log
) -> list[Measured]:
    """The measured columns, each with the position of every column of the spec that it has."""
    spec = names.spec
    measured = wide.measured_columns(block, found, free, names, log)
    has_key = all(found[c.name] for c in spec.columns if c.required and c.name != value)
    if measured is None and spec.adds_up and has_key:
        measured = _catches(block, found[value], free, names, log)
    supplied = {*measured[0].columns, *measured[0].labels} if measured else set()
    wanting = [
        _check_found(column, found[column.name], block, names, log)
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


def _catches(
    block: Block, named: list[int], free: list[int], names: Names, log: Log
) -> list[Measured] | None:
    """The column of the catch, or one for each of its parts. None if the header settles it."""
    if "catch" in names.given:
        if len(named) != len(names.stated("catch")):
            return None
        chosen = list(dict.fromkeys(named))
    else:
        free = [j for j in free if not wide.is_aside(block, j)]
        chosen = catch_columns.choose(block, named, free, log)
    titles = block.titles(chosen)
    if len(chosen) == 1:
        if chosen == named:
            return None
        log.interpret(f"catch is {quoted(titles[0])}")
        return [Measured(chosen[0], {"catch": chosen[0]})]
    if len(set(titles)) < len(titles):
        raise log.fatal(
            f"the columns {listed(titles)} could each be catch. Keep one, or rename them."
        )
    if "catch" not in names.given:
        wide.check_units(titles, log)
    return [Measured(j, {"catch": j}, {BY_COLUMN: block.header[j]}) for j in chosen] or None


def _check_found(column: Column, at: list[int], block: Block, names: Names, log: Log) -> bool:
    """Report a column that is absent or repeated, and say whether it is."""
    if absent := [w for w in names.stated(column.name) if not names.find(w, block.header)]:
        log.problem(
            f"it has no column {quoted(absent[0])}. {suggest(absent[0], block.header[:50])}"
        )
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
