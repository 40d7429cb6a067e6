"""The delay-difference model with the predators' functional response estimated."""

from sandlance.models.base import Model
from sandlance.models.predation.config import TABLES, PredationConfig
from sandlance.models.predation.history import PredationHistory
from sandlance.models.predation.problem import PredationProblem
from sandlance.models.predation.simulation import simulate

MODEL = Model(
    PredationConfig, TABLES, problem=PredationProblem, simulate=simulate, history=PredationHistory
)
