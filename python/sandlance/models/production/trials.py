"""The standard trials."""

from collections.abc import Mapping
from typing import Any

from sandlance.config.changed_priors import scaled
from sandlance.config.priors import Prior
from sandlance.models.base import StandardTrials, Tables
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.process import r_per_MSYR
from sandlance.models.production.series import series_names


def standard_trials(
    config: ProductionConfig, tables: Tables, priors: Mapping[str, Prior]
) -> StandardTrials:
    start = "unfished" if config.options.start == "estimated" else "estimated"
    others: dict[str, dict[str, Any]] = {f"start {start}": {"options": {"start": start}}}
    if "BMSY_over_K" not in priors:
        now = config.options.shape
        name, shape = ("Fox shape", 0.0) if now == 1 else ("Schaefer shape", 1.0)
        others[name] = {"options": {"shape": shape}}
        # r means another thing at each shape. Its prior is moved, so that F_MSY's stays as it is.
        if "r" in priors and (r := scaled(priors["r"], r_per_MSYR(shape) / r_per_MSYR(now))):
            others[name]["priors"] = {"r": r}
    return StandardTrials(series_names(tables), ("r", "MSYR", "K", "N_reference"), others)
