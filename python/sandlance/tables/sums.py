"""Adding up the parts of a catch. A total is checked against its parts, and never added to them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.tables import relations, vocabulary
from sandlance.tables.headers import split_unit
from sandlance.tables.limits import MAX_CELLS
from sandlance.tables.log import (
    BLANK,
    Log,
    Place,
    Places,
    as_toml,
    listed,
    quoted,
    ranges,
    row_ranges,
)
from sandlance.tables.records import BY_COLUMN
from sandlance.tables.spec import TableSpec


@dataclass
class _Parts:
    """Catches with a row for each sum to be made, and a column for each part."""

    division: str  #: What the parts are: `BY_COLUMN`, or a header such as "fleet" after "by ".
    catches: dict[str, Floats]
    #: The index of the record in each cell, or -1 where the file has none.
    records: dict[str, np.ndarray]
    keys: pd.DataFrame  #: The first record of each row.
    places: Places

    def place(self, name: str, row: int | np.integer) -> Place:
        return self.places[self.records[name][row]]

    def table(self, names: list[str]) -> Floats:
        return np.column_stack([self.catches[name] for name in names])


def add_parts(
    frame: pd.DataFrame, divisions: Mapping[str, bool], places: Places, spec: TableSpec, log: Log
) -> pd.DataFrame:
    """One catch for each value of the spec's key."""
    if not spec.adds_up:
        return frame
    remaining = list(divisions)
    for division, is_sure in divisions.items():
        remaining.remove(division)
        parts = _by_part(frame, [*spec.key, *remaining], division, places, log)
        frame = parts.keys.drop(columns=division).assign(catch=_sum(parts, is_sure, log))
        log.raise_problems()
    if divisions:
        empty = frame["catch"].isna()
        log.drop(BLANK, (places[i].row for i in frame.index[empty]))
        frame = frame[~empty]
    if frame.empty:
        raise log.no_values()
    return _without_total_label(frame, places, spec, log)


def _by_part(
    frame: pd.DataFrame, key: list[str], division: str, places: Places, log: Log
) -> _Parts:
    rows = frame.groupby(key, sort=False, dropna=False).ngroup().to_numpy()
    keys = frame[~pd.Series(rows).duplicated().to_numpy()]
    columns, names = pd.factorize(frame[division])
    if len(keys) * len(names) > MAX_CELLS:
        raise log.fatal(f"its catches have {len(names):,} parts, over the limit. Add them first.")
    catches = np.full((len(names), len(keys)), np.nan)
    records = np.full(catches.shape, -1)
    catches[columns, rows], records[columns, rows] = frame["catch"], frame.index
    filled = dict(zip(names, catches, strict=True))
    return _Parts(division, filled, dict(zip(names, records, strict=True)), keys, places)


def _sum(parts: _Parts, is_sure: bool, log: Log) -> Floats:
    catches = parts.catches
    if len(catches) > 1 and "" in catches and np.isnan(catches[""]).all():
        del catches[""]
    # A row that names no fleet is a total.
    totals = vocabulary.totals_among(list(catches)) + [name for name in catches if not name]
    rest = [name for name in catches if name not in totals]
    if len(totals) != 1 or not rest or _wrong_rows(parts, totals[0], rest).size:
        _merge_unnamed_totals(parts, totals, log)
    if totals := [name for name in totals if name in catches and len(catches) > 1]:
        total = max(totals, key=lambda name: np.nansum(catches[name]))
        _merge(parts, total, [name for name in catches if name != total], log)
    names = list(catches)
    if len(names) > 1:
        _question_parts(parts, is_sure, log)
        _question_non_parts(parts, log)
        _note_absent_rows(parts, names, np.ones(len(parts.keys), dtype=bool), log)
        by = "" if parts.division == BY_COLUMN else f" ({parts.division})"
        log.interpret(f"catch is the sum of {listed(names, 6)}{by}")
    return _added(parts.table(names))


def _merge_unnamed_totals(parts: _Parts, totals: list[str], log: Log) -> None:
    """Find totals by their numbers. A catch split in fixed shares can pass for one, so ask then."""
    if vocabulary.are_periods(list(parts.catches)):
        return
    while hit := relations.find_sum(
        {name: values for name, values in parts.catches.items() if not log.is_confirmed(name)}
    ):
        total, names = hit
        is_code = re.search(r"\d|^[A-Za-z]{1,2}$", split_unit(total)[0]) is not None
        if total not in totals and (is_code or vocabulary.are_parts([total, *names])):
            raise log.fatal(
                f"{quoted(total)} is the sum of {listed(names)}. If it is their total, "
                f"{log.ignoring(total)}. If it is a part too, {log.confirming(total)}."
            )
        _merge(parts, total, names, log)


def _added(table: Floats) -> Floats:
    """The sum of each row, without the last binary digits that adding decimals leaves."""
    if table.shape[1] == 1:
        return table[:, 0]
    sums = np.array([float(f"{total:.14g}") for total in np.nansum(table, axis=1)])
    return np.where(np.isnan(table).all(axis=1), np.nan, sums)


def _wrong_rows(parts: _Parts, total: str, names: list[str]) -> np.ndarray:
    stated, table = parts.catches[total], parts.table(names)
    both = ~np.isnan(stated) & ~np.isnan(table).all(axis=1)
    return np.flatnonzero(both & ~relations.adds_up(stated, table))


def _merge(parts: _Parts, total: str, names: list[str], log: Log) -> None:
    """Check a total, and let it stand for its parts. Where it is blank, their sum does."""
    stated, sums = parts.catches[total], _added(parts.table(names))
    _check(parts, total, names, log)
    log.interpret(f"{_shown(total)} equals the sum of {listed(names, 6)}, and stands for them")
    _note_absent_rows(parts, names, np.isnan(stated), log)
    parts.catches[total] = np.where(np.isnan(stated), sums, stated)
    for name in names:
        del parts.catches[name]


