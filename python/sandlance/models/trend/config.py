"""The trend model's config, table and parameters."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator

from sandlance.config.priors import Parameter
from sandlance.config.schema import Config, NonNegative, Positive, Section, Year
from sandlance.models.series import INDEX_COLUMNS
from sandlance.tables.spec import Column, TableSpec

TABLES = {
    "indices": TableSpec(
        (*INDEX_COLUMNS, Column("group", "text", required=False)), key=("series", "year")
    )
}

# All three are on the log scale, so no default depends on the units of an index. The floors keep
# a series that never varies from driving a variance to zero.
PARAMETERS = {
    "lambda": Parameter("mean yearly change in log abundance", "normal(0, 0.25)", lower=-math.inf),
    "tau": Parameter(
        "sd of the yearly change in log abundance",
        "lognormal(-2.3, 1) T[0.001, ]",
        may_be_zero=True,
    ),
    "sigma_index": Parameter(
        "log-scale sd of a series, beyond its cv", "lognormal(-1.6, 1) T[0.001, ]", may_be_zero=True
    ),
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
