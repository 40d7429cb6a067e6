"""The data block of stan/delay_difference.stan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sandlance.config.priors import Prior, fixed
from sandlance.models.delay_difference.config import RESPONSES, STAGES
from sandlance.models.delay_difference.data import Stock
from sandlance.models.delay_difference.priors import catch_cv
from sandlance.models.series import known_variance


def stan_data(stock: Stock, priors: Mapping[str, Prior], names: list[str]) -> dict[str, Any]:
    """All but the sampler's part. A parameter in `names` with no prior is unused, and held at 1."""
    indices, years = stock.indices, len(stock.years)
    series = indices["series"].map({name: i for i, name in enumerate(stock.series)}).to_numpy()
    shared = stock.options.index_variance == "shared"
    is_juvenile = (indices["stage"] == "juvenile").to_numpy()
    growth = stock.growth.estimate.copy()
    if "alpha" not in stock.growth.known():  # it has no weight then, but helps the sampler
        growth[2] = priors["alpha"].quantile(0.5)
    data: dict[str, Any] = {
        "T": years,
        "annual": int(stock.annual),
        "catch_variance": float(known_variance(catch_cv(stock, priors))),
        "n_indices": len(indices),
        "n_series": len(stock.series),
        "n_sigmas": 1 if shared else len(stock.series),
        "I": indices["value"].to_numpy(),
        "index_variance": known_variance(indices["cv"]),
        "index_biomass": stock.position(indices["year"]) + years * is_juvenile,
        "index_series": series + 1,
        "index_sigma": np.ones_like(series) if shared else series + 1,
        "printed_age_equation": int(stock.options.age_equation == "printed"),
        "n_surveys": len(stock.surveys),
        "survey_year": stock.position(stock.surveys.index),
        "n": stock.surveys.to_numpy(),
        "n_ratios": len(stock.ratios),
        "ratio_year": stock.position(stock.ratios.index),
        "age_ratio": stock.ratios.to_numpy(),
        "growth_estimate": growth,
        "growth_precision": stock.growth.error**-2,
        "central_weight": stock.growth.central_weight,
    }
    for stage in STAGES:
        starts, caught = stock.fished_periods(stage), stock.catch[stage].to_numpy()
        data |= {
            f"Y_{stage[0].upper()}": caught,
            f"n_{stage}_periods": len(starts),
            f"{stage}_period": np.where(caught > 0, np.searchsorted(starts, stock.period) + 1, 0),
            f"n_{stage}_catches": int((caught > 0).sum()),
            f"{stage}_catch_year": np.flatnonzero(caught > 0) + 1,
        }
    data |= {f"prior_{name}": priors.get(name, fixed(1)).for_stan() for name in names}
    return data | _predators(stock)


def _predators(stock: Stock) -> dict[str, Any]:
    if stock.predators:
        abundance, rows = stock.predators.abundance, stock.predators.observed
    else:
        abundance = pd.DataFrame(index=stock.years)
        rows = pd.DataFrame(columns=["year", "predator", "consumption", "predator_abundance", "cv"])
    return {
        "n_predators": abundance.shape[1],
        "response": RESPONSES.index(stock.options.response),
        "predators": abundance.to_numpy(dtype=float),
        "n_consumption": len(rows),
        "consumption": rows["consumption"].to_numpy(dtype=float),
        "consumption_variance": known_variance(rows["cv"]),
        "consumers": rows["predator_abundance"].to_numpy(dtype=float),
        "consumption_year": stock.position(rows["year"]),
        "consumption_predator": abundance.columns.get_indexer(rows["predator"]) + 1,
    }
