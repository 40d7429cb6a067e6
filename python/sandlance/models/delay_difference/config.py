"""The config and the tables of the delay-difference model."""

from typing import Literal

from sandlance.config.schema import Config, Positive, Section, Year
from sandlance.models.dynamics import Projection
from sandlance.models.series import INDEX_COLUMNS, YEAR
from sandlance.tables.spec import Column, TableSpec

STAGES = ("adult", "juvenile")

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


class Predation(Section):
    consumption: Positive
    year: int


class Units(Section):
    """Names for figures and findings. Nothing is converted: biomass is numbers times weight."""

    biomass: str = "catch units"
    weight: str = "weight units"
    numbers: str = "catch / weight units"


class StockConfig(Config):
    """What the delay-difference and predation models share."""

    options: Options = Options()
    units: Units = Units()
    projection: Projection = Projection()
    parameters: dict[str, float | list[float] | dict[str, float]] = {}


class DelayDifferenceConfig(StockConfig):
    predation: Predation | None = None
