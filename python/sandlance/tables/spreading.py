"""Wide layouts: which columns hold measurements, and for which series, stage or age."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from sandlance.errors import suggest
from sandlance.tables import cells
from sandlance.tables.blocks import Block
from sandlance.tables.headers import Names, is_unit, means, split_unit, words
from sandlance.tables.limits import MAX_SERIES
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.spec import Column

_CATCH = ("catch", "catches", "landings", "yield", "fangst", "landinger", "afli", "漁獲量")
_REMARKS = ("note", "notes", "comment", "comments", "remarks", "source", "unit", "units", "備考")
_ROW_NUMBERS = ("", "x", "1", "id", "no", "row", "index", "unnamed0")
#: Words for what stands beside a series, and would be misread as one.
_NOT_SERIES = re.compile(
    r"\b(se|sd|cv|stderr|stdev|std|var|variance|error|lower|upper|lo|hi|lwr|upr|lcl|ucl|lci|uci|ci"
    r"|effort|month|quarter|season|努力量)\b|^(n|f|fbar|low|high|min|max|samples?( size)?)$"
    r"|^(area|fleet|survey|gear|vessel|station|region) (id|no|code)$|^(area|fleet|gear|age|id)$"
)


@dataclass
class Part:
    """One measured column of a wide table: its own columns, and what its header says of it."""

    columns: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)


def spread(block: Block, found: dict[str, list[int]], names: Names, log: Log) -> list[Part] | None:
    """The parts of a wide table. None for a long one, or one that lacks columns either way."""
    spec, value = names.spec, names.spec.measurement
    if value is None:
        return None
    absent = [c for c in spec.columns if not found[c.name] and c.name not in names.given]
    labels = [c for c in absent if c.required and (c.name in spec.key or c.kind == "text")]
    if not labels and not found[value.name]:
        labels = [c for c in absent if c.name in spec.key and c.choices][:1]
    if not labels or spec.year in labels or sum(not c.choices for c in labels) > 1:
        return None
    taken = {j for name, at in found.items() if name != value.name for j in at}
    rest = [j for j in range(len(block.header)) if j not in taken]
    if len(rest) > 3 * MAX_SERIES:
        raise log.fatal(f"it has {len(rest):,} columns, and the limit is {MAX_SERIES} series.")
    stated = _stated(block, value, labels, names, log)
    measured = list(stated) or found[value.name]
    surely_wide = isinstance(names.given.get(value.name, [] if stated else ""), list)
    others = (j for j in rest if j not in measured)
    if measured and not surely_wide and any(_tells_rows_apart(block, j) for j in others):
        return None
    extras = _extras(block, [j for j in rest if j not in measured], names)
    if not measured:
        measured = _unstated(block, [j for j in rest if j not in extras], value, labels, log)
    parts = []
    for j in measured:
        part = Part({value.name: j}, stated.get(j, {}))
        for k, (name, owner) in extras.items():
            if owner == words(split_unit(block.header[j])[0]):
                part.columns[name] = k
        for column in labels:
            if column.name not in part.labels and (label := _label(block.header[j], column, value)):
                part.labels[column.name] = label
        parts.append(part)
    if not any(len(part.labels) == len(labels) for part in parts):
        return None
    _check(block, parts, labels, found, names, log)
    return parts


def _stated(
    block: Block, value: Column, labels: list[Column], names: Names, log: Log
) -> dict[int, dict[str, str]]:
    """The measured columns that `columns` names, each with any label that it gives them."""
    keys = {choice: {column.name: choice} for column in labels for choice in column.choices}
    stated: dict[int, dict[str, str]] = {}
    for key, label in [(value.name, {}), *keys.items()]:
        for wanted in names.stated(key):
            if not (at := names.find(wanted, block.header)):
                hint = suggest(wanted, block.header[:50])
                raise log.fatal(f"it has no column {quoted(wanted)}. {hint}")
            for j in at:
                if label and stated.get(j, label) not in ({}, label):
                    raise log.fatal(f"{log.key}.columns names {quoted(wanted)} twice. Keep one.")
                stated[j] = dict(label)
    return stated


def _tells_rows_apart(block: Block, j: int) -> bool:
    """Whether a column looks like the missing labels under another name."""
    if _is_catch(block.header[j]) or any(means(block.header[j], word) for word in _REMARKS):
        return False
    counts = Counter(cell.strip() for cell in block.columns[j])
    repeats = 2 * len(counts) <= len(block) and all(map(str.isdigit, counts))
    return len(counts) > 1 and "" not in counts and (repeats or _is_text(block.columns[j]))


def _is_text(column: Sequence[str]) -> bool:
    filled = [text for text in map(cells.plain, column[:200]) if not cells.is_missing(text)]
    texts = [t for t in filled if not (cells.is_number(t) or cells.is_dash(t) or cells.is_error(t))]
    return 2 * len(texts) > len(filled)


def _extras(block: Block, rest: list[int], names: Names) -> dict[int, tuple[str, list[str]]]:
    """Columns such as "trawl_cv": the optional column that each is, and its series' words."""
    found = {}
    for j in rest:
        parts = words(split_unit(block.header[j])[0])
        for column in names.spec.columns:
            if not column.required and len(parts) > 1 and column.name in (parts[0], parts[-1]):
                found[j] = column.name, parts[1:] if parts[0] == column.name else parts[:-1]
    return found


