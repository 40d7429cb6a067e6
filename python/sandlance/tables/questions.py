"""Values that can be read, but that are unlikely to be what they seem.

Each is refused until the user confirms it by name. The questions depend only on the cleaned table,
so its saved copy needs no answer that the original did not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sandlance.tables import cells, relations, vocabulary
from sandlance.tables.log import Log, Places, listed, one_or_all, quoted
from sandlance.tables.records import Records
from sandlance.tables.spec import TableSpec

#: A series whose median cv is above the first, or that has any above the second, is questioned.
_USUAL_CV, _LARGEST_CV = 2, 5
#: A value this many times the next of its series is questioned, among so many different values.
_FAR, _MANY = 100, 10


class Question(NamedTuple):
    name: str  #: The column or series that the user must confirm.
    message: str
    row: int  #: A value of the frame's index.


def ask(
    frame: pd.DataFrame, places: Places, records: Records, spec: TableSpec, log: Log
) -> pd.DataFrame:
    """The spec's columns in the order of its key, unless the config leaves a question open."""
    frame = frame[[column.name for column in spec.columns]]
    for name, column in frame.select_dtypes(float).items():
        for row in column.index[np.isinf(column)]:  # a sum or a ratio has overflowed
            raise log.fatal(
                f"{name} comes to more than any number can hold. Correct it.", places[row]
            )
    frame = frame.sort_values(list(spec.key), kind="stable") if spec.key else frame
    cv_headers = list(filter(None, dict.fromkeys(records.headers.get("cv", []))))
    if renamed := [title for title in cv_headers if "cv" not in title.casefold()]:
        log.interpret(f"cv is {listed(renamed, 3)}")
    for subject, message, at in (
        *_too_large(frame, cv_headers, spec, log),
        *_far_from_the_rest(frame, spec),
        *_names(frame, spec, log),
        *_between_series(frame, spec, log),
    ):
        if not log.is_confirmed(subject):
            fix = f"If it is right as it stands, {log.confirming(subject)}."
            log.problem(f"{message} {fix}", places[at])
    log.raise_problems()
    return frame


def _groups(frame: pd.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from frame.groupby(spec.label) if spec.label else [("", frame)]


def _too_large(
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
                setting = log.naming(cv_percent=one_or_all(cv_headers))
                fix = f"If the column holds percentages, {setting}."
            top = cv.max()
            yield Question("cv", f"a cv of {top:.4g} means {100 * top:,.6g}%. {fix}", cv.idxmax())
            break


def _far_from_the_rest(frame: pd.DataFrame, spec: TableSpec) -> Iterator[Question]:
    """A catch or an index that seems to be in another unit. A catch may well be tiny."""
    value = spec.measurement
    if value is None or not (spec.adds_up or "series" in spec.key):
        return
    for name, rows in _groups(frame, spec):
        ordered = rows[value.name][rows[value.name] > 0].drop_duplicates().sort_values()
        if len(ordered) < _MANY:
            continue
        is_high = ordered.iloc[-1] / _FAR > ordered.iloc[-2]
        is_low = ordered.iloc[0] < ordered.iloc[1] / _FAR and not spec.adds_up
        for end, is_far, side in ((-1, is_high, "above"), (0, is_low, "below")):
            if is_far:
                message = (
                    f"{value.name} {ordered.iloc[end]:g} is over {_FAR} times {side} all the rest. "
                    "Check its units and its decimal mark."
                )
                yield Question(name or value.name, message, ordered.index[end])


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


def _between_series(frame: pd.DataFrame, spec: TableSpec, log: Log) -> Iterator[Question]:
    """Series that add up or bracket others, and so are not independent of them."""
    label, value = spec.label, spec.measurement
    if label is None or value is None or not (label == "series" or spec.adds_up):
        return
    others = [name for name in spec.key if name != label]
    table = frame.pivot(index=others, columns=label, values=value.name).clip(upper=cells.HUGE)
    columns = {str(name): table[name].to_numpy() for name in table}
    first = {name: row for row, name in frame[label].drop_duplicates().items()}

    def question(name: str, text: str, *also: str) -> Question:
        fix = f"Remove {'them' if also else 'it'}, or {log.ignoring(name, *also)}."
        return Question(name, f"{label} {quoted(name)} {text}. {fix}", first[name])

    for name in list(filter(vocabulary.is_total, columns)):  # with such a name, one row is enough
        parts = table.drop(columns=name).to_numpy()
        rows = ~np.isnan(columns[name]) & ((~np.isnan(parts)).sum(axis=1) > 1)
        if rows.any() and np.allclose(np.nansum(parts[rows], 1), columns[name][rows], rtol=0.01):
            del columns[name]
            yield question(name, "is the sum of the others")
    while hit := relations.find_sum(columns):
        del columns[hit[0]]
        yield question(hit[0], f"is the sum of {listed(hit[1], 6)}")
    names, numbered = list(columns), dict(enumerate(columns.values()))
    for trio in relations.find_intervals(numbered, list(numbered)) if label == "series" else ():
        lower, middle, upper = (names[k] for k in trio)
        text = f"and {quoted(upper)} lie on either side of {quoted(middle)}, like its bounds"
        yield question(lower, text, upper)
