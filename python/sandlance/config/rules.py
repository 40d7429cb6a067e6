"""The keys that state a harvest rule."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from sandlance.config.levels import Levels, Share, keys_of
from sandlance.config.schema import NonNegative, Positive, Year
from sandlance.errors import suggest
from sandlance.keys import bad_key, ignored_key

#: Each rule that acts on an assessment, and the keys that are its own.
RULES: dict[str, list[str]] = {
    "escapement": [*keys_of("target"), "rate"],
    "ices_msy": [*keys_of("trigger"), "rate"],
    "hockey_stick": [*keys_of("cutoff"), *keys_of("trigger"), "rate"],
    "fractile": ["fractile"],
    "pbr": ["R_max", "recovery_factor"],
}
#: Those that need no assessment, but only the catches and one index series.
DATA_RULES: dict[str, list[str]] = {
    "cla": ["series", "quantile"],
    "type_2": ["series", "multiplier"],
    "one_over_two": ["series", "multiplier", "reference_years"],
    "chr": ["series", "multiplier", "reference_years", "harvest_rate"],
    "rfb": ["series", "multiplier", "reference_years", "length_ratio"],
}


def rule_name(given: str) -> str:
    """As the tables above spell it."""
    return given.replace("-", "_").lower().replace("1_over_2", "one_over_two")


class HarvestRule(Levels):
    KINDS: ClassVar[dict[str, list[str]]] = RULES | DATA_RULES

    rule: str | None = None  #: By default the one that suits the model.
    #: The cap of `escapement`, or the full rate of a rule with a trigger.
    rate: Positive | Literal["F_MSY"] | None = None
    target: Share | None = None
    target_msy: Positive | None = None
    target_biomass: Positive | None = None
    trigger: Annotated[float, Field(gt=0, le=1)] | None = None
    trigger_msy: Positive | None = None
    trigger_biomass: Positive | None = None
    cutoff: Annotated[float, Field(ge=0, lt=1)] | None = None
    cutoff_msy: NonNegative | None = None
    cutoff_biomass: NonNegative | None = None
    fractile: Annotated[float, Field(gt=0, le=0.5)] = 0.35
    R_max: Share = 0.04  #: The usual figure for whales. That for seals is 0.12.
    recovery_factor: Annotated[float, Field(ge=0.1, le=1)] = 0.5
    series: str | None = None  #: By default the only one that would do.
    quantile: Share = 0.402  #: Of the limit's posterior. This one is the IWC's tuning to 0.72.
    multiplier: Positive | None = None
    #: The first and last years that set an index's trigger. By default all before its newest value.
    reference_years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    harvest_rate: Positive | None = None  #: Catch over index. By default its mean in those years.
    length_ratio: Positive | None = None
    #: Bounds on the change from the last quota, as shares of it.
    max_increase: NonNegative | None = None
    max_decrease: Annotated[float, Field(ge=0, lt=1)] | None = None

    @field_validator("rule")
    @classmethod
    def _known(cls, given: str) -> str:
        if (name := rule_name(given)) not in cls.KINDS:
            raise ValueError(f'found "{given}". {suggest(name, cls.KINDS)}')
        return name

    @field_validator("rate", mode="before")
    @classmethod
    def _a_rate(cls, given: Any) -> Any:
        if given != "F_MSY" and (type(given) not in (int, float) or not given > 0):
            raise ValueError(f'found {given!r}. Give a number above zero, or "F_MSY".')
        return given

    def check(self, rule: str, max_rate: float, at: str, also_used: tuple[str, ...] = ()) -> None:
        """Refuse a key that this rule would ignore. `at` is the section's own dotted key."""
        for key in sorted(self.model_fields_set - {*self.KINDS[rule], *also_used}):
            if owners := [name for name, keys in (DATA_RULES | self.KINDS).items() if key in keys]:
                reason = f"the rule is {rule}, and this key is for {' or '.join(owners)}"
                raise ignored_key(f"{at}.{key}", reason)
        if isinstance(self.rate, float) and self.rate > max_rate:
            raise bad_key(f"{at}.rate", f"found {self.rate:g}. It should be at most {max_rate:g}.")
