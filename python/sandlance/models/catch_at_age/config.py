"""The catch-at-age model's config and tables."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from sandlance.config.advice import Advice
from sandlance.config.evaluation import Evaluation
from sandlance.config.projection import MAX_RATE, Projection, Rule
from sandlance.config.schema import Config, NonNegative, Positive, Year
from sandlance.keys import Section
from sandlance.models.process import RECENT_YEARS
from sandlance.models.series import YEAR
from sandlance.tables.ages import AgeTableSpec, SeasonTableSpec
from sandlance.tables.spec import Column, TableSpec

MAX_SEASONS = 4
#: The highest mean F that is searched or projected. Alone, it would take MAX_RATE of the fish.
MAX_F = float(round(-math.log1p(-MAX_RATE)))

_SEASON, _AGE = Column("season", "integer", required=False), Column("age", "text")
#: The quantities in which another assessment can be laid over this one.
COMPARED = ("ssb", "recruitment", "F_bar", "total_biomass")

TABLES = {
    "catch_at_age": AgeTableSpec(
        (
            YEAR,
            _SEASON,
            _AGE,
            Column("number", "nonnegative", blank_drops_row=True),
            Column("weight", "nonnegative", required=False),
        ),
        key=("year", "season", "age"),
    ),
    "biology": AgeTableSpec(
        (
            YEAR,
            _SEASON,
            _AGE,
            Column("weight", "nonnegative"),
            Column("M", "nonnegative", usual_limit=5),
            Column("maturity", "nonnegative"),
            Column("M_predation", "nonnegative", required=False),
            Column("F_before_spawning", "nonnegative", required=False),
            Column("M_before_spawning", "nonnegative", required=False),
        ),
        key=("year", "season", "age"),
    ),
    "surveys": AgeTableSpec(
        (
            YEAR,
            Column("series", "text"),
            _SEASON,
            Column("timing", "nonnegative", required=False),
            Column("age", "text", required=False),
            Column("value", "nonnegative", blank_drops_row=True),
            Column("cv", "nonnegative", required=False),
        ),
        key=("series", "year", "season", "age"),
    ),
    "effort": SeasonTableSpec(
        (YEAR, _SEASON, Column("effort", "nonnegative", blank_drops_row=True)),
        key=("year", "season"),
        required=False,
    ),
    "other_assessment": TableSpec(
        (YEAR, *(Column(name, "nonnegative", required=False) for name in COMPARED)),
        key=("year",),
        required=False,
    ),
}

Age = Annotated[int, Field(ge=0)]
Season = Annotated[int, Field(ge=1, le=MAX_SEASONS)]
Pair = Annotated[list[Age], Field(min_length=2, max_length=2)]
Curve = Literal["mean", "hockey-stick", "beverton-holt", "ricker"]
MeanF = Annotated[float, Field(ge=0, le=MAX_F)]


class Options(Section):
    fbar_ages: Pair | None = None
    first_year: Year | None = None
    drop: list[str] = []
    spawning_surveys: list[str] = []
    spawning_season: Season = 1
    recruitment: Curve = "beverton-holt"
    recruitment_season: Season | None = None
    recruitment_lag: Age | None = None
    autocorrelation: bool = False
    selectivity: Literal["drift", "blocks", "constant"] = "drift"
    drift_years: Annotated[int, Field(ge=1)] = 5
    blocks: list[Year] = []
    flat_from_age: Age | None = None
    closed_below: Annotated[float, Field(ge=0, lt=1 / MAX_SEASONS)] = 0.01
    closed_seasons: list[Pair] = []  #: Each is [year, season].
    process_error: bool = True


class ReferencePoints(Section):
    recent_years: Annotated[int, Field(ge=1)] = RECENT_YEARS
    spr: Annotated[float, Field(gt=0, lt=1)] = 0.4
    Blim: Positive | None = None
    Bpa: Positive | None = None


class Predation(Section):
    multiples: list[NonNegative] = []


class Units(Section):
    """Names for figures and findings. Nothing is converted."""

    biomass: str = "t"
    numbers: str = "thousands"


class RuleAtAge(Rule):
    rate: MeanF | None = None


class ProjectionAtAge(Projection):
    """Its rates are mean F, and not shares of the stock."""

    rates: list[MeanF] = []
    rules: dict[str, RuleAtAge] = {}  # type: ignore[assignment]


class AdviceAtAge(Advice):
    """Each pair is the first and the last of the years whose mean the forecast takes."""

    max_rate = MAX_F

    biology_years: Pair | None = None
    selectivity_years: Pair | None = None
    recruitment_years: Pair | None = None


class CatchAtAgeConfig(Config):
    options: Options = Options()
    reference_points: ReferencePoints = ReferencePoints()
    predation: Predation = Predation()
    units: Units = Units()
    parameters: dict[str, Any] = {}
    projection: ProjectionAtAge = ProjectionAtAge()
    advice: AdviceAtAge = AdviceAtAge()
    evaluation: Evaluation = Evaluation()