def _is_catch(header: str) -> bool:
    said = set(words(split_unit(header)[0]))
    return (
        bool(said & set(_CATCH))
        and not said & {"per", "rate", "cpue", "survey"}
        and "/" not in header
    )


def _unstated(
    block: Block, rest: list[int], value: Column, labels: list[Column], log: Log
) -> list[int]:
    """Every other column is a measurement, unless it is plainly something else."""
    rest = [j for j in rest if not _is_aside(block, j)]
    choices = {choice for column in labels for choice in column.choices}
    catches = [j for j in rest if _is_catch(block.header[j])]
    if value.name != "catch":
        rest = [j for j in rest if j not in catches]
    elif len(catches) > 1:
        rest = catches
    # What each header says beyond a stage, a unit, and the name of the measurement.
    known = {*choices, *(f"{choice}s" for choice in choices), *words(value.name), *_CATCH}
    more = {
        j: [w for w in words(block.header[j]) if w not in known and not is_unit(w)] for j in rest
    }
    only_choices = all(column.choices for column in labels)
    if only_choices:
        rest = [j for j in rest if not cells.is_total(" ".join(more[j]))]
    # Catches by stage and indices may share a table: "adult" beside "survey_adult".
    mixed = choices and len({bool(more[j]) for j in rest}) > 1
    doubtful = [
        j
        for j in rest
        if (cells.is_total(block.header[j]) and len(rest) > 1)
        or _is_text(block.columns[j])
        or _NOT_SERIES.search(" ".join(words(block.header[j])))
        or (mixed and bool(more[j]) == only_choices)
    ]
    measured = [j for j in rest if j not in doubtful]
    if doubtful and measured:
        columns = f"{value.name} = [{listed([block.header[j] for j in measured[:3]])}]"
        if len(measured) == 1 and _is_text(block.columns[doubtful[0]]):
            label, measure = (quoted(block.header[j]) for j in (doubtful[0], measured[0]))
            columns = f"{labels[0].name} = {label}, {value.name} = {measure}"
        raise log.fatal(
            f'it has no column "{value.name}", so each column would be read as one, but '
            f"{listed([block.header[j] for j in doubtful])} looks like something else. Remove "
            f"that, or name the columns to read: {log.setting(f'columns = {{ {columns} }}')}."
        )
    return measured


def _is_aside(block: Block, j: int) -> bool:
    """Whether a column holds remarks, row numbers or nothing."""
    title, column = block.header[j], list(block.columns[j])
    if any(means(title, word) for word in _REMARKS) or not any(map(str.strip, column)):
        return True
    counts = column in ([str(i + first) for i in range(len(column))] for first in (0, 1))
    return counts and (len(column) > 7 or (j == 0 and "".join(words(title)) in _ROW_NUMBERS))


def _label(header: str, column: Column, value: Column) -> str | None:
    """What a measured column's header says about one label."""
    title = split_unit(header)[0]
    if column.name == "series":
        return "index" if means(header, value.name) else title
    if means(header, value.name) and len(words(title)) == len(words(value.name)):
        return None
    bare = re.sub(rf"^(?:{re.escape(column.name)}|x|a)[ _.]?(?=\d)|歳魚?", "", title, flags=re.I)
    if not column.choices:
        return bare if column.name == "age" or column.kind != "text" else title
    said = {*words(bare), *(word.removesuffix("s") for word in words(bare)), cells.folded(bare)}
    matching = [choice for choice in column.choices if cells.folded(choice) in said]
    return matching[0] if len(matching) == 1 else None


def _check(
    block: Block,
    parts: list[Part],
    labels: list[Column],
    found: dict[str, list[int]],
    names: Names,
    log: Log,
) -> None:
    """Refuse what the headers leave open, and note what they settle."""
    assert names.spec.measurement is not None
    value = names.spec.measurement.name
    titles = [block.header[part.columns[value]] for part in parts]
    for title, part in zip(titles, parts, strict=True):
        for column in (column for column in labels if column.name not in part.labels):
            choices = ", ".join(f"{choice} = [...]" for choice in column.choices[:2])
            fix = log.setting(f"columns = {{ {choices} }}") if choices else "rename it"
            raise log.fatal(
                f"the header {quoted(title)} does not say which {column.name} it holds. Remove "
                f"that column, or {fix}."
            )
    said = [part.labels for part in parts]
    if repeated := [title for title, own in zip(titles, said, strict=True) if said.count(own) > 1]:
        raise log.fatal(
            f"the columns {listed(repeated)} repeat one another. Keep one, or add them."
        )
    units = {cells.folded(split_unit(title)[1]) for title in titles} - {""}
    if len(units) > 1 and all(column.name != "series" for column in labels):
        log.problem(f"the columns {listed(titles)} differ in their units. Convert them to one.")
    if len(parts) > 1 and found.get("cv") and "cv" not in names.given:
        setting = log.setting('columns = { cv = "cv" }')
        log.problem(
            f'it has one column "cv" for {listed(titles)}. Name it for its series, as in '
            f'"{titles[0]}_cv". Or, to use it for all, {setting}.'
        )
    meanings = [
        f"{quoted(title)} ({', '.join(f'{k} {v}' for k, v in part.labels.items())})"
        for title, part in zip(titles, parts, strict=True)
    ]
    log.note(f"{value} is {', '.join(meanings)}")