def _shown(total: str) -> str:
    return quoted(total) if total else "the row with no name"


def _check(parts: _Parts, total: str, names: list[str], log: Log) -> None:
    sums = _added(parts.table(names))
    fix = f"To use the parts alone, {log.ignoring(total)}." if total else "Or name its part."
    if parts.division == BY_COLUMN and "stage" not in parts.keys:
        fix += f" To use the total as it is, {log.naming(catch=total)}."
    for count, row in enumerate(_wrong_rows(parts, total, names)):
        log.problem(
            f"{_shown(total)} is {parts.catches[total][row]:.10g}, but {listed(names, 6)} add up "
            f"to {sums[row]:.10g}." + ("" if count else f" Correct it. {fix}"),
            parts.place(total, row),
        )


def _question_parts(parts: _Parts, is_sure: bool, log: Log) -> None:
    """Ask about parts that no total vouches for."""
    names, table = list(parts.catches), parts.table(list(parts.catches))
    header = parts.division.removeprefix("by ")
    if not is_sure:
        raise log.fatal(
            f"a year has several catches, one for each {quoted(header)}: {listed(names)}. If they "
            f"are parts of one catch, {log.setting(f'sum_over = {as_toml([header])}')}. If only "
            f"{quoted(names[0])} is wanted, {log.ignoring(*names[1:])}."
        )
    years, known = parts.keys["year"].to_numpy(), ~np.isnan(table).all(axis=1)
    for name, values in parts.catches.items():
        filled, has_record = years[~np.isnan(values)], parts.records[name] >= 0
        blank = np.isnan(values) & known & has_record
        gaps = np.flatnonzero(blank & (years > filled.min(initial=years.max())))
        last = years[known].max(initial=0)
        stops = last not in years[has_record] and {last - 1, last - 2, last - 3} <= set(filled)
        if (gaps.size or stops) and not log.is_confirmed(name):
            log.problem(
                f"{quoted(name)} has no catch for {years[gaps[0]] if gaps.size else last}, so the "
                f"sum may be too low. Fill it in, with 0 if there was none. If each of its gaps "
                f"means 0, {log.confirming(name)}.",
                parts.place(name, gaps[0]) if gaps.size else None,
            )
        if blank.any():
            rows = row_ranges((parts.place(name, row).row for row in np.flatnonzero(blank)), 4)
            log.interpret(f"{quoted(name)} is blank in {rows}, and counts as 0")


def _question_non_parts(parts: _Parts, log: Log) -> None:
    """Ask about rows that stand among the fleets, but are more like their total or a quota."""
    names = list(parts.catches)
    if parts.division == BY_COLUMN or vocabulary.are_periods(names):
        return
    largest = max(names, key=lambda name: np.nansum(parts.catches[name]))
    values, rest = parts.catches[largest], parts.table([n for n in names if n != largest])
    reasons = dict.fromkeys(filter(vocabulary.is_quota, names), "is named like a quota")
    if relations.is_near_sum(values, rest):
        reasons[largest] = "is close to the sum of the others, like their total"
    elif relations.is_ceiling(values, rest):
        reasons[largest] = "has round or repeated values above the others, like a quota"
    for name, reason in reasons.items():
        if not log.is_confirmed(name):
            log.problem(
                f"{quoted(name)} {reason}. To leave it out, {log.ignoring(name)}. If it is a part "
                f"of the catch, {log.confirming(name)}."
            )


def _note_absent_rows(parts: _Parts, names: list[str], summed: np.ndarray, log: Log) -> None:
    """Say which parts have no row in a long table. `summed` marks the sums that are used."""
    if parts.division == BY_COLUMN:
        return
    years = parts.keys["year"].to_numpy()
    summed = summed & ~np.isnan(parts.table(names)).all(axis=1)
    absent = {name: years[summed & (parts.records[name] < 0)] for name in names}
    said = [f"{quoted(name)} in {ranges(own, 4)}" for name, own in absent.items() if own.size]
    if said:
        more = f", and {len(said) - 6} more parts" if said[6:] else ""
        log.interpret(f"an absent row counts as 0 ({parts.division}: {', '.join(said[:6])}{more})")


def _without_total_label(
    frame: pd.DataFrame, places: Places, spec: TableSpec, log: Log
) -> pd.DataFrame:
    """The catches by stage or the like, once any total of them is checked and taken out."""
    if (label := spec.label) is None:
        return frame
    names = list(frame[label].unique())
    totals = [name for name in names if vocabulary.is_total(name)]
    choices = next(column.choices for column in spec.columns if column.name == label)
    if not totals or (not choices and (totals == names or log.is_confirmed(*totals))):
        return frame
    parts = _by_part(frame, [name for name in spec.key if name != label], label, places, log)
    rest = [name for name in names if name not in totals]
    for total in totals:
        alone = np.isnan(parts.table(rest)).all(axis=1) if rest else True
        for row in np.flatnonzero(alone & (parts.catches[total] > 0)):
            hint = f' Or give it as {label} "unsplit".' if "unsplit" in choices else ""
            log.problem(
                f"{quoted(total)} is the only catch of its year. Give it by {label}.{hint}",
                parts.place(total, row),
            )
        if rest:
            _check(parts, total, rest, log)
            log.interpret(f"{quoted(total)} equals the sum of {listed(rest, 6)}, and is left out")
    log.raise_problems()
    return frame[~frame[label].isin(totals)]
