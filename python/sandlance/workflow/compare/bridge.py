"""The fits that lead from one assessment to another, with one change at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sandlance._version import __version__
from sandlance.config.files import merge
from sandlance.config.priors import prior_key
from sandlance.engines.source import source_hash
from sandlance.errors import InputError
from sandlance.workflow.compare.assessment import Assessment
from sandlance.workflow.compare.changes import CONFIG, Change, Key, rows_of, stated_keys
from sandlance.workflow.compare.wording import describe, in_groups
from sandlance.workflow.inputs import Draft, Inputs, check_draft

Group = list[Change]

#: These change no posterior, so every step has those of the new run.
_THROUGHOUT = ("about", "sampler")
#: Keys that have to match the years of the data, and whether the first or last new years take them.
_CALENDAR = {("options", "last_year"): 0} | {
    ("advice", key): -1 for key in ("year", "interim_catch", "interim_rate")
}
#: The config's sections in the order of the steps. Any others come before the last of these.
_ORDER = {"model": 0, "options": 1, "priors": 2, "advice": 4}


@dataclass(frozen=True)
class Step:
    changes: str  #: In words: what it has that the step before lacks.
    inputs: Inputs
    is_new_years: bool = False


def plan(
    old: Assessment, new: Assessment, changes: Sequence[Change], seed: int | None
) -> list[Step]:
    """Each step has all the changes before it. Those that make no model alone are joined."""
    mixer, waiting = _Mixer(old, new, changes, seed), _in_order(changes)
    steps, done = [], list[Group]()
    if (reason := _reason_to_refit(old, new)) and mixer.is_valid([]):
        steps.append(Step(f"none: the old inputs, fitted with {reason}", mixer.inputs([])))
    while waiting:
        sizes = (n for n in range(1, len(waiting)) if mixer.is_valid(done + waiting[:n]))
        joined = waiting[: next(sizes, len(waiting))]
        for group in joined[-2:0:-1]:  # those in between may not be needed
            if mixer.is_valid(done + (fewer := [x for x in joined if x is not group])):
                joined = fewer
        done, waiting = done + joined, [x for x in waiting if x not in joined]
        words = "; ".join(describe(part) for group in joined for part in in_groups(group))
        inputs = mixer.inputs(done, last=not waiting)
        before, after = _defaults(steps[-1].inputs if steps else old.inputs), _defaults(inputs)
        if moved := [prior_key(k) for k, prior in after.items() if before.get(k, prior) != prior]:
            words += f", which also moves the default of {', '.join(moved)}"
        steps.append(Step(words, inputs, joined[0][0].kind == "new year"))
    return steps


def _defaults(inputs: Inputs) -> dict[str, Any]:
    return {name: x.notation for name, x in inputs.problem().priors.items() if x.is_default}


def _in_order(changes: Sequence[Change]) -> list[Group]:
    data = in_groups([x for x in changes if x.table != CONFIG])
    keys = [x for x in changes if x.table == CONFIG and x.kind != "default"]
    keys = [x for x in keys if x.key[0] not in _THROUGHOUT]
    if years := [group for group in data if group[0].kind == "new year"]:
        for change in (x for x in keys if x.key in _CALENDAR):
            years[_CALENDAR[change.key]].append(change)
        keys = [x for x in keys if x.key not in _CALENDAR]
    config = in_groups(sorted(keys, key=lambda x: _ORDER.get(x.key[0], 3)))
    if config and config[0][0].key == ("model",):  # another model takes its tables with it
        config[0] += [x for group in data for x in group if "table" in x.kind]
        data = [group for group in data if "table" not in group[0].kind]
    return data + config


def _reason_to_refit(old: Assessment, new: Assessment) -> str:
    """What else differs, and would otherwise be laid at the door of the first change."""
    info, problem = old.run.info, old.inputs.problem()
    then = {name: x["prior"] for name, x in info["priors"].items()}
    if (
        info["versions"]["sandlance"] != __version__
        or info["hashes"]["stan"] != source_hash(problem.program)
        or then != {name: prior.notation for name, prior in problem.priors.items()}
    ):
        return "this version of sandlance"
    ours, theirs = (x.inputs.config.sampler.model_dump(exclude={"seed"}) for x in (old, new))
    return "the new run's [sampler]" * (ours != theirs)


class _Mixer:
    """Makes the old inputs with some of the changes."""

    def __init__(
        self, old: Assessment, new: Assessment, changes: Sequence[Change], seed: int | None
    ) -> None:
        self._sides = old.inputs, new.inputs
        names = old.inputs.tables | new.inputs.tables
        self._rows = {name: [rows_of(x, name) for x in self._sides] for name in names}
        self._start, self._end = stated_keys(old.inputs), stated_keys(new.inputs)
        self._end |= {} if seed is None else {("sampler", "seed"): seed}
        # A prior that both runs share is held there, though it was a default in one of them.
        moved = {x.key for x in changes if x.table == CONFIG}
        for key, value in (self._start | self._end).items():
            if key[0] == "priors" and len(key) > 1 and key not in moved:
                self._start[key] = self._end[key] = value

    def is_valid(self, groups: Sequence[Group]) -> bool:
        try:
            self.inputs(groups).problem()
        except InputError:
            return False
        return True

    def inputs(self, groups: Sequence[Group], *, last: bool = False) -> Inputs:
        """The `last` step also drops or gains the keys that only state a default."""
        taken = {(x.table, x.key) for group in groups for x in group}

        def is_new(key: Key) -> bool:
            return last or key[0] in _THROUGHOUT or (CONFIG, key) in taken

        keys = {key: value for key, value in self._start.items() if not is_new(key)}
        keys |= {key: value for key, value in self._end.items() if is_new(key)}
        content: dict[str, Any] = {"data": {}}
        for key, value in keys.items():
            for part in reversed(key):
                value = {part: value}
            content = merge(content, value)
        for name, (before, after) in self._rows.items():
            rows = [
                cells
                for key in after | before
                if (cells := (after if (name, key) in taken else before).get(key))
            ]
            if rows:
                content["data"][name] = self._entry(name, pd.DataFrame(rows))
        return check_draft(Draft(content, "A step of the bridge", Path()), trusted=True)

    def _entry(self, name: str, frame: pd.DataFrame) -> dict[str, Any]:
        vouched = {y for x in self._sides if name in x.tables for y in x.tables[name].far_years}
        return {"file": frame, "far_years": sorted(vouched & set(frame.get("year", [])))}
