"""Which columns are series, and which are more likely to describe one."""

from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np

from sandlance.tables import relations, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.headers import name_words, words
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import Found

#: With more series than this, they are not compared in pairs.
_MOST_COMPARED = 40


def find_in_long_table(block: Block, found: Found, free: list[int], log: Log) -> list[int]:
    """The series and the values of a long table with other headers. They are added to `found`."""
    value = block.spec.value or block.spec.estimate or ""
    if found.get("series") != [] or "series" in block.names.given or block.spec.label != "series":
        return []
    texts = [j for j in free if block.is_text(j) and not vocabulary.is_remark(block.header[j])]
    if (
        len(texts) != 1
        or not found.get("year")
        or not _is_series(block, texts[0], found["year"][0])
    ):
        return []
    guessed = {"series": texts[0]}
    if len(found.get(value, [])) != 1:
        numeric = [j for j in free if block.is_numeric(j) and block.holds_data(j)]
        is_index = len(numeric) == 1 and vocabulary.says_only_index(block.header[numeric[0]])
        if found.get(value) != [] or block.names.states_values or not is_index:
            return []
        guessed[value] = numeric[0]
    for name, j in guessed.items():
        found[name] = [j]
        log.interpret(f"{name} is {quoted(block.header[j])}")
    return list(guessed.values())


def _is_series(block: Block, j: int, year: int) -> bool:
    """Whether years repeat, and this column of fleets or surveys tells all their rows apart."""
    dates, labels = block.columns[year], block.columns[j]
    return (
        len(set(dates)) < len(set(zip(dates, labels, strict=True))) == len(block)
        and not any(map(vocabulary.error_form, set(labels)))
        and (vocabulary.names_series(block.header[j]) or vocabulary.are_parts(list(set(labels))))
    )


def refuse_doubtful(
    block: Block, doubtful: list[int], measured: list[int], log: Log, label: str = ""
) -> None:
    """Ask which columns to read, if some do not look like the rest. `label` is what is absent."""
    if not doubtful or not measured:
        return
    value, titles = block.spec.value, block.titles(doubtful)
    setting = log.naming(**{value: block.titles(measured)})
    if label and len(measured) == 1 and block.is_text(doubtful[0]):
        setting = log.naming(**{label: titles[0], value: block.header[measured[0]]})
    raise log.fatal(
        f'it has no column "{value}", so each column would be read as one, but {listed(titles)} '
        f"looks like something else. To leave that out, {log.ignoring(*titles)}. Or name the "
        f"columns to read: {setting}."
    )


def question(block: Block, series: list[int], catches: list[int], log: Log) -> None:
    """Ask about the columns that would be taken for series only because nothing says otherwise."""
    series = [j for j in series if block.is_numeric(j)]
    for j, reason in _doubts(block, series, catches) if series[1:] else ():
        if not log.is_confirmed(title := block.header[j]):
            raise log.fatal(
                f"{quoted(title)} {reason}. If it is a series of its own, {log.confirming(title)}. "
                "If not, say what each column is: "
                f"{log.setting('columns = { value = [...], cv = [...] }')}, with se or log_sd in "
                "place of cv, or with none."
            )
    for k, j in pairwise(series):  # the numbers cannot tell this from a survey in smaller units
        title = block.header[j]
        is_known = vocabulary.names_series(title) or log.is_confirmed(title)
        if not is_known and relations.could_be_se(block.numbers(j), block.numbers(k)):
            log.interpret(
                f"{quoted(title)} is a series, and not the error of {quoted(block.header[k])}"
            )


def _doubts(block: Block, series: list[int], catches: list[int]) -> Iterator[tuple[int, str]]:
    titles = {j: quoted(block.header[j]) for j in (*series, *catches)}
    if trio := relations.find_product({j: block.numbers(j) for j in titles}):
        catch, one, other = trio
        reason = f"times {titles[other]} gives {titles[catch]}, as effort times a catch rate would"
        yield from [(one, reason)] if one in series else []
    percentages = [j for j in series if vocabulary.says_percent(block.header[j])]
    for j in series:
        known = block.numbers(j)[~np.isnan(block.numbers(j))]
        kinds = len(set(known))
        if j in percentages and percentages != series:
            yield j, "is a percentage, as a cv may be"
        elif len(known) >= 8 and (kinds == 1 or (kinds <= len(known) / 4 and known.max() < 1)):
            yield j, "repeats a few values, as a cv or a code does"
    for j, k in permutations(series, 2) if len(series) <= _MOST_COMPARED else ():
        column, of = block.numbers(j), block.numbers(k)
        said, own = (set(name_words(block.header[i])) for i in (j, k))
        is_named_after = own < said and not any(word.isdigit() for word in said - own)
        same_rows = (np.isnan(column) == np.isnan(of)).all()
        if j > k and relations.multiples(column, of):
            yield j, f"is {titles[k]} times a few fixed factors, as its error or a copy would be"
        elif is_named_after and same_rows and not (column > 0.7 * of).any():
            yield j, f"is named after {titles[k]} and always far below it, as its error would be"
        elif kind := _describes(block, j, k):
            yield j, f"could be {kind} of {titles[k]}"


def _describes(block: Block, j: int, k: int) -> str | None:
    """What column j could say about series k, where nothing shows it to be a series itself."""
    if vocabulary.names_series(block.header[j]):
        return None
    column, of = block.numbers(j), block.numbers(k)
    # A header such as "Index" suggests a table of one series, and one such as "±" names none.
    is_suspect = vocabulary.says_only_index(block.header[k]) or not words(block.header[j])
    is_beside = j == k + 1 and not relations.could_be_cv(of, column)
    if (is_suspect or is_beside) and relations.could_be_cv(column, of):
        return "the cv"
    if is_suspect and j > k and relations.could_be_se(column, of):
        return "the error or a bound"
    if is_suspect and relations.could_be_bound(column, of):
        return "a bound"
    if is_suspect and relations.could_be_count(column, of):
        return "the sample size or the percent error"
    return None
