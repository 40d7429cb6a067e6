"""Reference points and stock status, as tables and in words."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.base import Derived
from sandlance.models.delay_difference.config import Units
from sandlance.models.delay_difference.life import Life
from sandlance.models.delay_difference.reference_points import (
    MorePoints,
    by_scenario,
    separate_optimum,
)
from sandlance.models.delay_difference.stock import Stock
from sandlance.models.status import Status, fishing_ratio, stock_ratio
from sandlance.results.posterior import labelled
from sandlance.results.summary import interval, probability, reference_point_table


def yearly_rate(draws: xr.Dataset, stage: str) -> xr.DataArray:
    """A stage's fishing rate in each year, whether it was estimated by period or by year."""
    return draws[f"F_{stage}_by_year" if f"F_{stage}_by_year" in draws else f"F_{stage}"]


def overall_rate(draws: xr.Dataset) -> xr.DataArray:
    """The share of the biomass of both stages that was caught, which F_MSY compares with."""
    adults, juveniles = draws["adult_biomass"], draws["juvenile_biomass"]
    caught = yearly_rate(draws, "adult") * adults + yearly_rate(draws, "juvenile") * juveniles
    return caught / (adults + juveniles)


def labelled_points(
    lives: Mapping[str, Life], chains: int, more: MorePoints = separate_optimum
) -> xr.Dataset:
    """The reference points by chain, draw and scenario."""
    return xr.Dataset(
        {
            name: labelled(values.reshape(chains, -1, len(lives)), scenario=list(lives))
            for name, values in by_scenario(lives, more).items()
        }
    )


def stock_results(
    draws: xr.Dataset,
    stock: Stock,
    units: Units,
    lives: Mapping[str, Life],
    more: MorePoints = separate_optimum,
) -> Derived:
    """What both stock models report."""
    points = labelled_points(lives, draws.sizes["chain"], more)
    base = points.sel(scenario="base", drop=True)
    biomass, rate = draws["adult_biomass"], overall_rate(draws).sel(year=stock.catch_years)
    status = {
        "B_over_B_MSY": Status("B / B_MSY in {year}", stock_ratio(biomass, base["B_MSY"])),
        "F_over_F_MSY": Status("F / F_MSY in {year}", fishing_ratio(rate, base["F_MSY"])),
        "depletion": Status("Depletion in {year}", stock_ratio(biomass, base["B_0"])),
    }
    points["B_over_B_MSY"] = stock_ratio(biomass.isel(year=-1, drop=True), points["B_MSY"])
    points["F_over_F_MSY"] = fishing_ratio(rate.isel(year=-1, drop=True), points["F_MSY"])
    points["depletion"] = status["depletion"].draws.broadcast_like(points["B_0"])
    years = {name: each.year for name, each in status.items()}
    others = list(lives)[1:]
    kept = ["F_MSY", "MSY", "B_MSY", *(["MSY_change"] if others else [])]

    headline = {
        "MSY[base]": f"MSY ({units.biomass})",
        "F_MSY[base]": "F_MSY",
        "B_MSY[base]": f"B_MSY ({units.biomass} of adults)",
    } | {name: status[name].label for name in ("B_over_B_MSY", "F_over_F_MSY")}
    for name in others:
        headline[f"MSY[{name}]"] = f"MSY, {name} ({units.biomass})"
        headline[f"MSY_change[{name}]"] = f"Change in MSY, {name} (1 = doubled)"
    findings = [
        f"MSY is {interval(base['MSY'], ' ' + units.biomass)} a year, at a fishing rate of "
        f"{interval(base['F_MSY'])} on both stages.",
        f"In {years['B_over_B_MSY']} the adult biomass was below B_MSY with probability "
        f"{probability(status['B_over_B_MSY'].draws < 1)}. In {years['F_over_F_MSY']} fishing was "
        f"above F_MSY with probability {probability(status['F_over_F_MSY'].draws > 1)}.",
    ]
    tables = {"reference_points": reference_point_table(points, years)}
    doomed = (points["MSY"] <= 0).sum(["chain", "draw"]).to_pandas()
    warnings = [
        f"Under {name}, the stock dies out even with no fishing in {count} of {base['MSY'].size} "
        "draws. They count as an MSY of zero, a stock of zero times B_MSY, and fishing at "
        "infinitely many times F_MSY."
        for name, count in doomed[doomed > 0].items()
    ]
    return Derived(
        headline=headline,
        draws=points[kept].assign({name: each.draws for name, each in status.items()}),
        status=status,
        tables=tables | ({} if stock.filled.empty else {"filled": stock.filled}),
        findings=findings,
        warnings=warnings,
    )


def scenario_warnings(S_A: Floats, R: Floats) -> list[str]:
    """Say how many draws have no equilibrium under `linear`."""
    lost = int(np.sum(S_A + R >= 1))
    if not lost:
        return []
    return [
        f"In {lost} of {S_A.size} draws S_A + R reaches 1: predators would "
        "eat more than die naturally, and the linear scenario has no equilibrium. Its figures "
        "describe the other draws only."
    ]
