"""Reference points and stock status, as tables and in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.base import Derived
from sandlance.models.delay_difference.biology import Biology, paper_scenarios
from sandlance.models.delay_difference.config import Predation, Units
from sandlance.models.delay_difference.data import Stock
from sandlance.models.delay_difference.predation import WithPredators
from sandlance.models.delay_difference.predators import Predators
from sandlance.models.delay_difference.process import StockProcess
from sandlance.models.delay_difference.reference_points import by_scenario
from sandlance.models.predators import predator_multiples
from sandlance.models.process import RECENT_YEARS, by_chain, flat
from sandlance.models.status import Status, fishing_ratio, stock_ratio
from sandlance.results.posterior import labelled
from sandlance.results.summary import (
    describe,
    interval,
    probability,
    reference_point_table,
    rounded,
)


def trajectory_labels(units: Units) -> dict[str, str]:
    return {
        "adult_biomass": f"Adult biomass ({units.biomass})",
        "juvenile_biomass": f"Juvenile biomass ({units.biomass})",
        "F_adult": "Adult fishing rate (share caught a year)",
        "F_juvenile": "Juvenile fishing rate (share caught a year)",
    }


def yearly_rate(draws: xr.Dataset, stage: str) -> xr.DataArray:
    """A stage's fishing rate in each year, whether it was estimated by period or by year."""
    return draws[f"F_{stage}_by_year" if f"F_{stage}_by_year" in draws else f"F_{stage}"]


def overall_rate(draws: xr.Dataset) -> xr.DataArray:
    """The share of the biomass of both stages that was caught, which F_MSY compares with."""
    adults, juveniles = draws["adult_biomass"], draws["juvenile_biomass"]
    caught = yearly_rate(draws, "adult") * adults + yearly_rate(draws, "juvenile") * juveniles
    return caught / (adults + juveniles)


def scenario_biology(fitted: StockProcess, stock: Stock, draws: xr.Dataset) -> dict[str, Biology]:
    """The stock under each predator scenario, `base` first."""
    section = stock.predation or Predation()
    if stock.predators:
        multiples, recent = predator_multiples(section.multiples), stock.predators.recent
        return {name: fitted.first.with_predators(k * recent) for name, k in multiples.items()}
    if section.consumption is None:
        return {"base": fitted.first}
    N_reference = flat(draws["adult_numbers"].sel(year=section.year))
    return paper_scenarios(fitted.first, np.array(_R(draws, section)), N_reference)


def labelled_points(scenarios: Mapping[str, Biology], chains: int) -> xr.Dataset:
    """The reference points by chain, draw and scenario."""
    return xr.Dataset(
        {
            name: labelled(values.reshape(chains, -1, len(scenarios)), scenario=list(scenarios))
            for name, values in by_scenario(scenarios).items()
        }
    )


def derive(stock: Stock, scenarios: Mapping[str, Biology], draws: xr.Dataset) -> Derived:
    points, units = labelled_points(scenarios, draws.sizes["chain"]), stock.units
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
    others = list(scenarios)[1:]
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
    if not stock.filled.empty:
        tables["filled"] = stock.filled
    if stock.predators:
        findings += _predator_findings(stock, draws, points)
        tables |= _predator_tables(draws, scenarios["base"], stock.predators)
    elif stock.predation:
        findings += _paper_findings(stock.predation, units, draws, points)
        warnings += scenario_warnings(flat(draws["S_A"]), np.array(_R(draws, stock.predation)))
    return Derived(
        headline=headline,
        draws=points[kept].assign({name: each.draws for name, each in status.items()}),
        status=status,
        tables=tables,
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


def consumption_draws(
    draws: xr.Dataset, biology: WithPredators, predators: Predators
) -> dict[str, xr.DataArray]:
    """What is eaten in every year. Predators share it in proportion to what they want."""
    total = draws["eaten_share"] * (1 - yearly_rate(draws, "adult")) * draws["adult_biomass"]
    abundance = predators.abundance.to_numpy().T[..., np.newaxis]
    wants = abundance * np.array(biology.demands(flat(draws["adult_biomass"])))
    shares = wants / np.maximum(wants.sum(axis=0), np.finfo(float).tiny)
    by_draw = by_chain(shares.swapaxes(0, 1), total.sizes["chain"])
    split = labelled(by_draw, predator=predators.names, year=total["year"].to_numpy())
    return {"consumption": total, "consumption_by_predator": split * total}


def _R(draws: xr.Dataset, predation: Predation) -> float:
    """As the paper takes it: one value for all draws, from the median biomass."""
    assert predation.consumption is not None
    return predation.consumption / float(draws["adult_biomass"].sel(year=predation.year).median())


def _paper_findings(
    predation: Predation, units: Units, draws: xr.Dataset, points: xr.Dataset
) -> list[str]:
    linear, constant = (
        interval(100 * points["MSY_change"].sel(scenario=name), "%")
        for name in ("linear", "constant")
    )
    return [
        f"Predators ate {predation.consumption:,.6g} {units.biomass} in {predation.year}: a share "
        f"R = {rounded(_R(draws, predation))} of that year's median adult biomass.",
        f"Without them MSY would rise by {linear} if they eat a fixed share of the stock "
        f"(linear), or by {constant} if they eat a fixed number (constant).",
    ]


def _predator_findings(stock: Stock, draws: xr.Dataset, points: xr.Dataset) -> list[str]:
    units = stock.units
    recent = draws.sel(year=stock.catch_years[-RECENT_YEARS:])
    eaten = recent["eaten_share"].mean("year")
    of_deaths = eaten / (1 - draws["S_A"] * (1 - eaten))
    change = 100 * points["MSY_change"]
    findings = [
        f"From {int(recent['year'][0])} to {int(recent['year'][-1])} the predators ate "
        f"{interval(recent['consumption'].mean('year'), ' ' + units.biomass)} a year, and caused "
        f"{interval(100 * of_deaths, '%')} of the adults' natural deaths.",
        f"Under a {stock.options.response} response, MSY would change by "
        f"{interval(change.sel(scenario='no_predators'), '%')} with no predators, and by "
        f"{interval(change.sel(scenario='double_predators'), '%')} with twice as many.",
    ]
    threshold = points["B_collapse_at_F_MSY"].sel(scenario="base").to_numpy()
    collapse = describe(threshold.reshape(-1, 1)).iloc[0]
    if collapse["q95"] > 0:
        median, low, high = map(rounded, collapse[["median", "q5", "q95"]])
        findings.append(
            f"Fished at F_MSY, the stock would collapse from an adult biomass below "
            f"{median} {units.biomass} (90% interval {low} to {high}; 0 means that it recovers "
            "from any level, and infinite that it dies out from any)."
        )
    return findings


def _predator_tables(
    draws: xr.Dataset, biology: Biology, predators: Predators
) -> dict[str, pd.DataFrame]:
    """What one predator wants at each level of adult biomass, and what one was seen to eat."""
    assert isinstance(biology, WithPredators)
    highest = float(draws["adult_biomass"].median(["chain", "draw"]).max())
    biomass = np.linspace(0, 1.1 * highest, 45)
    demands = biology.demands(biomass[:, np.newaxis])
    curves = pd.concat(
        pd.DataFrame({"predator": name, "adult_biomass": biomass}).join(describe(demand.T))
        for name, demand in zip(predators.names, demands, strict=True)
    )
    seen = predators.observed.drop(columns="cv")
    seen["per_predator"] = seen["consumption"] / seen["predator_abundance"]
    filled = {} if predators.filled.empty else {"filled_predators": predators.filled}
    return {"response": curves, "meals": seen} | filled
