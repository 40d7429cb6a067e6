"""The config and the tables of the delay-difference model."""

from typing import Literal

from sandlance.config.advice import Advice
from sandlance.config.evaluation import Evaluation
from sandlance.config.projection import Projection
from sandlance.config.schema import Config, NonNegative, Positive, Year
from sandlance.keys import Section
from sandlance.models.series import INDEX_COLUMNS, YEAR
from sandlance.tables.spec import Column, TableSpec

STAGES = ("adult", "juvenile")
#: In the order of the codes in stan/functions/predation.stan.
RESPONSES = ("constant", "type1", "type2", "type3")

TABLES = {
    "catch": TableSpec(
        (
            YEAR,
            Column("stage", "text", choices=(*STAGES, "unsplit")),
            Column("catch", "nonnegative", blank_drops_row=True),
        ),
        key=("year", "stage"),
    ),
    "indices": TableSpec(
        (*INDEX_COLUMNS[:2], Column("stage", "text", choices=STAGES), *INDEX_COLUMNS[2:]),
        key=("series", "year"),
    ),
    "ages": TableSpec(
        (YEAR, Column("age", "text"), Column("value", "nonnegative", blank_drops_row=True)),
        key=("year", "age"),
        required=False,
    ),
    "weights": TableSpec(
        (YEAR, Column("age", "text"), Column("weight", "positive", blank_drops_row=True)),
        key=("year", "age"),
        required=False,
    ),
    "consumption": TableSpec(
        (
            YEAR,
            Column("predator", "text"),
            Column("consumption", "nonnegative", required=False),
            Column("predator_abundance", "nonnegative", required=False),
            Column("cv", "nonnegative", required=False),
        ),
        key=("predator", "year"),
        cv_of="consumption",
        required=False,
    ),
}


class Options(Section):
    fishing: Literal["periods", "annual"] = "periods"
    periods: list[int] = []
    catch_cv: Positive | None = None
    start: Literal["unfished", "estimated"] = "unfished"
    ages_from: Literal["survey", "catch"] = "survey"
    age_equation: Literal["corrected", "printed"] = "corrected"
    index_variance: Literal["by_series", "shared"] = "by_series"
    first_year: Year | None = None
    drop: list[str] = []
    split_years: list[int] = []
    interpolate_catch: bool = False
    response: Literal["constant", "type1", "type2", "type3"] = "type2"


class Predation(Section):
    """The scenarios: the paper's from one year's consumption, or multiples of fitted predators."""

    consumption: Positive | None = None
    year: int | None = None
    multiples: list[NonNegative] = []


class Units(Section):
    """Names for figures and findings. Nothing is converted: biomass is numbers times weight."""

    biomass: str = "catch units"
    weight: str = "weight units"
    numbers: str = "catch / weight units"


class DelayDifferenceConfig(Config):
    options: Options = Options()
    units: Units = Units()
    projection: Projection = Projection()
    advice: Advice = Advice()
    evaluation: Evaluation = Evaluation()
    parameters: dict[str, float | list[float] | dict[str, float]] = {}
    predation: Predation | None = None


class PredationConfig(DelayDifferenceConfig):
    predation: Predation = Predation()
