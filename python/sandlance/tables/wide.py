"""Wide layouts: which columns hold measurements, and for which series, stage or age."""

import re
from collections import Counter

from sandlance.tables import catch_columns, cells, series_columns, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.headers import is_unit, means, name_words, split_unit, words
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.records import BY_COLUMN, Found, Measured
from sandlance.tables.spec import Column


def measured_columns(
    block: Block, found: Found, free: list[int], log: Log
) -> list[Measured] | None:
    """The measured columns of a wide table. None for a long one, or one that lacks columns."""
    spec, value = block.spec, block.spec.value
    if not value:
        return None
    absent = [
        c for c in spec.columns if found.get(c.name) == [] and c.name not in block.names.given
    ]
    labels = [c for c in absent if c.required and (c.name in spec.key or c.kind == "text")]
    if not labels and not found[value]:
        labels = [c for c in absent if c.name in spec.key and c.choices][:1]
    if not labels or spec.year in labels or sum(not c.choices for c in labels) > 1:
        return None
    stated = _stated(block, value, labels, log)
    at = list(stated) or found[value]
    surely_wide = isinstance(block.names.given.get(value, [] if stated else ""), list)
    if at and not surely_wide and any(_tells_rows_apart(block, j) for j in free):
        return None
    optional = _optional_columns(block, free)
    if not at:
        at = _unstated(block, [j for j in free if j not in optional], labels, log)
    measured = []
    for j in at:
        each = Measured(j, {value: j}, stated.get(j, {}))
        for k, (name, owner) in optional.items():
            if owner == name_words(block.header[j]):
                each.columns[name] = k
        for column in labels:
            if column.name not in each.labels and (label := _label(block.header[j], column, value)):
                each.labels[column.name] = label
        measured.append(each)
    if not any(len(each.labels) == len(labels) for each in measured):
        return None
    if spec.adds_up:
        _label_parts(block, measured, labels[0], bool(stated))
    _check(block, measured, labels, log)
    return measured


def _stated(block: Block, value: str, labels: list[Column], log: Log) -> dict[int, dict[str, str]]:
    """The measured columns that `columns` names, each with any label that it gives them."""
    keys = {choice: {column.name: choice} for column in labels for choice in column.choices}
    stated: dict[int, dict[str, str]] = {}
    for key, label in [(value, {}), *keys.items()]:
        for wanted in block.names.stated(key):
            for j in block.require(wanted, log):
                if label and stated.get(j, label) not in ({}, label):
                    raise log.fatal(f"{log.key}.columns names {quoted(wanted)} twice. Keep one.")
                stated[j] = dict(label)
    return stated


def _tells_rows_apart(block: Block, j: int) -> bool:
    """Whether a column looks like the missing labels under another name."""
    if vocabulary.is_catch(block.header[j]) or vocabulary.is_remark(block.header[j]):
        return False
    counts = Counter(cell.strip() for cell in block.columns[j])
    repeats = 2 * len(counts) <= len(block) and all(map(str.isdigit, counts))
    return len(counts) > 1 and "" not in counts and (repeats or block.is_text(j))


def _optional_columns(block: Block, rest: list[int]) -> dict[int, tuple[str, list[str]]]:
    """Columns such as "trawl_group": the optional column that each is, and its series' words."""
    found = {}
    for j in rest:
        parts = name_words(block.header[j])
        for column in block.spec.columns:
            is_optional = not column.required and column.name != "cv"
            if is_optional and len(parts) > 1 and column.name in (parts[0], parts[-1]):
                found[j] = column.name, parts[1:] if parts[0] == column.name else parts[:-1]
    return found


