"""What the commands that add to a saved fit share."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from sandlance.config.files import expand, merge
from sandlance.config.levels import keys_of
from sandlance.config.rules import HarvestRule, rule_name
from sandlance.config.schema import Sampler
from sandlance.errors import CannotProjectError, ConvergenceWarning, InputError
from sandlance.keys import AnySection, validate
from sandlance.results.run import Run, load
from sandlance.workflow.inputs import Inputs, naming, read_draft
from sandlance.workflow.project.scenarios import Scenario, scenarios_of
from sandlance.workflow.saving import saved_inputs

#: Keys that say one thing in different ways, so that a new one takes the place of the others.
_ALTERNATIVES = [
    *map(keys_of, ("limit", "target", "trigger", "cutoff")),
    ["interim_catch", "interim_rate"],
]


def open_fit(run: Run | str | PathLike[str]) -> Run:
    saved = load(run.path if isinstance(run, Run) else run)
    if (kind := saved.info["kind"]) != "fit":
        fix = "Name a folder that `sandlance fit` wrote."
        fix = f"Name one trial, such as {saved.path / 'base'}." if kind == "trials" else fix
        raise InputError(f"{saved.path}: this holds the results of `sandlance {kind}`. {fix}")
    return saved


def open_draws(run: Run) -> tuple[Inputs, xr.Dataset]:
    """A fit's inputs, and its group `posterior`."""
    inputs = saved_inputs(run)
    has_draws = "posterior.nc" in run.info["files"]  # a best fit has none
    return inputs, run.posterior["posterior"].to_dataset() if has_draws else xr.Dataset()


def open_scenarios(run: Run) -> tuple[Inputs, dict[str, Scenario]]:
    """A fit's inputs, and its stock under each predator scenario."""
    inputs, draws = open_draws(run)
    if not (stocks := scenarios_of(inputs.problem(), draws)):
        raise CannotProjectError(
            f"{run.path}: the {run.model} model has no fishery, so it cannot be projected or "
            "give catch advice. The README lists the models that can, and the data that they need."
        )
    return inputs, stocks


def converged_trials(trials: Run) -> tuple[dict[str, Run], dict[str, str]]:
    """The fits in a folder of trials that converged, and what became of each of the others."""
    entries = trials.info["trials"]
    if not entries or trials.info.get("unfinished"):
        raise InputError(f"{trials.path}: these trials were not finished. Run them again.")
    verdicts = {name: entry["verdict"] for name, entry in entries.items()}
    fits = {name: load(trials.path / name) for name, x in verdicts.items() if x == "converged"}
    if not fits:
        found = ", ".join(f"{name}: {verdict}" for name, verdict in verdicts.items())
        raise InputError(f"{trials.path}: no trial has a posterior that converged ({found}).")
    return fits, {name: verdict.lower() for name, verdict in verdicts.items() if name not in fits}


def changes_to(
    section: str, flags: Mapping[str, Any], overrides: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The dotted keys that a command was given, with NumPy's types made plain."""
    given = {f"{section}.{key}": value for key, value in flags.items() if value is not None}
    return read_draft(dict(overrides or {}) | given).content


def only_keys_of(section: str, changes: Mapping[str, Any], example: str) -> None:
    for key in changes:
        if key.partition(".")[0] != section:
            raise InputError(
                f"--set {key}: only keys of [{section}] can change here, such as "
                f"{section}.{example}. To change any other, fit again."
            )


def settings_of(
    inputs: Inputs, section: str, schema: type[AnySection], changes: Mapping[str, Any]
) -> AnySection:
    """A section of a fit's config, with these changes. A model may have extended its schema.

    An assessment has one limit, so a section with none takes that of [advice] or [projection].
    """
    config = inputs.config.model_dump(exclude_unset=True, exclude_none=True)
    saved, new = config.get(section, {}), expand(changes).get(section, {})
    if isinstance(new, dict):
        replaced = {key for keys in _ALTERNATIVES if new.keys() & keys for key in keys}
        if own := HarvestRule.KINDS.get(rule_name(str(new.get("rule")))):
            replaced |= {key for keys in HarvestRule.KINDS.values() for key in keys} - {
                *own,
                *keys_of("target"),
            }
        new = merge({key: value for key, value in saved.items() if key not in replaced}, new)
        for other in (config.get("advice", {}), config.get("projection", {})):
            if not new.keys() & keys_of("limit"):
                new |= {key: other[key] for key in other.keys() & keys_of("limit")}
    return validate(type(getattr(inputs.config, section, None) or schema()), new, at=section)


def seed_of(run: Run, seed: int | None) -> int:
    """The one given, or else the run's."""
    with naming("The command"):
        return validate(Sampler, {"seed": run.info["seed"] if seed is None else seed}).seed


def reloaded(run: Run, added: str) -> Run:
    """The run with what was added to it, and a warning if that rests on an unconverged fit."""
    if run.converged is False:
        message = f"{run.path} has NOT CONVERGED, so its {added} cannot be relied on."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return load(run.path)
