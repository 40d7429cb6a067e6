"""The data block of stan/stock/data.stan."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.config.priors import Prior, fixed
from sandlance.models.delay_difference.config import STAGES
from sandlance.models.delay_difference.priors import catch_cv
from sandlance.models.delay_difference.stock import Stock
from sandlance.models.series import known_variance


def stock_data(stock: Stock, priors: Mapping[str, Prior], names: list[str]) -> dict[str, Any]:
    """Everything but the guides. A parameter in `names` with no prior is unused, and held at 1."""
    indices, years = stock.indices, len(stock.years)
    series = indices["series"].map({name: i for i, name in enumerate(stock.series)}).to_numpy()
    member = series == np.arange(len(stock.series))[:, np.newaxis]
    shared = stock.options.index_variance == "shared"
    is_juvenile = (indices["stage"] == "juvenile").to_numpy()
    growth = stock.growth.estimate.copy()
    if "alpha" not in stock.growth.known():  # it has no weight then, but guides the sampler
        growth[2] = priors["alpha"].quantile(0.5)
    data: dict[str, Any] = {
        "T": years,
        "annual": int(stock.annual),
        "catch_variance": float(known_variance(catch_cv(stock, priors))),
        "n_indices": len(indices),
        "n_series": len(stock.series),
        "n_sigmas": 1 if shared else len(stock.series),
        "index": indices["value"].to_numpy(),
        "index_variance": known_variance(indices["cv"]),
        "index_biomass": stock.position(indices["year"]) + years * is_juvenile,
        "index_series": series + 1,
        "index_sigma": np.ones_like(series) if shared else series + 1,
        "series_mean": member / member.sum(axis=1, keepdims=True),
        "printed_age_equation": int(stock.options.age_equation == "printed"),
        "n_surveys": len(stock.surveys),
        "survey_year": stock.position(stock.surveys.index),
        "survey_counts": stock.surveys.to_numpy(),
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
            f"{stage}_catch": caught,
            f"n_{stage}_periods": len(starts),
            f"{stage}_period": np.where(caught > 0, np.searchsorted(starts, stock.period) + 1, 0),
            f"n_{stage}_catches": int((caught > 0).sum()),
            f"{stage}_catch_year": np.flatnonzero(caught > 0) + 1,
        }
    return data | {f"prior_{name}": priors.get(name, fixed(1)).for_stan() for name in names}
