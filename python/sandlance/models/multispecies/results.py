"""Tables of results, from one run of each scenario or from one for each posterior draw."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.multispecies.diets import Diets
from sandlance.models.multispecies.process import Ecosystem, Outcome

#: The outcomes of each scenario, base first. The same position means the same draw.
Runs = Mapping[str, Sequence[Outcome]]


def result_tables(
    system: Ecosystem, runs: Runs, diets: Diets | None, preference: Floats, share: Floats
) -> dict[str, pd.DataFrame]:
    """`preference` is a central value, and `share` holds draws of the share of natural death."""
    tables = {
        "consumption": _by_scenario(
            {name: _consumption(system, run) for name, run in runs.items()}
        ),
        "mortality": _by_scenario({name: _mortality(system, run) for name, run in runs.items()}),
        "scenarios": _by_scenario(
            {name: _yearly(system, run, runs["base"]) for name, run in runs.items()}
        ),
        "natural_death": _natural_death(system, runs["base"], share),
        "overlaps": _overlaps(system),
        "overlap_sensitivity": _overlap_sensitivity(system, preference),
    }
    if diets is not None:
        tables["diet_comparison"] = _diet_comparison(diets, runs["base"])
    return tables


def predation_share(system: Ecosystem, tonnes: Floats) -> Floats:
    """The predators' share of each fish group's natural deaths, over all assessed years."""
    eaten = system.fish_eaten(tonnes[: system.assessed]).sum(axis=0)
    return eaten / system.natural_deaths().sum(axis=0)


def _consumption(system: Ecosystem, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    table = _labels(system, year=system.years, month=range(1, 13), predator=system.predators.names)
    tonnes = _stack(outcomes, "tonnes")
    table["tonnes"] = tonnes.mean(axis=0).ravel()
    table["kcal"] = (1000 * tonnes.mean(axis=0) * system.prey.energy).ravel()
    feeding = np.tile(system.predators.presence > 0, (len(system.years), 1))
    keep = np.repeat(feeding.ravel(), len(system.groups))
    return table[keep].assign(**_interval("tonnes", tonnes.reshape(len(tonnes), -1)[:, keep]))


def _mortality(system: Ecosystem, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    table = _labels(system, year=system.years, month=range(1, 13)).dropna(subset="age")
    table["weight"] = system.weight.ravel()
    for name in ("numbers", "catch", "eaten", "residual"):
        table[name] = _stack(outcomes, name).mean(axis=0).ravel()
    table["survivors"] = table["numbers"] - table[["catch", "eaten", "residual"]].sum(axis=1)
    table["flagged"] = _stack(outcomes, "flagged").mean(axis=0).ravel()
    return table[table["numbers"] > 0]


def _yearly(
    system: Ecosystem, outcomes: Sequence[Outcome], base: Sequence[Outcome]
) -> pd.DataFrame:
    """Each year's totals, and their change from the base case, taken draw by draw."""
    fish = system.groups.fish
    of_species = np.array([system.groups.of(name)[: system.groups.n_fish] for name in fish]).T

    def totals(found: Sequence[Outcome]) -> Floats:
        def tonnes(name: str) -> Floats:
            monthly = (_stack(found, name) * system.weight) @ of_species
            return monthly.reshape(len(found), -1, 12, len(fish)).sum(axis=2)

        parts = [
            _stack(found, "whales")[:, ::12],
            tonnes("numbers") / 12,
            tonnes("catch"),
            tonnes("eaten"),
        ]
        return np.concatenate(parts, axis=2).transpose(0, 2, 1)

    columns = [
        *product(["abundance"], system.predators.names),
        *product(["biomass", "yield", "eaten"], fish),
    ]
    table = pd.DataFrame(
        [(*column, year) for column in columns for year in system.years],
        columns=["quantity", "species", "year"],
    )
    values, reference = totals(outcomes), totals(base)
    change = np.divide(
        values - reference, reference, out=np.zeros_like(values), where=reference > 0
    )
    return table.assign(**_spread("value", values), **_spread("change", change))


