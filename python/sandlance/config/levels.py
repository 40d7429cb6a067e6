"""A level of the stock, such as a limit, in the three ways that a config can state one."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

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

    def level(self, name: str) -> Level | None:
        """As the user gave it, if they did."""
        given = (of for of, ending in _ENDINGS.items() if self.given(name + ending))
        return next((Level(getattr(self, name + _ENDINGS[of]), of) for of in given), None)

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
