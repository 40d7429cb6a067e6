"""The standard trials."""

from collections.abc import Mapping

from sandlance.config.priors import Prior
from sandlance.models.base import StandardTrials, Tables
from sandlance.models.catch_at_age.config import CatchAtAgeConfig


def standard_trials(
    config: CatchAtAgeConfig, tables: Tables, priors: Mapping[str, Prior]
) -> StandardTrials:
    curves = [
        x for x in ("beverton-holt", "hockey-stick", "ricker") if x != config.options.recruitment
    ]
    return StandardTrials(
        list(tables["surveys"].frame["series"].unique()),
        ("R_median", "R_max", "ssb_break", "ssb_half", "ssb_peak", "sigma_R"),
        {f"{curve} curve": {"options": {"recruitment": curve}} for curve in curves},
    )
