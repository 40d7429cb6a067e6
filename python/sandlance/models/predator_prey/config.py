"""The config of the predator-prey model."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from sandlance.config.schema import Config, NonNegative
from sandlance.keys import Section


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _distinct(values: list[float]) -> list[float]:
    if not values:
        raise ValueError("the list is empty. Give at least one value.")
    if len({f"{value:.6g}" for value in values}) < len(values):
        raise ValueError("a value appears twice. Keep one of each.")
    return sorted(values)


#: A list of distinct values, in rising order. One number may stand for a list of one.
_LIST = BeforeValidator(_as_list), AfterValidator(_distinct)


class Options(Section):
    sigma_R: Annotated[list[Annotated[float, Field(ge=0, le=3)]], *_LIST] = Field(
        default=[0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
    )
    F: Annotated[list[NonNegative], *_LIST] | None = None
    years: Annotated[int, Field(ge=100)] = 30_000
    M: Annotated[float, Field(gt=0, le=5)] = 1.0
    M_predator: Annotated[float, Field(gt=0, le=5)] = 0.2
    h: float = 0.75
    omega: Annotated[float, Field(ge=0, le=20)] = 0.5
    steepness: Literal["printed", "derived", "usual"] = "printed"
    other_food: Annotated[float, Field(ge=0, lt=1)] = 0.0
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    threshold: Annotated[float, Field(gt=0, le=1)] = 0.5


class Rules(Section):
    """Compare harvest rules. `limit` and `trigger` are shares of the unfished prey biomass."""

    catch: Annotated[list[Annotated[float, Field(ge=0.05, le=0.99)]], *_LIST] = Field(
        default=[0.5, 0.75, 0.9]
    )
    limit: NonNegative = 0.25
    trigger: NonNegative = 1.0


class PredatorPreyConfig(Config):
    options: Options = Options()
    rules: Rules | None = None
