"""Reading the section [parameters], from which `sandlance simulate` runs a model forward."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter, Prior, parse_prior, prior_key, resolve_priors
from sandlance.errors import InputError, suggest
from sandlance.keys import bad_key, ignored_key


def _key(name: str) -> str:
    return prior_key(name).replace("priors", "parameters", 1).rstrip(".")


class TrueValues:
    """Checked values from [parameters]. One that [priors] fixes need not be repeated there.

    Attributes:
        used: Each value that has been asked for, by its name in summary.csv.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        priors: Mapping[str, Any],
        definitions: Mapping[str, Parameter],
        unused: Mapping[str, str],
    ) -> None:
        for name in parameters:
            if name in unused:
                raise ignored_key(_key(name), unused[name])
            if name not in definitions:
                raise bad_key(_key(name), f"unknown key. {suggest(name, definitions)}")
        settings = {name: each.default for name, each in definitions.items()} | dict(priors)
        fixed = {name: value for name, value in settings.items() if isinstance(value, int | float)}
        self._values = fixed | dict(parameters)
        self._definitions, self._priors = definitions, settings
        self.used: dict[str, float] = {}

    def draw(self, names: Sequence[str], axes: Mapping[str, Sequence[Any]]) -> dict[str, Floats]:
        """These parameters as one draw for a process. `axes` has the labels of each vector."""
        return {
            name: np.asarray(self.vector(name, axes[name]) if name in axes else self.number(name))[
                ..., np.newaxis
            ]
            for name in names
        }

    def prior(self, name: str) -> Prior:
        """What a fit of the simulated data would assume."""
        definition = {name: self._definitions[name]}
        return resolve_priors({name: self._priors[name]}, definition)[name]

    def number(self, name: str) -> float:
        return self.used.setdefault(name, self._checked(name, self._raw(name)))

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
        found = [self._checked(name, value) for value in values]
        self.used |= {f"{name}[{label}]": x for label, x in zip(names, found, strict=True)}
        return np.array(found)

    def _raw(self, name: str) -> Any:
        if name not in self._values:
            meaning = self._definitions[name].meaning
            raise bad_key(_key(name), f"is missing ({meaning}). Add it to simulate.")
        return self._values[name]

    def _checked(self, name: str, value: Any) -> float:
        if not isinstance(value, int | float):
            raise bad_key(_key(name), f"found {value!r}. Give one number.")
        try:
            return parse_prior(value, self._definitions[name]).a
        except InputError as error:
            raise bad_key(_key(name), str(error)) from None
