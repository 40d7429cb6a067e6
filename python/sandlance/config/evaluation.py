"""The section [evaluation]."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sandlance.config.levels import Limit
from sandlance.config.rules import DATA_RULES, RULES, HarvestRule
from sandlance.config.schema import NonNegative, Positive
from sandlance.keys import Section

#: The model that a rule with `refit` fits at each decision.
REFITTED_MODEL = "production"
#: The keys of a rule that is fed an estimate of the stock, beside its own.
_OF_ESTIMATES = ["assumes", "refit"]

Lag = Annotated[int, Field(ge=0, le=20)]
Interval = Annotated[int, Field(ge=1, le=100)]
LogError = Annotated[float, Field(ge=0, le=3)]


class PoorRecruitment(Section):
    """Runs of bad years, which start and end at random."""

    share: Annotated[float, Field(ge=0, lt=1)]  #: Of the usual recruitment, during a run.
    years: Annotated[float, Field(ge=1)]  #: The mean length of a run.
    every: Annotated[float, Field(ge=1)]  #: The mean number of normal years between runs.


class Conditions(Section):
    """What goes wrong that the manager does not know of."""

    survey_bias: Positive = 1.0
    creep: Annotated[float, Field(ge=-0.25, le=0.25)] = 0.0
    unreported_catch: NonNegative = 0.0  #: As a share of the reported catch.
    catch_error: LogError = 0.0
    poor_recruitment: PoorRecruitment | None = None

    def stated(self) -> dict[str, Any]:
        """Those of these keys that the user wrote."""
        return {key: getattr(self, key) for key in Conditions.model_fields if self.given(key)}


class SurveyPlan(Section):
    every: Annotated[int, Field(ge=0, le=100)] | None = None
    cv: Annotated[float, Field(gt=0, le=3)] | None = None


class Tuning(Section):
    parameter: str
    between: Annotated[list[float], Field(min_length=2, max_length=2)]
    statistic: Literal[
        "risk_1",
        "risk_2",
        "risk_3",
        "final_depletion",
        "lowest_depletion",
        "mean_catch",
        "total_catch",
        "aav",
        "closures",
        "eaten_share",
    ]
    target: NonNegative
    world: str | None = None  #: By default the first.

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError(f"between is {self.between}. Put the lower end first.")
        return self


class Refit(Section):
    """Laid over the config of each refit."""

    options: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    sampler: dict[str, Any] = {}


class EvaluatedRule(HarvestRule):
    KINDS = {
        "constant_catch": ["catch"],
        "constant_rate": ["rate", "assumes"],
        # rfb needs the lengths of the catch, which are not simulated.
        **{name: keys for name, keys in DATA_RULES.items() if name != "rfb"},
        **{name: keys + _OF_ESTIMATES for name, keys in RULES.items()},
        "function": ["parameters"],
    }

    catch: NonNegative | None = None  #: By default the recent catch.
    #: The predator scenario that the manager believes in.
    assumes: str = "base"
    refit: Refit | None = None
    parameters: dict[str, float] = {}  #: Keyword arguments of the user's function.
    lag: Lag | None = None
    interval: Interval | None = None
    tune: Tuning | None = None

    @model_validator(mode="before")
    @classmethod
    def _refit_as_a_switch(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("refit"), bool):
            others = {key: value for key, value in given.items() if key != "refit"}
            return others | ({"refit": {}} if given["refit"] else {})
        return given


class Evaluation(Limit, Conditions):
    years: Annotated[int, Field(ge=1, le=1000)] = 30
    replicates: Annotated[int, Field(ge=1, le=20_000)] = 1000
    lag: Lag = 1
    interval: Interval = 1
    #: The log-scale sd of an estimate of the stock, and its correlation from year to year.
    estimate_error: LogError | None = None
    estimate_autocorrelation: Annotated[float, Field(ge=0, le=1)] | None = None
    interim_catch: NonNegative | None = None
    risk_from: int | None = None  #: The first year that counts towards the risks.
    base_name: Annotated[str, Field(min_length=1)] = "base"
    surveys: dict[str, SurveyPlan] = {}
    worlds: dict[str, Conditions] = {}
    rules: dict[str, EvaluatedRule] = {}
