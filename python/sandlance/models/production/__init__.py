"""The Pella-Tomlinson production model."""

from sandlance.models.base import Model
from sandlance.models.production.checks import ProductionChecks
from sandlance.models.production.config import TABLES, ProductionConfig
from sandlance.models.production.problem import ProductionProblem
from sandlance.models.production.refit import refit_config
from sandlance.models.production.simulation import simulate
from sandlance.models.production.trials import standard_trials

MODEL = Model(
    ProductionConfig,
    TABLES,
    problem=ProductionProblem,
    simulate=simulate,
    checks=ProductionChecks,
    trials=standard_trials,
    refit=refit_config,
)
