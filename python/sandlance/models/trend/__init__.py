"""A trend in relative abundance, from indices alone."""

from sandlance.models.base import Model
from sandlance.models.trend.checks import TrendChecks
from sandlance.models.trend.config import TABLES, TrendConfig
from sandlance.models.trend.problem import TrendProblem
from sandlance.models.trend.simulation import simulate
from sandlance.models.trend.trials import standard_trials

MODEL = Model(
    schema=TrendConfig,
    tables=TABLES,
    problem=TrendProblem,
    simulate=simulate,
    checks=TrendChecks,
    trials=standard_trials,
)
