"""The section [advice]."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from sandlance.config.levels import Limit, Share, keys_of
from sandlance.config.projection import MAX_RATE
from sandlance.config.rules import HarvestRule
from sandlance.config.schema import NonNegative, Year
from sandlance.keys import bad_key, ignored_key


class Advice(HarvestRule, Limit):
    """A model extends it with its own default rule, and with what its forecast can assume."""

    max_rate: ClassVar[float] = MAX_RATE

    rule: str = "escapement"
    risk: Annotated[float, Field(gt=0, le=0.5)] = 0.05
    #: Whether the advice is held to that risk, where the rule would allow more.
    precautionary: bool = True
    year: Year | None = None  #: By default the one after the last that was fitted.
    #: For the years before it whose catch is unknown: one number for all, or one for each.
    interim_catch: list[NonNegative] | None = None
    interim_rate: list[NonNegative] | None = None
    last_quota: NonNegative | None = None  #: By default the last known catch.
    catches: list[NonNegative] = []
    rates: list[NonNegative] = []
    changes: list[Annotated[float, Field(ge=-1, le=10)]] = []  #: As shares of the last quota.
    predator_share: Share | None = None
    #: Of the trials whose draws are pooled.
    weights: Literal["equal", "stacking"] | dict[str, NonNegative] = "equal"

    @property
    def cap(self) -> float | Literal["F_MSY"] | None:
        """On F, under escapement. As a model's default, that rule has one."""
        return self.rate or (None if self.given("rule") else "F_MSY")

    @field_validator("interim_catch", "interim_rate", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return given if isinstance(given, list) else [given]

    @field_validator("weights", mode="before")
    @classmethod
    def _a_way_to_weigh(cls, given: Any) -> Any:
        values: Any = given.values() if isinstance(given, dict) else [None]
        are_numbers = all(type(x) in (int, float) and 0 <= x < 1e300 for x in values)
        if not are_numbers and given not in ("equal", "stacking"):
            raise ValueError(
                f'found {given!r}. Give "equal", "stacking", or a number for each trial, such as '
                "{base = 2, other = 1}."
            )
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check(self.rule, self.max_rate, "advice", also_used=tuple(keys_of("target")))
        if self.rule == "hockey_stick" and not self.level("trigger"):
            raise bad_key("advice.trigger", "is missing, and a hockey stick needs one. Add it.")
        if self.interim_catch is not None and self.interim_rate is not None:
            raise ignored_key("advice.interim_rate", "interim_catch is given too")
        for key in ("rates", "interim_rate"):
            if (highest := max(getattr(self, key) or [0])) > self.max_rate:
                message = f"found {highest:g}. It should be at most {self.max_rate:g}."
                raise bad_key(f"advice.{key}", message)
        return self
