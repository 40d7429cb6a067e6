"""The config and the tables of the age-length model."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from sandlance.config.advice import Advice
from sandlance.config.evaluation import Evaluation
from sandlance.config.projection import Projection
from sandlance.config.schema import Config, NonNegative, Positive, Year
from sandlance.keys import Section
from sandlance.models.series import INDEX_COLUMNS, YEAR
from sandlance.tables.spec import Column, TableSpec

SEASONS = ("spring", "autumn")
AREAS = ("inside", "outside")


class Options(Section):
    method: Literal["posterior", "reweighting"] = "posterior"
    compositions: Literal["dirichlet-multinomial", "multinomial"] = "dirichlet-multinomial"
    migration: Literal["prey", "constant"] = "prey"
    #: The first year of each period of selectivity.
    periods: Annotated[list[Year], Field(min_length=1)] | None = None
    #: One curve for each period, or one kind for them all.
    selectivity: Annotated[list[Literal["logistic", "dome", "age"]], Field(min_length=1)] = [
        "logistic"
    ]
    first_year: Year | None = None
    last_year: Year | None = None
    min_length: NonNegative = 200
    max_length: Positive = 1000
    length_step: Positive = 50
    #: The most length groups that a whale can grow in one step.
    max_jump: Annotated[int, Field(ge=2)] | None = None
    #: The first age of each group. The last group has no end.
    age_groups: Annotated[list[Annotated[int, Field(ge=0, le=150)]], Field(min_length=2)] = [
        0, 5, 10, 15, 20, 25,
    ]  # fmt: skip
    drop: list[str] = []

    @field_validator("selectivity", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("periods", "age_groups")
    @classmethod
    def _rising(cls, given: list[int]) -> list[int]:
        if any(a >= b for a, b in pairwise(given)):
            raise ValueError(f"found {given}. Put them in rising order, each once.")
        return given


class WhaleAdvice(Advice):
    rule: str = "pbr"


class AgeLengthConfig(Config):
    options: Options = Options()
    projection: Projection = Projection()
    advice: WhaleAdvice = WhaleAdvice()
    evaluation: Evaluation = Evaluation()
    #: The values that `sandlance simulate` runs forward.
    parameters: dict[str, float | list[float] | dict[str, float]] = {}


_SEASON = Column("season", "text", required=False, choices=SEASONS)
_LENGTH = Column("length", "nonnegative")
_COUNT = Column("count", "nonnegative")

TABLES = {
    "indices": TableSpec(
        (*INDEX_COLUMNS, Column("area", "text", required=False, choices=AREAS)), ("series", "year")
    ),
    "catch": TableSpec(
        (YEAR, _SEASON, Column("catch", "nonnegative")), ("year", "season"), required=False
    ),
    "prey": TableSpec(
        (YEAR, Column("value", "nonnegative", blank_drops_row=True)), ("year",), required=False
    ),
    "lengths": TableSpec(
        (YEAR, _SEASON, _LENGTH, _COUNT), ("year", "season", "length"), required=False
    ),
    "age_lengths": TableSpec(
        (YEAR, _SEASON, Column("age", "nonnegative"), _LENGTH, _COUNT),
        ("year", "season", "age", "length"),
        required=False,
    ),
    "individuals": TableSpec(
        (
            YEAR,
            _SEASON,
            Column("age", "nonnegative", required=False),
            Column("length", "nonnegative", blank_drops_row=True),
        ),
        (),
        required=False,
    ),
}