def _unstated(block: Block, rest: list[int], labels: list[Column], log: Log) -> list[int]:
    """Every other column is a measurement, unless it is plainly something else."""
    rest = [j for j in rest if block.holds_data(j)]
    choices = {choice for column in labels for choice in column.choices}
    catches = [j for j in rest if vocabulary.is_catch(block.header[j])]
    # A total of catches is checked later against its parts.
    totals = [j for j in rest if block.spec.adds_up and vocabulary.is_total(block.header[j])]
    if not block.spec.adds_up:
        rest = [j for j in rest if j not in catches or log.is_confirmed(block.header[j])]
    elif len(set(catches) - set(totals)) > 1:
        rest = catches
    # What each header says beyond a stage, a unit, and the name of the measurement.
    known = {*choices, *(f"{c}s" for c in choices), *words(block.spec.value)}

    def says_more(word: str) -> bool:
        return not (word in known or is_unit(word) or vocabulary.is_catch(word))

    more = {j: list(filter(says_more, words(block.header[j]))) for j in rest if j not in totals}
    only_choices = all(column.choices for column in labels)
    rest = [j for j in more if not (only_choices and cells.is_total(" ".join(more[j])))]
    # Catches by stage and indices may share a table: "adult" beside "survey_adult".
    mixed = choices and len({bool(more[j]) for j in rest}) > 1
    doubtful = [
        j
        for j in rest
        if (cells.is_total(block.header[j]) and len(rest) > 1)
        or block.is_text(j)
        or vocabulary.is_not_series(block.header[j])
        or (mixed and bool(more[j]) == only_choices)
        if not log.is_confirmed(block.header[j])
    ]
    measured = [j for j in rest if j not in doubtful]
    if block.spec.adds_up and not any(
        _label(block.header[j], labels[0], block.spec.value) for j in measured
    ):
        return []
    series_columns.refuse_doubtful(block, doubtful, measured, log, labels[0].name)
    if block.spec.estimate:
        series_columns.question(block, measured, catches, log)
    return sorted([*measured, *totals])


def _label(header: str, column: Column, value: str) -> str | None:
    """What a measured column's header says about one label."""
    title = split_unit(header)[0]
    if column.name == "series":
        return "index" if means(header, value) else title
    if means(header, value) and len(words(title)) == len(words(value)):
        return None
    bare = re.sub(rf"^(?:{re.escape(column.name)}|x|a)[ _.]?(?=\d)|歳魚?", "", title, flags=re.I)
    if not column.choices:
        return bare if column.name == "age" or column.kind != "text" else title
    said = {*words(bare), *(word.removesuffix("s") for word in words(bare)), cells.folded(bare)}
    matching = [choice for choice in column.choices if cells.folded(choice) in said]
    return matching[0] if len(matching) == 1 else None


def _label_parts(block: Block, measured: list[Measured], label: Column, stated: bool) -> None:
    """Mark the total of catches by stage, and the columns that the config lists under one stage."""
    for each in measured:
        if label.name not in each.labels and vocabulary.is_total(block.header[each.position]):
            each.labels[label.name] = block.header[each.position]
    if stated and len({each.labels.get(label.name) for each in measured}) < len(measured):
        for each in measured:
            each.labels[BY_COLUMN] = block.header[each.position]


def _check(block: Block, measured: list[Measured], labels: list[Column], log: Log) -> None:
    """Refuse what the headers leave open, and note what they settle."""
    titles = block.titles([each.position for each in measured])
    for title, each in zip(titles, measured, strict=True):
        for column in (column for column in labels if column.name not in each.labels):
            choices = ", ".join(f"{choice} = [...]" for choice in column.choices[:2])
            fix = log.setting(f"columns = {{ {choices} }}") if choices else "rename it"
            raise log.fatal(
                f"the header {quoted(title)} does not say which {column.name} it holds. Remove "
                f"that column, or {fix}."
            )
    said = [each.labels for each in measured]
    if repeated := [title for title, own in zip(titles, said, strict=True) if said.count(own) > 1]:
        fix = "Keep one, or add them."
        if block.spec.adds_up and labels[0].choices and len(set(titles)) == len(titles):
            lists = {
                choice: own
                for choice in labels[0].choices
                if (own := [t for t, s in zip(titles, said, strict=True) if choice in s.values()])
            }
            fix = f"Keep one, or to add them, {log.naming(**lists)}."
        raise log.fatal(f"the columns {listed(repeated)} repeat one another. {fix}")
    if all(column.name != "series" for column in labels):
        catch_columns.check_units(titles, log)
    meanings = [
        f"{quoted(title)} ({', '.join(f'{c.name} {each.labels[c.name]}' for c in labels)})"
        for title, each in zip(titles, measured, strict=True)
    ]
    log.note(f"{block.spec.value} is {', '.join(meanings)}")
