"""Finding the section [evaluation] of each case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sandlance.config.evaluation import Conditions, Evaluation
from sandlance.keys import bad_key, ignored_key, validate
from sandlance.workflow.evaluate.sources import Source
from sandlance.workflow.evaluate.worlds import World
from sandlance.workflow.inputs import ConfigLike, Inputs, read_draft
from sandlance.workflow.saved_fit import settings_of


def read_settings(
    source: Source, config: ConfigLike | None, changes: Mapping[str, Any]
) -> dict[str, Evaluation]:
    """`config` takes the place of the source's own section, and `changes` are laid over that.

    A trial may have conditions of its own. In all else the worlds must be managed alike.
    """
    inputs = source.first.inputs
    saved = _section(inputs)
    if config is not None:
        content = read_draft(config).content
        if "evaluation" not in content:
            raise bad_key("evaluation", "is missing. Add the section, or leave --config out.")
        given = validate(Evaluation, content["evaluation"], at="evaluation")
        inputs = replace(inputs, config=inputs.config.model_copy(update={"evaluation": given}))
    shared, found = settings_of(inputs, "evaluation", Evaluation, changes), {}
    for name, case in source.cases.items():
        own = _section(case.inputs)
        differing = [
            key for key in Evaluation.model_fields if getattr(own, key) != getattr(saved, key)
        ]
        for key in (key for key in differing if key not in Conditions.model_fields):
            raise ignored_key(f"trials.{name}.evaluation.{key}", "every world is managed alike")
        found[name] = shared.model_copy(update={key: getattr(own, key) for key in differing})
    return found


def check_years(settings: Evaluation, world: World) -> None:
    last, end = world.last_fitted, world.last_fitted + settings.years + 1
    if settings.risk_from is not None and not last < settings.risk_from <= end:
        message = f"found {settings.risk_from}. Give a year from {last + 1} to {end}."
        raise bad_key("evaluation.risk_from", message)


def _section(inputs: Inputs) -> Evaluation:
    return getattr(inputs.config, "evaluation", Evaluation())
