"""The section [projection]."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sandlance.config.levels import Limit
from sandlance.config.schema import NonNegative, Positive
from sandlance.keys import Section

#: No fishery takes more than this share of the fishable stock in a year.
MAX_RATE = 0.95

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]


class Rule(Section):
    """A hockey stick: no fishing below `cutoff`, rising in a line to `rate` at `trigger`.

    Both thresholds are shares of the unfished biomass.
    """

    cutoff: NonNegative = 0.0
    trigger: Positive
    rate: Rate | None = None  #: By default the posterior median of F_MSY.

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.cutoff >= self.trigger:
            raise ValueError(
                f"cutoff is {self.cutoff:g} and trigger is {self.trigger:g}. Put the cutoff lower."
            )
        return self


class Projection(Limit):
    years: Annotated[int, Field(ge=1, le=1000)] = 20
    catches: list[NonNegative] = []
    rates: list[Rate] = []
    rules: dict[str, Rule] = {}
    process_error: bool = True
    #: Taken in a last fitted year whose catch is unknown. By default the recent catch.
    interim_catch: NonNegative | None = None
