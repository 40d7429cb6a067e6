"""The sandlance model of Okamura, Nagashima and Yonezaki."""

from sandlance.models.base import Model
from sandlance.models.delay_difference.config import TABLES, DelayDifferenceConfig
from sandlance.models.delay_difference.history import StockHistory
from sandlance.models.delay_difference.problem import DelayDifference
from sandlance.models.delay_difference.simulation import simulate

MODEL = Model(
    DelayDifferenceConfig, TABLES, problem=DelayDifference, simulate=simulate, history=StockHistory
)
