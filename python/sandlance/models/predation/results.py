"""Consumption, response curves and reference points of a predation fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.base import Derived
from sandlance.models.delay_difference.config import Units
from sandlance.models.delay_difference.life import Life
from sandlance.models.delay_difference.results import stock_results, yearly_rate
from sandlance.models.delay_difference.stock import Stock
from sandlance.models.dynamics import RECENT_YEARS, flat
from sandlance.models.predation.life import Preyed
from sandlance.models.predation.predators import Predators
from sandlance.results.posterior import labelled
from sandlance.results.summary import describe, interval, rounded


def consumption_draws(
    draws: xr.Dataset, life: Preyed, predators: Predators
) -> dict[str, xr.DataArray]:
    """What is eaten in every year. Predators share it in proportion to what they want."""
    total = draws["eaten_share"] * (1 - yearly_rate(draws, "adult")) * draws["adult_biomass"]
    abundance = predators.abundance.to_numpy().T[..., np.newaxis]
    wants = abundance * np.array(life.appetites(flat(draws["adult_biomass"])))
    shares = wants / np.maximum(wants.sum(axis=0), np.finfo(float).tiny)
    by_draw = np.moveaxis(shares, -1, 0).reshape(*total.shape[:2], *shares.shape[:2])
    split = labelled(by_draw, predator=predators.names, year=total["year"].to_numpy())
    return {"consumption": total, "consumption_by_predator": split * total}


def predation_results(
    draws: xr.Dataset, stock: Stock, units: Units, lives: Mapping[str, Preyed], predators: Predators
) -> Derived:
    found = stock_results(draws, stock, units, lives, _collapse_points)
    recent = draws.sel(year=stock.catch_years[-RECENT_YEARS:])
    eaten = recent["eaten_share"].mean("year")
    of_deaths = eaten / (1 - draws["S_A"] * (1 - eaten))
    change = 100 * found.draws["MSY_change"]
    findings = [
        f"From {int(recent['year'][0])} to {int(recent['year'][-1])} the predators ate "
        f"{interval(recent['consumption'].mean('year'), ' ' + units.biomass)} a year, and caused "
        f"{interval(100 * of_deaths, '%')} of the adults' natural deaths.",
        f"Under a {lives['base'].response} response, MSY would change by "
        f"{interval(change.sel(scenario='no_predators'), '%')} with no predators, and by "
        f"{interval(change.sel(scenario='double_predators'), '%')} with twice as many.",
    ]
    points = found.tables["reference_points"].set_index(["scenario", "quantity"])
    collapse = points.loc[("base", "B_collapse_at_F_MSY")]
    if collapse["q95"] > 0:
        median, low, high = map(rounded, collapse[["median", "q5", "q95"]])
        findings.append(
            f"Fished at F_MSY, the stock would collapse from an adult biomass below "
            f"{median} {units.biomass} (90% interval {low} to {high}; 0 means that it recovers "
            "from any level, and infinite that it dies out from any)."
        )
    curves = _response_curves(draws, lives["base"], predators)
    meals = predators.meals.drop(columns="cv")
    meals["per_predator"] = meals["consumption"] / meals["predator_abundance"]
    tables = found.tables | {"response": curves, "meals": meals}
    return replace(found, findings=found.findings + findings, tables=tables)


def _collapse_points(life: Life, common: Mapping[str, Floats]) -> dict[str, Floats]:
    assert isinstance(life, Preyed)
    return {
        "B_collapse": life.collapse_biomass(0.0),
        "B_collapse_at_F_MSY": life.collapse_biomass(common["F_MSY"]),
    }


def _response_curves(draws: xr.Dataset, life: Preyed, predators: Predators) -> pd.DataFrame:
    """response.csv: what one predator wants at each level of adult biomass."""
    highest = float(draws["adult_biomass"].median(["chain", "draw"]).max())
    biomass = np.linspace(0, 1.1 * highest, 45)
    appetites = life.appetites(biomass[:, np.newaxis])
    return pd.concat(
        pd.DataFrame({"predator": name, "adult_biomass": biomass}).join(describe(appetite.T))
        for name, appetite in zip(predators.names, appetites, strict=True)
    )
