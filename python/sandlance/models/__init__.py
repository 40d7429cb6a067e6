"""The registry of models."""

from pkgutil import resolve_name
from typing import Any

from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.base import Model

#: Where each is defined, as "module:name".
MODELS = {
    "delay-difference": "sandlance.models.delay_difference:MODEL",
    "predation": "sandlance.models.delay_difference:PREDATION",
    "trend": "sandlance.models.trend:MODEL",
    "production": "sandlance.models.production:MODEL",
    "catch-at-age": "sandlance.models.catch_at_age:MODEL",
    "multispecies": "sandlance.models.multispecies:MODEL",
    "age-length": "sandlance.models.age_length:MODEL",
    "predator-prey": "sandlance.models.predator_prey:MODEL",
    "iwc-trial": "sandlance.models.iwc_trial:MODEL",
}


def find_model(name: Any) -> Model:
    """The model that the config key `model` names. Only that one is imported."""
    if name is None:
        raise bad_key("model", f"is missing. Set it at the top, to one of: {', '.join(MODELS)}.")
    if not isinstance(name, str) or name not in MODELS:
        raise bad_key("model", f'found "{name}". {suggest(str(name), MODELS)}')
    return resolve_name(MODELS[name])
