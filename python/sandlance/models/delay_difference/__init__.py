"""The sandlance model of Okamura, Nagashima and Yonezaki, with or without predators in its fit."""

from dataclasses import replace

from sandlance.models.base import Model
from sandlance.models.delay_difference.checks import StockChecks
from sandlance.models.delay_difference.config import TABLES, DelayDifferenceConfig, PredationConfig
from sandlance.models.delay_difference.msy import DRAWS, scenario_tables
from sandlance.models.delay_difference.problem import DelayDifference
from sandlance.models.delay_difference.simulation import simulate
from sandlance.models.delay_difference.trials import standard_trials

MODEL = Model(
    DelayDifferenceConfig,
    TABLES,
    problem=DelayDifference,
    simulate=simulate,
    checks=StockChecks,
    trials=standard_trials,
    msy=(DRAWS, scenario_tables),
    variants={"consumption": "predation"},
)
#: The same model, where the table of consumption must be given.
PREDATION = replace(
    MODEL,
    schema=PredationConfig,
    tables=TABLES | {"consumption": replace(TABLES["consumption"], required=True)},
)
