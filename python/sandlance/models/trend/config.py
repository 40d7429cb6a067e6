"""The trend model's config, table and parameters."""

from typing import Annotated, Any

from pydantic import AfterValidator

from sandlance.config.schema import Config, NonNegative, Positive, Year
from sandlance.keys import Section
from sandlance.models.series import INDEX_COLUMNS
from sandlance.tables.spec import Column, TableSpec

TABLES = {
    "indices": TableSpec(
        (*INDEX_COLUMNS, Column("group", "text", required=False)), key=("series", "year")
    )
}


def _low_then_high(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or not bounds[0] < bounds[1]:
        raise ValueError(f"found {bounds}. Write [low, high], with low below high.")
    return bounds


class Options(Section):
    first_year: Year | None = None
    last_year: Year | None = None
    power: Positive = 1.0
    drop: list[str] = []


class TrendConfig(Config):
    options: Options = Options()
    compare: dict[str, Annotated[list[NonNegative], AfterValidator(_low_then_high)]] = {}
    parameters: dict[str, Any] = {}  #: What `sandlance simulate` runs from.
