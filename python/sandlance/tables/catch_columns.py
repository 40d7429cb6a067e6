"""Which columns hold the catch or its parts, and which columns say what part a row holds."""

from collections.abc import Sequence

from sandlance.errors import suggest
from sandlance.tables import cells, relations, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.headers import split_unit
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import BY_COLUMN, Found, Measured


def divisions(
    block: Block, named: Found, free: list[int], sum_over: Sequence[str], log: Log
) -> dict[int, bool]:
    """The columns that tell apart rows with the same key, and whether each surely names parts."""
    spec = block.spec
    if not spec.adds_up or not named["year"]:
        return {}
    key = [*named["year"], *(j for name in spec.key if name != "year" for j in named[name])]
    is_long = all(named[column.name] for column in spec.columns if column.required)
    found = {}
    for wanted in sum_over:
        if not (at := block.find(wanted)) or at[0] in key:
            hint = suggest(wanted, block.titles(free[:50]))
            raise log.fatal(f"it has no column {quoted(wanted)} to sum over. {hint}")
        found[at[0]] = True
    dated = [i for i, cell in enumerate(block.columns[key[0]]) if cell.strip()]

    def repeats(more: Sequence[int]) -> int:
        columns = [block.columns[j] for j in (*key, *more)]
        return len(dated) - len({tuple(cells.name(c[i]) for c in columns) for i in dated})

    if not free or not repeats(list(found)):
        return found
    labels = {j: {cells.name(cell) for cell in block.columns[j]} - {""} for j in free}
    sure = {j: _names_parts(block, j, labels[j]) for j in free}
    for j in sorted(free, key=lambda j: (not sure[j], len(labels[j]))):
        # Beside a column for each fleet, whole numbers that repeat may well be catches.
        is_code = 2 * len(labels[j]) <= len(block) and (sure[j] or is_long)
        is_name = block.is_text(j) and (sure[j] or is_long or block.spec.label is None)
        may_divide = (is_code or is_name) and not vocabulary.is_remark(block.header[j])
        if may_divide and repeats([*found, j]) < repeats(list(found)):
            found[j] = sure[j]
    return found


def _names_parts(block: Block, j: int, labels: set[str]) -> bool:
    """Whether the header of a column, or the names in it, are those of fleets or the like."""
    parts = list(labels.difference(vocabulary.totals_among(list(labels))))
    return vocabulary.divides_catch(block.header[j]) or (
        block.is_text(j) and vocabulary.are_parts(parts)
    )


def dates_within_years(column: Sequence[str]) -> list[str] | None:
    """Each cell's month or day, if the column divides most of its years by dates."""
    if not all(map(cells.is_date, filter(str.strip, column))):
        return None
    years = [cells.year(cell) for cell in column]
    if len(set(column)) < 1.5 * len(set(years)):
        return None
    return [
        cell.replace(str(year), "").strip(" -/.") for cell, year in zip(column, years, strict=True)
    ]


def measured_columns(
    block: Block, named: list[int], free: list[int], log: Log
) -> list[Measured] | None:
    """The column of the catch, or one for each of its parts. None if the header settles it."""
    if "catch" in block.names.given:
        if len(named) != len(block.names.stated("catch")):
            return None
        chosen = list(dict.fromkeys(named))
    else:
        free = [j for j in free if block.holds_data(j)]
        chosen = _choose(block, named, free, log)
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
    if "catch" not in block.names.given:
        check_units(titles, log)
    return [Measured(j, {"catch": j}, {BY_COLUMN: block.header[j]}) for j in chosen] or None


def check_units(titles: list[str], log: Log) -> None:
    if len({cells.folded(split_unit(title)[1]) for title in titles} - {""}) > 1:
        raise log.fatal(f"the columns {listed(titles)} differ in their units. Convert them to one.")


def _choose(block: Block, named: list[int], free: list[int], log: Log) -> list[int]:
    """The column of the catch, or those of its parts and their total, where the config names none.

    `named` are the columns whose header is "catch". Empty if no column could be the catch.
    """
    numeric = [j for j in sorted({*named, *free}) if j in named or block.is_numeric(j)]
    covered = _covered(block, numeric)
    likely = [j for j in covered if not vocabulary.is_not_catch(block.header[j])]
    if not likely:
        if named:
            raise _question(block.titles(named), [], "looks like a catch rate", log)
        return []
    titles = {j: block.header[j] for j in likely}
    total_titles = vocabulary.totals_among(block.titles(likely))
    totals = [j for j in likely if titles[j] in total_titles]
    whole = [j for j in likely if j in named or vocabulary.says_only_catch(titles[j])]
    whole = whole or [j for j in totals if covered[j][1:]]
    if len(whole) == 1 and not any(_competes(block, j, whole[0]) for j in likely):
        return sorted(covered[whole[0]])
    every = sorted(k for j in likely for k in covered[j])
    if len(likely) == 1:
        is_sure = vocabulary.is_whole_catch(titles[likely[0]]) or (
            len(every) > 1 and not set(named) & set(every)
        )
    else:
        is_sure = vocabulary.are_parts([titles[j] for j in likely if j not in totals])
    if is_sure:
        return every
    shown = block.titles(sorted({*likely, *named}))
    shown.sort(key=lambda title: not vocabulary.is_catch(title))
    parts = [titles[j] for j in likely if j not in totals]
    raise _question(shown, parts, "could each be catch" if shown[1:] else "may not be catch", log)


def _covered(block: Block, numeric: list[int]) -> dict[int, list[int]]:
    """The columns that are part of no total. Each comes with itself, and those that it adds up."""
    covered = {j: [j] for j in numeric}
    while hit := relations.find_sum({j: block.numbers(j) for j in covered}):
        total, parts = hit
        covered[total] += [k for part in parts for k in covered.pop(part)]
    return covered


def _competes(block: Block, j: int, catch: int) -> bool:
    """Whether another column has as good a claim to be the catch, or may be missing from it."""
    title = block.header[j]
    if j == catch or not vocabulary.is_catch(title):
        return False
    if vocabulary.is_discards(title) or vocabulary.beyond_catch(block.header[catch]):
        return True
    # Landings, in the same unit and never above the catch, are a part of it.
    units = {split_unit(each)[1] for each in (title, block.header[catch])} - {""}
    exceeds = len(units) > 1 or bool((block.numbers(j) > block.numbers(catch)).any())
    return exceeds and vocabulary.is_whole_catch(title)


def _question(titles: list[str], parts: list[str], reason: str, log: Log) -> Exception:
    one = log.naming(catch=titles[0])
    if len(titles) == 1:
        return log.fatal(f"the column {listed(titles)} {reason}. If it is the catch, {one}.")
    adding = f" To add them up, {log.naming(catch=parts)}." if parts[1:] else ""
    return log.fatal(f"the columns {listed(titles)} {reason}. To read one, {one}.{adding}")
