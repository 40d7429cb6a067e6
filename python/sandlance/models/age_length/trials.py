"""The standard trials."""

from collections.abc import Mapping

from sandlance.config.priors import Prior
from sandlance.models.age_length.config import AgeLengthConfig
from sandlance.models.base import StandardTrials, Tables


def standard_trials(
    config: AgeLengthConfig, tables: Tables, priors: Mapping[str, Prior]
) -> StandardTrials:
    MSYR = 0.04 if priors["MSYR"].quantile(0.5) < 0.025 else 0.01  # the two of the IWC's trials
    return StandardTrials(
        list(tables["indices"].frame["series"].unique()),
        ("K", "initial_depletion"),
        {f"MSYR of {MSYR:g}": {"priors": {"MSYR": MSYR}}},
    )
