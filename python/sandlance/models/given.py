"""Reading the section [parameters], from which `sandlance simulate` runs a model forward."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter, Prior, parse_prior, resolve_priors
from sandlance.config.schema import bad_key
from sandlance.errors import InputError, suggest


class Given:
    """Checked values from [parameters]. One that [priors] fixes need not be repeated there."""

    def __init__(
        self,
        parameters: Mapping[str, Any],
        priors: Mapping[str, Any],
        definitions: Mapping[str, Parameter],
        unused: Mapping[str, str],
    ) -> None:
        for name in parameters:
            if name in unused:
                raise bad_key(f"parameters.{name}", f"would be ignored: {unused[name]}. Remove it.")
            if name not in definitions:
                raise bad_key(f"parameters.{name}", f"unknown key. {suggest(name, definitions)}")
        settings = {name: each.default for name, each in definitions.items()} | dict(priors)
        fixed = {name: value for name, value in settings.items() if isinstance(value, int | float)}
        self._values = fixed | dict(parameters)
        self._definitions, self._priors = definitions, settings

    def prior(self, name: str) -> Prior:
        """What a fit of the simulated data would assume."""
        definition = {name: self._definitions[name]}
        return resolve_priors({name: self._priors[name]}, definition)[name]

    def number(self, name: str) -> float:
        return self._checked(name, self._raw(name))

    def vector(self, name: str, labels: Sequence[Any]) -> Floats:
        """One value for each label: from one number for all, a list, or a table by label."""
        raw, names = self._raw(name), [str(label) for label in labels]
        if isinstance(raw, Mapping):
            raw = [raw[label] for label in names if label in raw]
        values = raw if isinstance(raw, list) else [raw] * len(names)
        if len(values) != len(names):
            raise bad_key(
                f"parameters.{name}", f"give one number, or one for each of: {', '.join(names)}."
            )
        return np.array([self._checked(name, value) for value in values])

    def _raw(self, name: str) -> Any:
        if name not in self._values:
            meaning = self._definitions[name].meaning
            raise bad_key(f"parameters.{name}", f"is missing ({meaning}). Add it to simulate.")
        return self._values[name]

    def _checked(self, name: str, value: Any) -> float:
        if not isinstance(value, int | float):
            raise bad_key(f"parameters.{name}", f"found {value!r}. Give one number.")
        try:
            return parse_prior(value, self._definitions[name]).a
        except InputError as error:
            raise bad_key(f"parameters.{name}", str(error)) from None
