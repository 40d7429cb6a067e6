"""The standard trials."""

from collections.abc import Mapping

from sandlance.config.priors import Prior
from sandlance.models.base import StandardTrials, Tables
from sandlance.models.trend.config import TrendConfig


def standard_trials(
    config: TrendConfig, tables: Tables, priors: Mapping[str, Prior]
) -> StandardTrials:
    power = 0.5 if config.options.power == 1 else 1.0
    return StandardTrials(
        list(tables["indices"].frame["series"].unique()),
        ("lambda", "tau"),
        {f"power of {power:g}": {"options": {"power": power}}},
    )
