"""Values that can be read, but that are unlikely to be what they seem.

Each is refused until the user confirms it by name. The questions depend only on the cleaned table,
or are asked only of wide ones, so a cleaned copy needs no answer that its original did not.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.tables import cells, relations, vocabulary, wide, years
from sandlance.tables.headers import Names, split_unit, words
from sandlance.tables.log import Log, Place, as_toml, listed, quoted
from sandlance.tables.records import Records
from sandlance.tables.spec import TableSpec

#: A series whose median cv is above the first, or that has any above the second, is questioned.
_USUAL_CV, _LARGEST_CV = 2, 5
#: A value this many times the next of its series is questioned, given a few others.
_FAR, _FEW = 100, 5
#: The numbers of a series are compared with others only below this, so that none can overflow.
_HUGE = 1e100


class Question(NamedTuple):
    name: str  #: The column or series that the user must confirm.
    message: str
    row: int | None = None  #: A value of the frame's index.
    others: tuple[str, ...] = ()  #: Confirming one of these will do too.


def ask(
    frame: pd.DataFrame,
    places: Mapping[int, Place],
    records: Records,
    names: Names,
    log: Log,
) -> list[str]:
    """Make a problem of each open question. Return the names of those that are answered."""
    spec, answered = names.spec, []
    cv_headers = list(filter(None, dict.fromkeys(records.headers.get("cv", []))))
    is_wide = spec.label is not None and not any(records.headers.get(spec.label, []))
    listed_by_user = is_wide and wide.is_stated(names)
    between = list(_between_series(frame, spec, log, is_wide and not listed_by_user))
    for question in (*_values(frame, cv_headers, spec, log), *_names(frame, spec, log), *between):
        if log.is_confirmed(question.name, *question.others) or (
            listed_by_user and question in between
        ):
            answered.append(question.name)
        else:
            log.problem(
                f"{question.message} If it is right as it stands, {log.confirming(question.name)}.",
                None if question.row is None else places[question.row],
            )
    return list(dict.fromkeys(answered))


def _groups(frame: pd.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from frame.groupby(spec.label) if spec.label else [("", frame)]


def _values(
    frame: pd.DataFrame, cv_headers: list[str], spec: TableSpec, log: Log
) -> Iterator[Question]:
    for column in spec.columns:
        if column.usual_limit is not None and frame[column.name].max() > column.usual_limit:
            row = frame[column.name].idxmax()
            yield Question(
                column.name,
                f"{column.name} is {frame.at[row, column.name]:g}, and is seldom above "
                f"{column.usual_limit:g}. Check its units: a percentage needs its sign, as in 20%.",
                row,
            )
    for _, rows in _groups(frame, spec) if spec.estimate else ():
        cv = rows["cv"].dropna()
        if len(cv) and (cv.max() > _LARGEST_CV or cv.median() > _USUAL_CV):
            fix = "Check the errors that it comes from."
            if cv_headers:
                given = as_toml(cv_headers if cv_headers[1:] else cv_headers[0])
                setting = log.setting(f"columns = {{ cv_percent = {given} }}")
                fix = f"If the column holds percentages, {setting}."
            top = cv.max()
            yield Question("cv", f"a cv of {top:.4g} means {100 * top:,.6g}%. {fix}", cv.idxmax())
            break
    value = spec.measurement
    if value is None or spec.year is None or not (spec.adds_up or "series" in spec.key):
        return
    for name, rows in _groups(frame, spec):
        own, shown = rows[value.name], quoted(name) if name else value.name
        ordered = own[own > 0].sort_values()
        if len(ordered) >= _FEW:
            ends = [(-1, ordered.iloc[-1] / _FAR > ordered.iloc[-2], "times the next largest")]
            low = ordered.iloc[0] < ordered.iloc[1] / _FAR and value.kind == "positive"
            for end, is_far, text in [*ends, (0, low, "times below the next smallest")]:
                if is_far:
                    yield Question(
                        name or value.name,
                        f"{ordered.iloc[end]:g} is over {_FAR} {text} of {shown}. Check its units "
                        "and its decimal mark.",
                        ordered.index[end],
                    )
        whole = len(own) >= _FEW and (own == own.round()).all() and own.max() <= years.LAST_LIKELY
        if whole and own.min() >= years.FIRST_LIKELY and np.ptp(own - rows["year"]) == 0:
            message = f"{shown} rises by one each year, as years do. Check that column."
            yield Question(name or value.name, message, own.index[0])


def _names(frame: pd.DataFrame, spec: TableSpec, log: Log) -> Iterator[Question]:
    if spec.label is None:
        return
    first = frame[spec.label].drop_duplicates()
    for row, name in first.items():
        bare, marks = cells.split_marks(name)
        if marks and bare in first.to_numpy():
            message = f"{quoted(name)} is {quoted(bare)} with a footnote's mark. Take the mark off."
            yield Question(name, message, row)
        elif name.startswith(("#", "//")) and (
            name.lstrip("#/ ")[:1].isalpha() or name.lstrip("#/ ") in first.to_numpy()
        ):
            message = f"{quoted(name)} may be commented out. If it is, {log.ignoring(name)}."
            yield Question(name, message, row)


def _between_series(
    frame: pd.DataFrame, spec: TableSpec, log: Log, guessed: bool
) -> Iterator[Question]:
    """Series that are not independent. `guessed` says that each column was taken for a series."""
    label, value = spec.label, spec.measurement
    if label is None or value is None or not (label == "series" or spec.adds_up):
        return
    others = [name for name in spec.key if name != label]
    table = frame.pivot(index=others, columns=label, values=value.name).clip(upper=_HUGE)
    columns = {str(name): table[name].to_numpy() for name in table}
    first = {name: row for row, name in frame[label].drop_duplicates().items()}

    def question(name: str, text: str, *also: str) -> Question:
        fix = f"Remove {'them' if also else 'it'}, or {log.ignoring(name, *also)}."
        return Question(name, f"{label} {quoted(name)} {text}. {fix}", first[name], also)

    rest = dict(columns)
    for name in filter(vocabulary.is_total, columns):
        parts = table.drop(columns=name).to_numpy()
        rows = ~np.isnan(columns[name]) & ((~np.isnan(parts)).sum(axis=1) > 1)
        if rows.any() and np.allclose(np.nansum(parts[rows], 1), columns[name][rows], rtol=0.01):
            del rest[name]
            yield question(name, "is the sum of the others")
    while hit := relations.find_sum(rest, 0.8):
        del rest[hit[0]]
        yield question(hit[0], f"is the sum of {listed(hit[1], 6)}")
    if label != "series":
        return
    names = list(rest)
    for trio in relations.find_intervals(dict(enumerate(rest.values())), range(len(names))):
        lower, middle, upper = (names[k] for k in trio)
        text = f"and {quoted(upper)} lie on either side of {quoted(middle)}, like its bounds"
        yield question(lower, text, upper)
    if mean := relations.find_mean(rest):
        yield question(mean, "is the mean of the others")
    for name, text in _side_by_side(columns) if guessed else ():
        yield question(name, text)


def _side_by_side(columns: dict[str, Floats]) -> Iterator[tuple[str, str]]:
    """The columns of a wide table that are more likely to describe a series than to be one."""
    if trio := relations.find_product(columns):
        product, one, other = trio
        text = f"is {quoted(one)} times {quoted(other)}, as a catch is effort times its rate"
        yield product, text
    for name, values in columns.items() if len(columns) > 1 else ():
        known = values[~np.isnan(values)]
        kinds = len(set(known))
        if len(known) >= 8 and (kinds == 1 or (kinds <= len(known) / 4 and known.max() < 1)):
            yield (
                name,
                f"has only {kinds} different value{'s' * (kinds > 1)}, as a cv or a code has",
            )
    for pair in combinations(columns, 2) if len(columns) <= 40 else ():
        large, small = sorted(pair, key=lambda name: -np.nanmedian(columns[name]))
        said, own = (set(words(split_unit(name)[0])) for name in (small, large))
        extends = own < said and not any(word.isdigit() for word in said - own)
        ratio = columns[small] / columns[large]
        same_rows = (np.isnan(columns[small]) == np.isnan(columns[large])).all()
        if count := relations.multiples(columns[small], columns[large]):
            factor = "a constant" if count == 1 else f"one of only {count} factors"
            yield small, f"is {quoted(large)} times {factor}, as its error or a copy would be"
        elif extends and same_rows and np.nanmax(ratio) < 0.7:
            yield small, f"is named after {quoted(large)} and always far below it, as its error is"
