"""Butterworth and Müller's predator and forage fish, with noise in the recruitment of the fish."""

from sandlance.models.base import Model
from sandlance.models.predator_prey.config import PredatorPreyConfig
from sandlance.models.predator_prey.simulation import simulate

MODEL = Model(PredatorPreyConfig, {}, simulate=simulate)
