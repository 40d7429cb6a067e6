"""Kawahara's minimum realistic model: what whales eat, month by month, and what that does."""

from sandlance.models.base import Model
from sandlance.models.multispecies.config import TABLES, MultispeciesConfig
from sandlance.models.multispecies.problem import DietProblem
from sandlance.models.multispecies.simulation import simulate

MODEL = Model(
    MultispeciesConfig,
    TABLES,
    problem=DietProblem,
    simulate=simulate,
    embedded=("results", "simulation"),
)
