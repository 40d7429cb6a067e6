"""From the Stan program's variables to named quantities, tables and warnings.

A best fit or a forward run passes through here as one chain of one draw.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.age_length.config import SEASONS
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.priors import axes
from sandlance.models.status import Status
from sandlance.results.posterior import labelled
from sandlance.results.summary import elements, quantile_table, rounded

#: The quantities of trajectories.csv. Each is the variable of that name.
TRAJECTORIES = (
    "abundance",
    "abundance_inside",
    "abundance_outside",
    "calves",
    "mature",
    "harvestable",
    "whaling_mortality",
)
#: Makes a table of a (chain, draw, ...) array, with a row for each element.
Summariser = Callable[[xr.DataArray], pd.DataFrame]


def named_draws(
    design: Design, parameters: Iterable[str], variables: Mapping[str, Floats]
) -> dict[str, xr.DataArray]:
    """Give names and coordinates to Stan's (chain, draw, ...) arrays."""
    vectors = axes(design)
    draws = {name: labelled(variables[name], **vectors.get(name, {})) for name in parameters}
    draws |= {name: labelled(variables[name]) for name in "BAz"}
    yearly = {
        **variables,
        "abundance_outside": variables["abundance"] - variables["abundance_inside"],
        "whaling_mortality": design.yearly_catch / variables["harvestable"],
    }
    draws |= {name: labelled(yearly[name], year=design.years) for name in TRAJECTORIES}
    curves = np.stack([variables["length_in_stock"], variables["length_in_catch"]], axis=2)
    shortfall = variables["shortfall"].reshape(*curves.shape[:2], -1, 2).max(axis=-1)
    lengths = design.grid.midpoints
    if periods := design.periods("age"):
        by_age = variables["age_selectivity"]
        draws["age_selectivity"] = labelled(
            by_age, age_period=periods, selected_age=np.arange(by_age.shape[-1])
        )
    return draws | {
        "mean_length": labelled(curves, whales=["stock", "catch"], age=design.curve_ages),
        "selectivity": labelled(
            variables["selectivity"], period=design.curve_order, length=lengths
        ).sortby("period"),
        "share": labelled(variables["shares"].astype(np.float32), cell=design.cells.index),
        "catch_shortfall": labelled(shortfall, year=design.years),
        "largest_mean_jump": labelled(variables["mean_jump"][..., 0]),
    }


def single_draw(
    design: Design, parameters: Iterable[str], variables: Mapping[str, Floats]
) -> xr.Dataset:
    """`named_draws` for the variables at one point."""
    widened = {name: np.asarray(value)[np.newaxis, np.newaxis] for name, value in variables.items()}
    return xr.Dataset(named_draws(design, parameters, widened))


def status(draws: xr.Dataset) -> dict[str, Status]:
    inside = "abundance_inside"
    return {
        "depletion": Status("Stock in {year}, as a share of K", draws["abundance"] / draws["K"]),
        "N_inside": Status("Whales inside the fished area in {year}", draws[inside], inside),
    }


def main_results(draws: xr.Dataset) -> xr.Dataset:
    """The stock in the last year, and its MSY."""
    last = {name: each.draws for name, each in status(draws).items()}
    return xr.Dataset(last | {"MSY": draws["MSYR"] * draws["MSYL"] * draws["K"]})


def headline(design: Design, draws: xr.Dataset) -> dict[str, str]:
    best = " in the best prey year" if design.options.migration == "prey" else ""
    return {
        "K": "Carrying capacity K (whales aged 1+)",
        **{name: each.label for name, each in status(draws).items()},
        "MSY": "MSY (whales a year)",
        "m": f"Share that moves in each spring{best}",
        "L_inf": "Length at which growth stops, L_inf",
        "k": "Growth rate k (a year)",
    }


def headline_rows(design: Design, draw: xr.Dataset) -> list[list[str]]:
    """The headline of a single draw, for the terminal."""
    values = draw.assign(main_results(draw).data_vars)
    return [[label, rounded(values[k].item())] for k, label in headline(design, draw).items()]


def curve_tables(
    design: Design, draws: xr.Dataset, summarise: Summariser = quantile_table
) -> dict[str, pd.DataFrame]:
    """compositions.csv, growth.csv, selectivity.csv and any age_selectivity.csv."""
    cells = design.cells
    observed = cells.drop(columns="sample").assign(
        season=np.array(SEASONS)[cells["season"]],
        observed=cells["count"] / cells.groupby("sample")["count"].transform("sum"),
    )
    tables = {
        "compositions": observed.join(summarise(draws["share"]).drop(columns="cell")),
        "growth": summarise(draws["mean_length"]),
        "selectivity": summarise(draws["selectivity"]),
    }
    if "age_selectivity" in draws:
        names = {"age_period": "period", "selected_age": "age"}
        tables["age_selectivity"] = summarise(draws["age_selectivity"]).rename(columns=names)
    return tables


def point_tables(
    design: Design, draw: xr.Dataset, parameters: list[str], column: str
) -> dict[str, pd.DataFrame]:
    """The tables of a single draw, with `column` where a posterior has quantiles."""

    def summarise(variable: xr.DataArray) -> pd.DataFrame:
        return variable.isel(chain=0, draw=0, drop=True).to_dataframe(column).reset_index()

    listed = elements(draw[parameters].assign(main_results(draw).data_vars))
    yearly = draw[list(TRAJECTORIES)].assign(depletion=status(draw)["depletion"].by_year)
    return curve_tables(design, draw, summarise) | {
        "summary": pd.DataFrame([(k, v.item()) for k, v in listed], columns=["parameter", column]),
        "trajectories": summarise(
            yearly.to_dataarray("quantity").transpose("chain", "draw", ...)
        ).dropna(),
    }


def strains(design: Design, draws: xr.Dataset) -> list[str]:
    """Warnings for each limit of the mechanics that more than 1 draw in 100 has met."""
    found = []
    short = (draws["catch_shortfall"] > 0.01).mean(["chain", "draw"]) > 0.01
    if short.any():
        found.append(
            "The fished area holds too few whales for the catch of "
            f"{', '.join(map(str, design.years[short.to_numpy()]))}: a step takes at most 95% of a "
            "length group. Check those catches, their seasons and the prey index."
        )
    if (draws["largest_mean_jump"] > 0.99 * design.grid.max_jump).mean() > 0.01:
        found.append(
            f"The smallest whales would grow more than {design.grid.max_jump} length groups in a "
            "step, and were held to that. Raise options.max_jump."
        )
    if (draws["L_inf"] > design.grid.midpoints[-1]).mean() > 0.01:
        found.append("L_inf reaches the last length group. Raise options.max_length.")
    return found
