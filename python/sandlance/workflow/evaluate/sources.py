"""The true stocks that a fit, a folder of trials or a config offers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from sandlance.config.trials import BASE
from sandlance.errors import InputError
from sandlance.models.base import OperatingModel
from sandlance.models.checks import forget_series
from sandlance.results.run import Run, load
from sandlance.workflow.inputs import (
    ConfigLike,
    Draft,
    Inputs,
    check_draft,
    each_trial,
    naming,
    read_draft,
    resolved_config,
)
from sandlance.workflow.project.scenarios import Scenario, scenarios_of
from sandlance.workflow.saved_fit import converged_trials, only_keys_of, open_draws
from sandlance.workflow.simulate import run_forward

_OF_FITTING = {"about", "priors", "sampler", "advice", "projection"}


@dataclass(frozen=True)
class Case:
    """The base case or one trial."""

    inputs: Inputs  #: With the data that the manager starts from.
    model: OperatingModel
    draws: xr.Dataset

    def scenarios(self, draws: xr.Dataset) -> dict[str, Scenario]:
        if not (found := scenarios_of(self.model, draws)):
            raise _cannot_be_managed(self.inputs)
        return found


@dataclass(frozen=True)
class Source:
    cases: dict[str, Case]  #: The manager's own assessment is the first.
    text: str  #: Where it is, as the user gave it.
    is_fitted: bool
    #: Entries of run.json that pass from the source to its evaluation.
    record: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    @property
    def first(self) -> Case:
        return next(iter(self.cases.values()))


def open_source(source: Run | ConfigLike, changes: Mapping[str, Any]) -> Source:
    """`changes` are dotted keys. Those outside [evaluation] can change only a config."""
    path = source.path if isinstance(source, Run) else source
    if isinstance(path, Mapping) or Path(path).is_file() or Path(path).suffix == ".toml":
        own = {key: x for key, x in changes.items() if key.partition(".")[0] != "evaluation"}
        return _from_config(read_draft(path, overrides=own))
    only_keys_of("evaluation", changes, "years")
    return _from_run(path)


def _from_run(path: str | PathLike[str]) -> Source:
    run = load(path)
    if (kind := run.info["kind"]) not in ("fit", "trials"):
        raise InputError(
            f"{run.path}: this holds the results of `sandlance {kind}`. Name a fit, a folder of "
            "trials, or a config.toml that has [parameters]."
        )
    if method := run.info.get("method"):
        raise InputError(
            f'{run.path}: this run is marked "{method}", and has no posterior to take the truth '
            "from. Fit the model by sampling, with its observations."
        )
    fits, left_out = converged_trials(run) if kind == "trials" else ({BASE: run}, {})
    cases = {}
    for name, fit in fits.items():
        inputs, draws = open_draws(fit)
        cases[name] = Case(inputs, _operating_model(inputs), draws)
    record: dict[str, Any] = {"simulated": any(fit.info["simulated"] for fit in fits.values())}
    if kind == "fit":
        record |= {"converged": run.converged}
        if run.converged is False:
            record["shortfalls"] = ["The fit did not converge.", *run.info["shortfalls"]]
    warnings = _naming(left_out)
    if BASE in left_out:
        warnings.append(f'The manager\'s reference points are those of "{next(iter(fits))}".')
    return Source(cases, str(path), True, record, warnings)


def _from_config(draft: Draft) -> Source:
    """A trial may be meant for a fit, and change nothing of the truth, or lack a parameter."""
    given = check_draft(draft)
    cases, left_out = {BASE: _simulated(given)}, {}
    for name, inputs in each_trial(draft, lambda name, inputs: (name, inputs)):
        try:
            case = _simulated(inputs)
        except InputError as error:
            left_out[name] = str(error).removeprefix(f"{inputs.origin}, ").rstrip(".")
            continue
        ours, theirs = (x.config.model_dump(exclude=_OF_FITTING) for x in (inputs, given))
        if ours == theirs and case.draws.equals(cases[BASE].draws):
            left_out[name] = "it has the same true stock"
        else:
            cases[name] = case
    return Source(cases, draft.origin, False, {"simulated": True}, _naming(left_out))


def _naming(left_out: Mapping[str, str]) -> list[str]:
    return [f'Trial "{name}" is left out: {why}.' for name, why in left_out.items()]


def _simulated(inputs: Inputs) -> Case:
    """The stock and the data that `sandlance simulate` makes."""
    made = run_forward(inputs)
    if made.draws is None:
        raise _cannot_be_managed(inputs)
    content = resolved_config(inputs)
    if "indices" in made.observations:  # a series that was dropped may not have been drawn
        forget_series(content.get("options", {}), "drop", made.observations["indices"])
    content["about"] = content.get("about", {}) | {"simulated": True}
    if made.observations:
        content["about"]["source"] = "Simulated from [parameters], with the design of the tables."
    content["data"] = {
        name: {"file": made.observations.get(name, table.frame), "far_years": list(table.far_years)}
        for name, table in inputs.tables.items()
    }
    inputs = check_draft(Draft(content, inputs.origin, Path()), trusted=True)
    model = _operating_model(inputs)
    return Case(inputs, model, made.draws(model))


def _operating_model(inputs: Inputs) -> OperatingModel:
    with naming(inputs.origin):
        own = inputs.model.operating_model
        model = own(inputs.config, inputs.tables) if own else inputs.problem()
    if not isinstance(model, OperatingModel):
        raise _cannot_be_managed(inputs)
    return model


def _cannot_be_managed(inputs: Inputs) -> InputError:
    return InputError(
        f"{inputs.origin}: the {inputs.model_name} model has no single stock from which a quota "
        "can be taken, so no harvest rule can be tested on it. Use a model that `sandlance "
        "project` takes."
    )
