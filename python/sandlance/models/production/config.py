"""The production model's config and tables."""

from typing import Annotated, Any, Literal

from pydantic import Field

from sandlance.config.projection import Projection
from sandlance.config.schema import Config, Year
from sandlance.keys import Section
from sandlance.models.series import INDEX_COLUMNS, YEAR
from sandlance.tables.spec import Column, TableSpec

TABLES = {
    "catch": TableSpec((YEAR, Column("catch", "nonnegative")), key=("year",)),
    "indices": TableSpec(INDEX_COLUMNS, key=("series", "year")),
}


class Options(Section):
    shape: Annotated[float, Field(gt=-1)] = 1.0
    process_error: bool = True
    start: Literal["unfished", "estimated"] = "unfished"
    absolute: list[str] = []
    drop: list[str] = []
    reference_year: Year | None = None
    first_year: Year | None = None
    last_year: Year | None = None


class Units(Section):
    """A name for figures and findings. Nothing is converted."""

    abundance: str = "catch units"


class ProductionConfig(Config):
    options: Options = Options()
    units: Units = Units()
    parameters: dict[str, Any] = {}
    projection: Projection = Projection()
