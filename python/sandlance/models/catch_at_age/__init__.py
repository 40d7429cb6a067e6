"""The seasonal catch-at-age model."""

from sandlance.models.base import Model
from sandlance.models.catch_at_age.checks import CatchAtAgeChecks
from sandlance.models.catch_at_age.config import TABLES, CatchAtAgeConfig
from sandlance.models.catch_at_age.problem import CatchAtAgeProblem
from sandlance.models.catch_at_age.simulation import simulate
from sandlance.models.catch_at_age.trials import standard_trials
from sandlance.tables.lowestoft import read_lowestoft
from sandlance.tables.sms import read_sms

MODEL = Model(
    CatchAtAgeConfig,
    TABLES,
    problem=CatchAtAgeProblem,
    simulate=simulate,
    checks=CatchAtAgeChecks,
    trials=standard_trials,
    formats={"sms": read_sms, "lowestoft": read_lowestoft},
)
