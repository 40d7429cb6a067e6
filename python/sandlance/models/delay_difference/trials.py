"""The standard trials."""

from collections.abc import Mapping

from sandlance.config.priors import Prior
from sandlance.models.base import StandardTrials, Tables
from sandlance.models.delay_difference.config import DelayDifferenceConfig


def standard_trials(
    config: DelayDifferenceConfig, tables: Tables, priors: Mapping[str, Prior]
) -> StandardTrials:
    start = "unfished" if config.options.start == "estimated" else "estimated"
    others = {f"start {start}": {"options": {"start": start}}}
    if "consumption" in tables:
        response = "type2" if config.options.response == "type3" else "type3"
        others[f"{response} response"] = {"options": {"response": response}}
    series = list(tables["indices"].frame["series"].unique())
    return StandardTrials(series, ("S_A", "theta", "r", "K_A"), others)
