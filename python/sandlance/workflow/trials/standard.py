"""The trials that every panel asks for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sandlance.config.changed_priors import widened
from sandlance.config.trials import apply_trial
from sandlance.errors import InputError
from sandlance.keys import IgnoredKey
from sandlance.models.base import Problem
from sandlance.workflow.inputs import Draft, Inputs, check_draft

Section = dict[str, Any]


def with_standard_trials(draft: Draft, base: Inputs) -> tuple[Draft, list[str]]:
    """The config with these in place of its own, and a warning for each that it rules out."""
    trials: dict[str, Section] = {}
    warnings = []
    for name, section in _candidates(base, base.problem()) if base.model.problem else ():
        safe = re.sub(r'[/\\\x00-\x1f\x7f<>:"|?*]|[. ]$', "_", name[:48])  # it names a folder
        while safe.casefold() in map(str.casefold, trials):
            safe += "_"
        try:
            trials[safe] = _workable(draft, section)
        except InputError as error:
            warnings.append(f'The standard trial "{name}" cannot be run here: {error}')
    return replace(draft, content=draft.content | {"trials": trials}), warnings


def _candidates(base: Inputs, problem: Problem) -> Iterator[tuple[str, Section]]:
    if base.model.trials is None:
        return
    own = base.model.trials(base.config, base.tables, problem.priors)
    dropped = list(getattr(getattr(base.config, "options", None), "drop", []))
    if len(series := [name for name in own.series if name not in dropped]) > 1:
        yield from ((f"no {name}", {"options": {"drop": [*dropped, name]}}) for name in series)
    wider = {
        name: notation
        for name in own.main_priors
        if name in problem.priors
        and (notation := widened(problem.priors[name], problem.definitions[name]))
    }
    yield from [("wider priors", {"priors": wider})] * bool(wider)
    yield from own.others.items()


def _workable(draft: Draft, section: Mapping[str, Any]) -> Section:
    """The trial, which also unsets whatever only the base case needs."""
    unset: list[str] = []
    while True:
        trial = {**section, "unset": unset} if unset else dict(section)
        content = apply_trial(draft.content, trial)
        inputs = check_draft(replace(draft, content=content), trusted=True)
        assert inputs.model.problem is not None
        try:
            inputs.model.problem(inputs.config, inputs.tables)
        except IgnoredKey as error:
            if (key := error.problems[0][0]) in unset:
                raise
            unset.append(key)
        else:
            return trial
