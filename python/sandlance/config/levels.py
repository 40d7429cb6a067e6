"""A level of the stock, such as a limit, in the three ways that a config can state one."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sandlance.config.schema import Positive
from sandlance.keys import Section

Basis = Literal["B_0", "B_MSY", "biomass"]
#: How the name of a key ends, for each.
_ENDINGS: dict[Basis, str] = {"B_0": "", "B_MSY": "_msy", "biomass": "_biomass"}

Share = Annotated[float, Field(gt=0, lt=1)]


class Level(NamedTuple):
    value: float
    of: Basis

    def as_key(self, name: str) -> dict[str, float]:
        return {name + _ENDINGS[self.of]: self.value}

    def text(self, unit: str) -> str:
        if self.of == "biomass":
            return f"{self.value:,.10g} {unit}"
        basis = "B_MSY" if self.of == "B_MSY" else "the unfished stock"
        return f"{100 * self.value:.4g}% of {basis}"


def keys_of(name: str) -> list[str]:
    return [name + ending for ending in _ENDINGS.values()]


class Levels(Section):
    """`NAME` is a share of the unfished stock, `NAME_msy` of B_MSY, and `NAME_biomass` a size."""

    other_names: ClassVar[Mapping[str, str]] = {
        "blim": "limit_biomass",
        "bpa": "target_biomass",
        "bescapement": "target_biomass",
        "btrigger": "trigger_biomass",
        "cap": "rate",
        "fcap": "rate",
        "tac": "last_quota",
    }

    def level(self, name: str) -> Level | None:
        """As the user gave it, if they did."""
        given = (of for of, ending in _ENDINGS.items() if self.given(name + ending))
        return next((Level(getattr(self, name + _ENDINGS[of]), of) for of in given), None)

    @field_validator("limit", "target", "trigger", "cutoff", mode="before", check_fields=False)
    @classmethod
    def _a_share(cls, given: Any, info: ValidationInfo) -> Any:
        if type(given) in (int, float) and given > 1:
            raise ValueError(
                f"found {given}. Give a share of the unfished stock, such as 0.2. For a biomass, "
                f"use the key {info.field_name}_biomass."
            )
        return given

    @model_validator(mode="after")
    def _one_way_each(self) -> Self:
        for name in sorted(self.model_fields_set):
            given = [key for key in keys_of(name.partition("_")[0]) if self.given(key)]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} state the same level. Keep one.")
        return self


class Limit(Levels):
    """The limit reference point."""

    limit: Share = 0.2
    limit_msy: Positive | None = None
    limit_biomass: Positive | None = None
