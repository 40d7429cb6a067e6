"""The sections that every model's config shares."""

from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from sandlance.errors import InputError, suggest

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Year = Annotated[int, Field(ge=0, le=9999)]
Seed = Annotated[int, Field(ge=0, lt=2**31)]


class Section(BaseModel):
    """A TOML table. Values are not coerced, and an unknown key suggests the nearest one."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, Mapping) else ():
            if key not in known:
                context = {"key": str(key), "hint": suggest(str(key), known)}
                raise PydanticCustomError("unknown_key", "unknown key. {hint}", context)
        return given

    def given(self, key: str) -> bool:
        """Whether the user wrote this key, as opposed to leaving it at its default."""
        return key in self.model_fields_set


class About(Section):
    """Where the data come from. It changes no number."""

    title: str = ""
    source: str = ""
    simulated: bool = False
    #: A paper's estimates, by the names of summary.csv: [estimate] or [estimate, low, high].
    published: dict[str, Annotated[list[float], Field(min_length=1, max_length=3)]] = {}
    #: Which paper that is, and why its estimates differ from these.
    comparison: str = ""


class Sampler(Section):
    """How long to sample. `warmup` and `draws` are for each chain; each model has defaults."""

    seed: Seed = 1
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    warmup: Annotated[int, Field(ge=10, le=100_000)] | None = None
    draws: Annotated[int, Field(ge=10, le=100_000)] | None = None
    max_minutes: NonNegative = 10

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.chains * (self.draws or 0) > 400_000:
            raise ValueError("chains times draws is over the limit of 400,000. Lower one of them.")
        return self


class Config(Section):
    """A whole config. Each model extends it with `options` and any sections of its own."""

    model: str
    about: About = About()
    data: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    sampler: Sampler = Sampler()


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


def _describe(found: Mapping[str, Any], at: str) -> tuple[str, str]:
    path = [at, *found["loc"]] if at else list(found["loc"])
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
