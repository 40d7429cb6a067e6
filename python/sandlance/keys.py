"""Checking the keys of a TOML table, and the error for a bad one."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from sandlance.errors import InputError, suggest


class Section(BaseModel):
    """A TOML table. Values are not coerced, and an unknown key suggests the nearest one."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)
    #: What others call some of its keys, in small letters and with no underscore.
    other_names: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, Mapping) else ():
            if key not in known:
                ours = cls.other_names.get(str(key).casefold().replace("_", ""), "")
                context = {
                    "key": str(key),
                    "hint": suggest(ours if ours in known else str(key), known),
                }
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", context)
        return given

    def given(self, key: str) -> bool:
        """Whether the user wrote this key, as opposed to leaving it at its default."""
        return key in self.model_fields_set


AnySection = TypeVar("AnySection", bound=Section)


def validate(schema: type[AnySection], given: Any, *, at: str = "") -> AnySection:
    """Check a TOML table against its schema. `at` is the table's own dotted key, if any."""
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        raise KeyProblem([_describe(found, at) for found in error.errors()]) from None


class KeyProblem(InputError):
    """Bad values at config keys. The workflow adds the name of the file they came from."""

    def __init__(self, problems: list[tuple[str, str]]) -> None:
        self.problems = problems
        super().__init__(problems)

    def __str__(self) -> str:
        return "\n".join(f"{key}: {message}" for key, message in self.problems)


def bad_key(key: str, message: str) -> KeyProblem:
    """The error for one dotted config key. The message says what was found, and the fix."""
    return KeyProblem([(key, message)])


class IgnoredKey(KeyProblem):
    """A key that would change nothing."""


def ignored_key(key: str, reason: str) -> IgnoredKey:
    return IgnoredKey([(key, f"would be ignored: {reason}. Remove it.")])


def _describe(found: Mapping[str, Any], at: str) -> tuple[str, str]:
    path = [at, *found["loc"]] if at else list(found["loc"])
    if isinstance(cause := found.get("ctx", {}).get("error"), KeyProblem):
        return cause.problems[0]  # which names its own key
    if found["type"] == "unknown_key":
        path.append(found["ctx"]["key"])
        message = found["msg"]
    elif found["type"] == "missing":
        message = "is missing. Add it."
    elif found["type"] == "value_error":
        message = str(found["ctx"]["error"])
    elif found["type"] in ("model_type", "dict_type"):
        message = f"found {found['input']!r}. It should be a section with keys of its own."
    else:
        message = f"found {found['input']!r}. {found['msg'].replace('Input', 'It', 1)}."
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    return key.lstrip("."), message
