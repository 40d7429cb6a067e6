"""Errors that are kept in a second table of the same shape, as JABBA's users keep them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from sandlance.tables import uncertainty, vocabulary
from sandlance.tables.blocks import Block
from sandlance.tables.description import BLANK
from sandlance.tables.headers import Names, words
from sandlance.tables.log import Log, listed, quoted
from sandlance.tables.source import Source
from sandlance.tables.spec import Column, TableSpec


def spec_of(spec: TableSpec, form: str) -> TableSpec:
    """The spec of the second table: the key of the first, and a value."""
    key = tuple(column for column in spec.columns if column.name in spec.key)
    value = Column("value", "number" if form == "lower" else "nonnegative", blank_drops_row=True)
    return TableSpec((*key, value), spec.key)


def completed(source: Any, first: Source) -> Any:
    """The second table's entry, which is taken to be saved as the first is unless it says more."""
    shared = {"decimal", "missing", "far_years", "confirmed"}
    if not isinstance(source, Mapping):
        shared |= set() if isinstance(source, pd.DataFrame) else {"encoding", "header"}
        source = {"file": source}
    return (
        {"file": first.file} | first.model_dump(include=shared, exclude_unset=True) | dict(source)
    )


def as_first(block: Block, names: Names, first: Source) -> tuple[Block, Names]:
    """The second table under the headers of the first: "se" is the value, and "A_se" is "A"."""
    if names.given:
        return block, names
    guesses = [vocabulary.error_form(title) for title in block.header]
    header = [
        title
        if guess is None
        else "value"
        if vocabulary.says_nothing(guess[1])
        else " ".join(guess[1])
        for title, guess in zip(block.header, guesses, strict=True)
    ]
    given = {
        key: wanted
        for key, wanted in first.columns.items()
        if key in (*names.spec.key, "value")
        if all(names.find(title, header) for title in Names(names.spec, first.columns).stated(key))
    }
    return replace(block, header=header), Names(names.spec, given)


def joined(
    frame: pd.DataFrame,
    errors: pd.DataFrame,
    form: str,
    title: str,
    spec: TableSpec,
    log: Log,
    second_log: Log,
) -> pd.DataFrame:
    """The first table, with the error of each of its rows. Errors of no observation are unused."""
    if label := spec.label:
        ours, theirs = (list(table[label].unique()) for table in (frame, errors))
        spelt = {"".join(words(name)): name for name in ours}
        same = {name: name if name in ours else spelt.get("".join(words(name))) for name in theirs}
        if theirs == ["index"] and len(ours) == 1:
            same = {"index": ours[0]}
        absent = [name for name in ours if name not in same.values()]
        spare = [name for name in theirs if same[name] is None]
        if (absent and spare) or len(set(same.values()) - {None}) < len(theirs) - len(spare):
            raise second_log.fatal(
                f"it has the {label} {listed(theirs)}, and the first table has {listed(ours)}. "
                "Name them alike."
            )
        errors = errors.assign(**{label: errors[label].map(same)}).dropna(subset=label)
    key = list(spec.key)
    found = frame[key].merge(errors[[*key, "value"]], how="left", on=key)["value"].to_numpy()
    if (lacking := pd.isna(found)).all():
        raise second_log.fatal(
            "none of its rows matches a row of the first table. Check its years."
        )
    if lacking.any():
        log.interpret(f"{quoted(title)} has no error for {lacking.sum():,} of the values")
    if form == "cv":
        log.interpret(f"cv is from {quoted(title)}")
    for reason, rows in second_log.dropped.items():
        if reason != BLANK:
            log.drop(f"{reason}, in {quoted(title)}", rows)
    return frame.assign(**{form: found, uncertainty.header_column(form): title})


def with_coverage(frame: pd.DataFrame, entry: Source, log: Log) -> pd.DataFrame:
    if ("lower" in entry.errors) == (entry.coverage is not None):
        return frame.assign(coverage=entry.coverage) if entry.coverage else frame
    if entry.coverage is not None:
        raise log.fatal(f"{log.key}.coverage is given, but its errors are no interval. Remove it.")
    raise log.fatal(
        f"the interval's coverage is not given. For 95%, {log.setting('coverage = 0.95')}."
    )
