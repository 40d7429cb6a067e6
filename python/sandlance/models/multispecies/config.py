"""The config and the tables of the multispecies model."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from sandlance.config.schema import Config, NonNegative, Positive
from sandlance.keys import Section
from sandlance.tables.spec import Column, TableSpec

Month = Annotated[int, Field(ge=1, le=12)]


def _rates(given: Any) -> float | dict[str, float]:
    for rate in given.values() if isinstance(given, dict) else [given]:
        if isinstance(rate, bool) or not isinstance(rate, int | float) or not 0 <= rate <= 0.5:
            raise ValueError(
                f"found {rate!r}. Write a rate from 0 to 0.5, or one for each predator, "
                "such as { minke = 0.04, sei = 0.02 }."
            )
    return given


#: One MSYR for all predators, or one for each by name.
Rates = Annotated[Any, PlainValidator(_rates)]


class Options(Section):
    MSYR: Rates = 0.04
    shape: Annotated[float, Field(gt=-1, le=20)] = 2.389
    projection_years: Annotated[int, Field(ge=0, le=100)] = 10


class Fish(Section):
    """How to read one assessed species' recruits and rates."""

    rates: Literal["yearly", "monthly"] = "yearly"
    recruit_month: Month = 1
    counted_month: Month | None = None  #: When the recruits were counted, if not as they joined.
    fishing_months: Annotated[list[Month], Field(min_length=1)] = Field(default=list(range(1, 13)))
    expansion: Positive = 1


class Scenario(Section):
    """A management option for the projected years, or another MSYR for all years."""

    catch: dict[str, NonNegative] = Field(default={})
    F_multiplier: dict[str, NonNegative] = Field(default={})
    MSYR: Rates = None


class Parameters(Section):
    """For `simulate`, beside the table of preferences."""

    concentration: Positive | None = None  #: If given, new diet samples are drawn.


class MultispeciesConfig(Config):
    options: Options = Options()
    fish: dict[str, Fish] = Field(default={})
    scenarios: dict[str, Scenario] = Field(default={})
    parameters: Parameters = Parameters()


_YEAR, _MONTH = Column("year", "year"), Column("month", "integer")
_PREDATOR, _PREY = Column("predator", "text"), Column("prey", "text")
_AGE = Column("age", "integer")
_AGES = Column("age", "text", required=False)  #: "1", "1+", or blank for all.
_ANY_MONTH = Column("month", "integer", required=False)

TABLES = {
    "predators": TableSpec(
        (
            _PREDATOR,
            Column("weight", "positive", required=False),
            Column("daily_kcal", "positive", required=False),
            Column("feeding_factor", "positive", required=False),
            Column("birth_month", "integer", required=False),
            Column("catch_month", "integer", required=False),
        ),
        key=("predator",),
    ),
    "stocks": TableSpec(
        (
            _PREDATOR,
            Column("MSYR", "nonnegative", required=False, usual_limit=0.5),
            Column("K", "positive"),
            Column("abundance", "positive"),
            Column("cv", "nonnegative", required=False),
        ),
        key=("predator", "MSYR"),
        cv_of="abundance",
    ),
    "catch": TableSpec(
        (_YEAR, _PREDATOR, Column("catch", "nonnegative")), key=("predator", "year"), required=False
    ),
    "presence": TableSpec(
        (_PREDATOR, _MONTH, Column("share", "nonnegative")), key=("predator", "month")
    ),
    "prey": TableSpec(
        (
            _PREY,
            Column("age", "integer", required=False),
            Column("energy", "number", required=False),  # checked later, to name the prey
            Column("M", "positive", required=False, usual_limit=10),
            Column("numbers", "nonnegative", required=False),
            Column("biomass", "positive", required=False),
        ),
        key=("prey", "age"),
    ),
    "weights": TableSpec(
        (_PREY, _AGE, _MONTH, Column("weight", "positive")), key=("prey", "age", "month")
    ),
    "recruits": TableSpec((_YEAR, _PREY, Column("recruits", "positive")), key=("prey", "year")),
    "fishing": TableSpec(
        (_YEAR, _PREY, _AGE, Column("F", "nonnegative", usual_limit=10)),
        key=("prey", "age", "year"),
        required=False,
    ),
    "overlap": TableSpec(
        (_PREDATOR, _PREY, _AGES, _ANY_MONTH, Column("overlap", "nonnegative")),
        key=("predator", "prey", "age", "month"),
        required=False,
    ),
    "distribution": TableSpec(
        (
            Column("species", "text"),
            _AGES,
            _ANY_MONTH,
            Column("latitude", "integer"),
            Column("longitude", "integer"),
            Column("north", "integer", required=False),
            Column("east", "integer", required=False),
            Column("density", "nonnegative"),
        ),
        key=("species", "age", "month", "latitude", "longitude", "north", "east"),
        required=False,
    ),
    "preferences": TableSpec(
        (_PREDATOR, _PREY, _AGES, Column("preference", "nonnegative")),
        key=("predator", "prey", "age"),
        required=False,
    ),
    "diets": TableSpec(
        (
            _PREDATOR,
            Column("year", "year", required=False),
            _ANY_MONTH,
            _PREY,
            _AGES,
            Column("share", "nonnegative"),
            Column("stomachs", "positive"),
        ),
        key=("predator", "year", "month", "prey", "age"),
        required=False,
    ),
}
