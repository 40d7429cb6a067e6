"""The registry of models. Each is a subpackage that exposes `MODEL`."""

from importlib import import_module
from typing import Any

from sandlance.config.schema import bad_key
from sandlance.errors import suggest
from sandlance.models.base import Model

_PACKAGES = {
    "delay-difference": "delay_difference",
    "predation": "predation",
    "trend": "trend",
    "production": "production",
    "multispecies": "multispecies",
    "age-length": "age_length",
    "predator-prey": "predator_prey",
}


def find_model(name: Any) -> Model:
    """The model that the config key `model` names."""
    if name is None:
        raise bad_key("model", f"is missing. Set it at the top, to one of: {', '.join(_PACKAGES)}.")
    if not isinstance(name, str) or name not in _PACKAGES:
        raise bad_key("model", f'found "{name}". {suggest(str(name), _PACKAGES)}')
    return import_module(f"{__name__}.{_PACKAGES[name]}").MODEL