def _natural_death(system: Ecosystem, base: Sequence[Outcome], share: Floats) -> pd.DataFrame:
    """Millions a year, over the assessed years."""
    deaths = system.natural_deaths().sum(axis=0) / len(system.prey.years)
    eaten = deaths * np.median(share, axis=0)
    flagged = _stack(base, "flagged")[:, : system.assessed].mean(axis=0) >= 0.5
    return (
        _labels(system)
        .dropna(subset="age")
        .assign(deaths=deaths, eaten=eaten, residual=deaths - eaten, **_spread("share", share))
        .assign(flagged_months=flagged.sum(axis=0))
    )


def _overlaps(system: Ecosystem) -> pd.DataFrame:
    table = _labels(system, month=range(1, 13), predator=system.predators.names)
    feeding = np.repeat(system.predators.presence.ravel() > 0, len(system.groups))
    return table.assign(overlap=system.overlap.ravel())[feeding]


def _overlap_sensitivity(system: Ecosystem, preference: Floats) -> pd.DataFrame:
    """The predators' share of natural death under other overlaps."""
    need = system.need(system.whales(system.plans["base"]))

    def tonnes(overlap: Floats, liking: Floats = preference) -> Floats:
        return system.tonnes(need, system.available(overlap) * liking)

    def with_own_overlap_times(factor: float) -> list[float]:
        scales = 1 + (factor - 1) * np.eye(len(system.groups))
        return [
            predation_share(system, tonnes(np.minimum(system.overlap * scales[g], 1)))[g]
            for g in range(system.groups.n_fish)
        ]

    given, even = tonnes(system.overlap), np.ones_like(system.overlap)
    # Iterative proportional fitting: preferences that give the same diets under even overlaps.
    wanted, tuned = given.sum(axis=0), preference
    for _ in range(200):
        found = tonnes(even, tuned).sum(axis=0)
        if np.allclose(found, wanted, rtol=1e-4):
            break
        tuned = tuned * np.divide(wanted, found, out=np.zeros_like(found), where=found > 0)
    return (
        _labels(system)
        .dropna(subset="age")
        .assign(
            share=predation_share(system, given),
            halved=with_own_overlap_times(0.5),
            doubled=with_own_overlap_times(2),
            even=predation_share(system, tonnes(even)),
            even_same_diets=predation_share(system, tonnes(even, tuned)),
        )
    )


def _diet_comparison(diets: Diets, base: Sequence[Outcome]) -> pd.DataFrame:
    expected = diets.of_rows(np.array([diets.shares(outcome.tonnes) for outcome in base]))
    table = diets.frame[["predator", "year", "month", "prey", "age", "stomachs", "share"]]
    table = table.astype({"year": "Int64", "month": "Int64"}).rename(columns={"share": "observed"})
    names = np.array(diets.labels)[diets.frame["prey_class"]]
    return table.assign(prey_class=names, **_spread("expected", expected))


def _labels(system: Ecosystem, **axes: Any) -> pd.DataFrame:
    """Every combination of the axes and the prey groups, with the last changing fastest."""
    groups = system.groups
    index = pd.MultiIndex.from_product([*axes.values(), range(len(groups))], names=[*axes, "group"])
    table = index.to_frame(index=False)
    group = table.pop("group")
    return table.assign(
        prey=np.array(groups.prey)[group], age=pd.Series(groups.age[group]).astype("Int64")
    )


def _stack(outcomes: Sequence[Outcome], name: str) -> Floats:
    return np.array([getattr(outcome, name) for outcome in outcomes])


def _spread(name: str, draws: Floats) -> dict[str, Floats]:
    return {name: np.median(draws, axis=0).ravel(), **_interval(name, draws)}


def _interval(name: str, draws: Floats) -> dict[str, Floats]:
    """Columns for a 90% interval. A single run has none."""
    if len(draws) == 1:
        return {}
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    return {f"{name}_q5": low.ravel(), f"{name}_q95": high.ravel()}


def _by_scenario(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)
