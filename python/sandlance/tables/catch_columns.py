"""Which columns hold the catch or its parts, and which columns say what part a row holds."""

import re
from collections.abc import Sequence

import numpy as np

from sandlance.errors import suggest
from sandlance.tables import cells, relations, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names, is_unit, split_unit, words
from sandlance.tables.log import Log, as_toml, listed, quoted

#: A column that adds up others in this share of the rows is their total, and wrong in the rest.
MOST_ROWS = 0.6


def divisions(
    block: Block,
    key: list[int],
    free: list[int],
    sum_over: Sequence[str],
    names: Names,
    log: Log,
    *,
    is_long: bool,
) -> dict[int, bool]:
    """The columns that tell apart rows with the same key, and whether each surely names parts.

    `key` holds the positions of the key's columns, the year's first.
    """
    found = {}
    for wanted in sum_over:
        if not (at := names.find(wanted, block.header)) or at[0] in key:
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
    sure = {
        j: vocabulary.divides_catch(block.header[j])
        or vocabulary.are_parts([label for label in labels[j] if not vocabulary.is_total(label)])
        and block.is_text(j)
        for j in free
    }
    for j in sorted(free, key=lambda j: (not sure[j], len(labels[j]))):
        categories = 1 < len(labels[j]) and (block.is_text(j) or 2 * len(labels[j]) <= len(block))
        if j in found or not categories or vocabulary.is_remark(block.header[j]):
            continue
        if not sure[j] and not is_long and not block.is_text(j):
            continue
        if (sure[j] or is_long or names.spec.label is None) and repeats([*found, j]) < repeats(
            list(found)
        ):
            found[j] = sure[j]
    return found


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


def choose(block: Block, named: list[int], free: list[int], log: Log) -> list[int]:
    """The column of the catch, or those of its parts and their total, where the config names none.

    `named` are the columns whose header is "catch". Empty if no column could be the catch.
    """
    numeric = [j for j in sorted({*named, *free}) if j in named or block.is_numeric(j)]
    likely = [j for j in numeric if not vocabulary.is_not_catch(block.header[j])]
    if not likely:
        if named:
            raise _question(block, named, "looks like a catch rate, and not the catch", log)
        return []
    titles = {j: block.header[j] for j in likely}
    named = [j for j in named if j in likely]
    if len(named) == 1 and not _has_rival(block, named[0], likely):
        return _with_its_parts(block, named[0], likely)
    totals = [j for j in likely if vocabulary.is_total(titles[j])]
    whole = [j for j in likely if vocabulary.is_whole_catch(titles[j])]
    if len(likely) == 1 and whole:
        return likely
    if vocabulary.are_parts([titles[j] for j in likely if j not in totals]) and not named[1:2]:
        return likely
    if vocabulary.are_parts(list(titles.values())) or _is_confirmed_by_total(block, likely):
        return likely
    if len(totals) == 1 and len(likely) > 2 and not named:
        hit = relations.find_sum({j: block.numbers(j) for j in likely}, MOST_ROWS)
        rest = [j for j in likely if hit and j not in (hit[0], *hit[1])]
        if hit and hit[0] in totals and vocabulary.are_parts(block.titles(hit[1])):
            if not any(vocabulary.is_catch(titles[j]) for j in rest):
                return [j for j in likely if j not in rest]
        if not hit and totals == whole:
            return likely  # so that the rows that do not add up are named
    likely.sort(key=lambda j: not vocabulary.is_catch(titles[j]))
    reason = "could each be catch, or be parts of it" if likely[1:] else "may or may not be catch"
    raise _question(block, likely, reason, log)


def _has_rival(block: Block, catch: int, likely: list[int]) -> bool:
    """Whether another column has as good a claim to be the catch, or is missing from it."""
    others = [j for j in likely if j != catch]
    if _parts_of(block, catch, others):
        return False
    name, unit = split_unit(block.header[catch])
    is_plain = len(words(name)) == 1 or all(map(is_unit, words(name)[1:]))
    return any(
        vocabulary.is_discards(title)
        or (vocabulary.is_total(title) and vocabulary.is_catch(title))
        or (vocabulary.is_catch(title) and (not is_plain or "/" in unit))
        or (vocabulary.is_total(title) and _holds(block, j, catch, likely))
        for j, title in zip(others, block.titles(others), strict=True)
    )


def _holds(block: Block, total: int, part: int, likely: list[int]) -> bool:
    hit = relations.find_sum({j: block.numbers(j) for j in likely}, MOST_ROWS)
    return hit is not None and hit[0] == total and part in hit[1]


def _parts_of(block: Block, catch: int, others: list[int]) -> list[int]:
    """The columns that add up to this one in most rows."""
    total = block.numbers(catch) if others[1:] else None
    if total is None:
        return []
    if vocabulary.are_parts(block.titles(others)):
        parts = np.column_stack([block.numbers(j) for j in others])
        rows = ~np.isnan(total) & ~np.isnan(parts).all(axis=1)
        if rows.any() and relations.adds_up(total[rows], parts[rows]).mean() >= MOST_ROWS:
            return others
    smaller = [j for j in others if np.nansum(block.numbers(j)) < np.nansum(total)]
    hit = relations.find_sum({j: block.numbers(j) for j in (catch, *smaller)}, MOST_ROWS)
    return hit[1] if hit and hit[0] == catch else []


def _with_its_parts(block: Block, catch: int, likely: list[int]) -> list[int]:
    return sorted([catch, *_parts_of(block, catch, [j for j in likely if j != catch])])


def _is_confirmed_by_total(block: Block, likely: list[int]) -> bool:
    """Whether totals and subtotals join all these columns into one, apart from any discards."""
    columns = {j: block.numbers(j) for j in likely}
    while hit := relations.find_sum(columns, MOST_ROWS):
        columns = {j: values for j, values in columns.items() if j not in hit[1]}
    left = [j for j in columns if not vocabulary.is_discards(block.header[j])]
    is_named_whole = any(re.fullmatch("catch.*", block.header[j], re.I) for j in left)
    return (
        len(left) == 1 and len(columns) < len(likely) and not (is_named_whole and len(columns) > 1)
    )


def _question(block: Block, columns: list[int], reason: str, log: Log) -> Exception:
    titles = block.titles(columns)
    one = log.setting(f"columns = {{ catch = {as_toml(titles[0])} }}")
    if len(titles) == 1:
        return log.fatal(f"the column {listed(titles)} {reason}. If it is the catch, {one}.")
    parts = [title for title in titles if not vocabulary.is_total(title)] or titles
    several = log.setting(f"columns = {{ catch = {as_toml(parts)} }}")
    return log.fatal(
        f"the columns {listed(titles)} {reason}. To read one, {one}. To add them up, {several}."
    )
