"""The prey, from their tables to monthly arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sandlance.arrays import Floats, Ints
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.models.base import Tables
from sandlance.models.multispecies.config import Fish
from sandlance.models.multispecies.names import Groups, months, rows
from sandlance.tables.spec import Table


@dataclass(frozen=True)
class Prey:
    """Numbers are in millions and rates are monthly. The last axis is the fish group."""

    groups: Groups
    years: Ints  #: The assessed years.
    energy: Floats  #: Kcal a kg, for every group.
    constant: Floats  #: Tonnes of each constant stock.
    weight: Floats  #: Grams, by calendar month.
    M: Floats
    F: Floats  #: By month of the assessed years.
    recruits: Floats  #: Likewise.
    ageing: Floats
    start: Floats  #: Numbers in the first January, before any recruits. NaN where not given.
    table_rows: list[int]  #: Each group's row in the table of prey.
    notes: list[str]


def read_prey(settings: Mapping[str, Fish], tables: Tables) -> Prey:
    table = tables["prey"]
    listed = _listed(table)
    groups = Groups(list(listed["prey"]), listed["age"].to_numpy(dtype=float))
    for name in settings:
        if name not in groups.fish:
            raise bad_key(
                f"fish.{name}", f"no prey with ages has this name. {suggest(name, groups.fish)}"
            )
    n = groups.n_fish
    years, counted = _recruits(tables["recruits"], groups)
    rates = _fishing(tables.get("fishing"), groups, years)
    M = listed["M"].to_numpy(dtype=float, copy=True)[:n]
    F, recruits = np.zeros((2, len(years), 12, n))
    ageing, notes = np.zeros((n, n)), []
    for name in groups.fish:
        fish, ages = settings.get(name, Fish()), np.flatnonzero(groups.of(name))
        season = np.isin(np.arange(1, 13), fish.fishing_months)
        yearly = fish.rates == "yearly"
        M[ages] /= 12 if yearly else 1
        F[:, :, ages] = rates[:, None, ages] * (season / (season.sum() if yearly else 1))[:, None]
        wait = fish.recruit_month - (fish.counted_month or fish.recruit_month)
        joining = counted[name] * fish.expansion * np.exp(-M[ages[0]] * wait)
        recruits[:, fish.recruit_month - 1, ages[0]] = joining
        ageing[ages[:-1], ages[1:]] = 1
        if fish.expansion != 1:
            notes.append(
                f"The stock of {name} is {fish.expansion:g} times the assessed one, and is fished "
                f"at the assessed rates. So its yield is {fish.expansion:g} times the landings."
            )

    expansion = [settings.get(name, Fish()).expansion for name in groups.prey[:n]]
    return Prey(
        groups=groups,
        years=years,
        energy=listed["energy"].to_numpy(dtype=float),
        constant=listed["biomass"].to_numpy(dtype=float)[n:],
        weight=_weights(tables["weights"], groups),
        M=M,
        F=F.reshape(-1, n),
        recruits=recruits.reshape(-1, n),
        ageing=ageing,
        start=listed["numbers"].to_numpy(dtype=float)[:n] * expansion,
        table_rows=list(listed.index),
        notes=notes,
    )


def _listed(table: Table) -> pd.DataFrame:
    """The checked rows of the table of prey, with the fish first."""
    frame = table.frame
    aged = frame["age"].notna()
    if not aged.any():
        raise table.error("no prey has ages. List at least one assessed fish, with a row an age.")
    for row, entry in rows(table):
        ages = frame.loc[frame["prey"] == entry.prey, "age"]
        if not entry.energy > 0:
            raise table.error(
                f"{entry.prey} has no energy value, so no amount of it would feed a predator. "
                "Give its energy in kcal a kg, above zero.",
                row,
            )
        if pd.isna(entry.age):
            if len(ages) > 1:
                raise table.error(
                    f"other rows of {entry.prey} have an age. Give this one too.", row
                )
            if pd.isna(entry.biomass) or pd.notna(entry.M) or pd.notna(entry.numbers):
                raise table.error(
                    f"{entry.prey} has no age, so it is a constant stock. Give its biomass in "
                    "tonnes, and leave M and numbers blank.",
                    row,
                )
        elif pd.isna(entry.M) or pd.notna(entry.biomass):
            raise table.error(
                f"{entry.prey} has ages, so its biomass follows from its recruits. Give M, and "
                "leave biomass blank.",
                row,
            )
        elif entry.age < 0 or (entry.age > ages.min() and entry.age - 1 not in set(ages)):
            raise table.error(
                f"{entry.prey} has the age {entry.age:.0f}. Ages are 0 or more, with no gap.",
                row,
            )
        elif entry.age == ages.min() and pd.notna(entry.numbers):
            raise table.error("the youngest fish come from the recruits. Leave numbers blank.", row)
    return pd.concat([frame[aged], frame[~aged]])


def _recruits(table: Table, groups: Groups) -> tuple[Ints, dict[str, Floats]]:
    """The assessed years, and each species' recruits in them."""
    for row, entry in rows(table):
        if entry.prey not in groups.fish:
            hint = suggest(entry.prey, groups.fish)
            raise table.error(f'"{entry.prey}" is not a prey with ages. {hint}', row)
    years = np.arange(table.frame["year"].min(), table.frame["year"].max() + 1)
    wide = table.frame.pivot(index="year", columns="prey", values="recruits")
    wide = wide.reindex(index=years, columns=groups.fish)
    for name in groups.fish:
        for year in wide.index[wide[name].isna()]:
            raise table.error(
                f"{name} has no recruits in {year}. Every fish needs a row for each year from "
                f"{years[0]} to {years[-1]}."
            )
    return years, {name: wide[name].to_numpy() for name in groups.fish}


def _fishing(table: Table | None, groups: Groups, years: Ints) -> Floats:
    """Rates as given, by year and fish group. An age with no row at all is not fished."""
    rates = np.full((len(years), groups.n_fish), np.nan)
    if table is not None:
        for row, entry in rows(table):
            chosen = groups.select(table, row, entry.prey, entry.age)[: groups.n_fish]
            if entry.year not in years:
                raise table.error(
                    f"the recruits run from {years[0]} to {years[-1]}. Add those of {entry.year}, "
                    "or remove this row.",
                    row,
                )
            rates[entry.year - years[0], chosen] = entry.F
        for year, group in np.argwhere(np.isnan(rates) & np.isfinite(rates).any(axis=0)):
            raise table.error(
                f"{groups.labels[group]} has no F in {years[year]}. Add it, as 0 for no catch."
            )
    return np.nan_to_num(rates)


def _weights(table: Table, groups: Groups) -> Floats:
    """Grams by calendar month and fish group, along straight lines between the given ones."""
    given = np.full((groups.n_fish, 12), np.nan)
    for row, entry in rows(table):
        chosen = groups.select(table, row, entry.prey, entry.age)[: groups.n_fish]
        given[np.ix_(chosen, months(table, row, entry.month))] = entry.weight
    for group in np.flatnonzero(np.isnan(given).all(axis=1)):
        raise table.error(f"{groups.labels[group]} has no weight. Give it for at least one month.")
    for name in groups.fish:
        ages = groups.of(name)[: groups.n_fish]
        weights = given[ages].ravel()
        known = np.flatnonzero(np.isfinite(weights))
        given[ages] = np.interp(np.arange(len(weights)), known, weights[known]).reshape(-1, 12)
    return given.T
