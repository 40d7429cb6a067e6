"""Elvarsson's two-area model of whales by age and length, whose migration follows their prey."""

from sandlance.models.age_length.checks import AgeLengthChecks
from sandlance.models.age_length.config import TABLES, AgeLengthConfig
from sandlance.models.age_length.problem import AgeLength
from sandlance.models.age_length.simulation import simulate
from sandlance.models.age_length.trials import standard_trials
from sandlance.models.base import Model

MODEL = Model(
    AgeLengthConfig,
    TABLES,
    problem=AgeLength,
    simulate=simulate,
    checks=AgeLengthChecks,
    trials=standard_trials,
    embedded=("simulation", "priors"),
)
