"""The production model's config and tables."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sandlance.config.advice import Advice
from sandlance.config.evaluation import Evaluation
from sandlance.config.projection import Projection
from sandlance.config.schema import Config, NonNegative, Positive, Year
from sandlance.keys import Section
from sandlance.models.series import INDEX_COLUMNS, YEAR
from sandlance.tables.spec import Column, TableSpec

_CV = Column("cv", "nonnegative", required=False)
_TIMING = Column("timing", "nonnegative", required=False)
_RANGE = tuple(Column(name, "nonnegative", required=False) for name in ("low", "high"))

TABLES = {
    "catch": TableSpec(
        (YEAR, Column("catch", "nonnegative"), _CV, *_RANGE),
        key=("year",),
        about_catch=("cv", "low", "high"),
    ),
    "indices": TableSpec((*INDEX_COLUMNS, _TIMING), key=("series", "year"), required=False),
    "effort": TableSpec(
        (YEAR, Column("effort", "positive", blank_drops_row=True), _CV),
        key=("year",),
        required=False,
    ),
}

#: In a setting by series, this stands for every series that the setting does not name.
EVERY = "*"


def _as_table(given: Any) -> Any:
    return given if isinstance(given, dict) else {EVERY: given}


def _as_groups(given: Any) -> Any:
    is_one_group = isinstance(given, list) and given and all(isinstance(x, str) for x in given)
    return [given] if is_one_group else given


_BY_SERIES = BeforeValidator(_as_table)
Groups = Annotated[list[Annotated[list[str], Field(min_length=2)]], BeforeValidator(_as_groups)]


class Options(Section):
    shape: Annotated[float, Field(gt=-1)] = 1.0
    process_error: bool = True
    start: Literal["unfished", "estimated"] = "unfished"
    absolute: list[str] = []
    drop: list[str] = []
    reference_year: Year | None = None
    first_year: Year | None = None
    last_year: Year | None = None
    catch_cv: Annotated[float, Field(gt=0, le=1)] | None = None
    lowest_abundance: Positive | None = None
    shared_q: Groups = []
    shared_sigma: Groups = []
    fixed_error: Annotated[dict[str, Annotated[NonNegative, Field(le=2)]], _BY_SERIES] = {}
    creep: Annotated[dict[str, Annotated[float, Field(ge=-0.25, le=0.25)]], _BY_SERIES] = {}
    student_t: Annotated[dict[str, Annotated[float, Field(ge=2)]], _BY_SERIES] = {}


class Units(Section):
    """A name for figures and findings. Nothing is converted."""

    abundance: str = "catch units"


class ProductionAdvice(Advice):
    rule: str = "fractile"


class ProductionConfig(Config):
    options: Options = Options()
    units: Units = Units()
    parameters: dict[str, Any] = {}
    projection: Projection = Projection()
    advice: ProductionAdvice = ProductionAdvice()
    evaluation: Evaluation = Evaluation()
