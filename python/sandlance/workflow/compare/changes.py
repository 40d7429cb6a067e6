"""What differs between the inputs of two fits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sandlance.config.priors import prior_key
from sandlance.results.run import Run
from sandlance.tables.spec import TableSpec
from sandlance.workflow.inputs import Inputs, resolved_config

#: The keys that lead to a value of the config, or the values that tell a table's rows apart.
Key = tuple[Any, ...]
Rows = dict[Key, dict[str, Any]]

CONFIG = "config"
#: What can happen to a row, in the order that a bridge takes them.
KINDS = (
    "revised",
    "added",
    "removed",
    "new year",
    "new series",
    "new table",
    "removed series",
    "removed table",
)
#: Stating the default rule lifts its cap on F, so that is a change though the value is not.
_RULE = ("advice", "rule")


@dataclass(frozen=True)
class Change:
    """A row of changes.csv. A value that one run lacks is None."""

    table: str
    series: str
    year: int | None
    old: Any
    new: Any
    kind: str  #: One of KINDS. In the config: "set", "unset", "changed" or "default".
    key: Key
    name: str = ""  #: Of the series alone, without its season, age or column.


def data_changes(old: Inputs, new: Inputs) -> list[Change]:
    """A change for each cell that differs, in the order of KINDS, with the catches first."""
    names = sorted(new.tables | old.tables, key=lambda name: "catch" not in name)
    found = [change for name in names for change in _table_changes(name, old, new)]
    return sorted(found, key=lambda change: KINDS.index(change.kind))


def rows_of(inputs: Inputs, table: str) -> Rows:
    """The cells that are not blank. Where rows may repeat, a key ends in the repeat's number."""
    if table not in inputs.tables:
        return {}
    spec, rows = inputs.model.tables[table], {}
    seen: dict[Key, int] = {}
    for record in inputs.tables[table].frame.to_dict("records"):
        cells = {str(name): x for name, x in record.items() if not pd.isna(x) and x != ""}
        key = tuple((name, cells[name]) for name in spec.key or cells if name in cells)
        seen[key] = seen.get(key, 0) + 1
        rows[*key, seen[key]] = cells
    return rows


def _table_changes(table: str, old: Inputs, new: Inputs) -> Iterator[Change]:
    before, after = rows_of(old, table), rows_of(new, table)
    specs = [x.model.tables[table] for x in (old, new) if table in x.tables]
    # A table that two models divide differently has no row in common.
    spec, in_both = specs[-1], len(specs) == 2 and specs[0].key == specs[1].key
    old_ends, new_ends = _last_years(before, spec), _last_years(after, spec)
    for key in before | after:
        was, now = before.get(key, {}), after.get(key, {})
        place = dict(key[:-1])
        name, year = place.pop(_series_column(spec), ""), place.pop("year", None)
        if was and now:
            kind = "revised"
        elif not in_both:
            kind = "removed table" if was else "new table"
        elif was:
            kind = "removed" if name in new_ends else "removed series"
        elif name not in old_ends:
            kind = "new series"
        else:
            kind = "new year" if year is not None and year > old_ends[name] else "added"
        where = [name] * bool(name) + [f"{column} {shown(x)}" for column, x in place.items()]
        columns = [column for column in was | now if column not in dict(key[:-1])]
        if not columns:  # the row is one individual, and so counts as 1
            counts = (1 if was else None, 1 if now else None)
            if kind != "revised":
                yield Change(table, ", ".join(where), year, *counts, kind, key, name)
        for column in columns:
            if not _same(was.get(column), now.get(column)):
                series = ", ".join(where + [column] * (column != spec.value or not where))
                yield Change(table, series, year, was.get(column), now.get(column), kind, key, name)


def _series_column(spec: TableSpec) -> str:
    """Ages and seasons may be text, but they divide a series and do not name one."""
    return "" if spec.label in (None, "age", "season") else str(spec.label)


def _last_years(rows: Rows, spec: TableSpec) -> dict[str, int]:
    ends: dict[str, int] = {}
    for cells in rows.values():
        name = cells.get(_series_column(spec), "")
        ends[name] = max(ends.get(name, 0), cells.get("year", 0))
    return ends


def config_changes(old: Inputs, new: Inputs, runs: Sequence[Run]) -> list[Change]:
    """A change for each key whose value in force differs, be it stated or a default."""
    stated = stated_keys(old), stated_keys(new)
    before, after = (
        dict(_leaves(inputs.config.model_dump(exclude_none=True, by_alias=True)))
        | {("priors", name): x["prior"] for name, x in run.info.get("priors", {}).items()}
        for inputs, run in zip((old, new), runs, strict=True)
    )
    found = []
    for key in before | after:
        was, now = before.get(key), after.get(key)
        if {} in (was, now):  # a section with no keys
            continue
        in_old, in_new = (key in keys for keys in stated)
        differs = not _same(was, now) or (key == _RULE and in_old != in_new)
        if key[0] == "priors":
            differs, name = not _same(_unspaced(was), _unspaced(now)), prior_key(key[1])
        else:
            differs, name = differs and (in_old or in_new), ".".join(map(str, key))
        if differs:
            kind = (("default", "set"), ("unset", "changed"))[in_old][in_new]
            found.append(Change(CONFIG, name, None, was, now, kind, key))
    return found


def stated_keys(inputs: Inputs) -> dict[Key, Any]:
    """Each value that the config states, outside [data]."""
    return {key: value for key, value in _leaves(resolved_config(inputs)) if key[0] != "data"}


def _leaves(table: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from (((name, *key), leaf) for key, leaf in _leaves(value))
        else:
            yield (name,), value


def _unspaced(prior: Any) -> Any:
    return "".join(prior.split()) if isinstance(prior, str) else prior


def _same(one: Any, other: Any) -> bool:
    """A spreadsheet may alter a number's last digit when it is saved."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)


def shown(value: Any) -> str:
    """A value as its user would have typed it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def changes_table(changes: Sequence[Change]) -> pd.DataFrame:
    """changes.csv."""
    rows = [(x.table, x.series, x.year, shown(x.old), shown(x.new), x.kind) for x in changes]
    table = pd.DataFrame(rows, columns=["table", "series", "year", "old", "new", "change"])
    return table.astype({"year": "Int64"})
