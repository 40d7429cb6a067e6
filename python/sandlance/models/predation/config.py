"""The config, tables and parameters that the predation model adds to the delay-difference one."""

from typing import Literal

from sandlance.config.priors import Parameter
from sandlance.config.schema import NonNegative, Section
from sandlance.models.delay_difference import config as stock
from sandlance.models.series import YEAR
from sandlance.tables.spec import Column, TableSpec

#: In the order of the codes in stan/functions/predation.stan.
RESPONSES = ("constant", "type1", "type2", "type3")

TABLES = stock.TABLES | {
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
    )
}

PARAMETERS = {
    "S_A": Parameter("adults' survival of all but the named predators", "beta(3, 2)", upper=1),
    "intake": Parameter(
        "what one predator eats a year from the unfished stock", "loguniform(1e-20, 1e20)"
    ),
    "half_saturation": Parameter(
        "share of the unfished biomass at which intake is half its most", "lognormal(-0.7, 1)"
    ),
    # Predators' figures often come from one model or one diet study, and so agree with each other
    # far better than with the truth. Without a lower bound they would overrule every survey.
    "sigma_consumption": Parameter(
        "consumption error beyond any cv", "gamma(3, 10) T[0.15, ]", may_be_zero=True
    ),
}


class Options(stock.Options):
    response: Literal["constant", "type1", "type2", "type3"] = "type2"


class Scenarios(Section):
    multiples: list[NonNegative] = []


class PredationConfig(stock.StockConfig):
    options: Options = Options()
    predation: Scenarios = Scenarios()


def unused_parameters(options: Options) -> dict[str, str]:
    if options.response in ("type2", "type3"):
        return {}
    return {"half_saturation": f"a {options.response} response does not saturate"}
