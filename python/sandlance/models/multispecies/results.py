"""Tables and findings, from one run of each scenario or from one for each posterior draw."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.multispecies.diets import Diets
from sandlance.models.multispecies.process import Ecosystem, Trajectory
from sandlance.results.summary import rounded

#: The trajectories of each scenario, base first. The same position means the same draw.
Runs = Mapping[str, Sequence[Trajectory]]
Results = Mapping[str, pd.DataFrame]
#: A smaller change from the base case is not worth a sentence.
_SLIGHT = 0.002


def result_tables(
    system: Ecosystem, runs: Runs, diets: Diets | None, preference: Floats, share: Floats
) -> dict[str, pd.DataFrame]:
    """`preference` is a central value, and `share` holds draws of the share of natural death."""
    base = runs["base"]
    tables = {
        "consumption": _by_scenario({k: _consumption(system, run) for k, run in runs.items()}),
        "mortality": _by_scenario({k: _mortality(system, run) for k, run in runs.items()}),
        "scenarios": _by_scenario({k: _yearly(system, run, base) for k, run in runs.items()}),
        "natural_death": _natural_death(system, base, share),
        "overlaps": _overlaps(system),
        "overlap_sensitivity": _overlap_sensitivity(system, preference),
    }
    if diets is not None:
        tables["diet_comparison"] = _diet_comparison(diets, base)
    return tables


def predation_share(system: Ecosystem, tonnes: Floats) -> Floats:
    """The predators' share of each fish group's natural deaths, over all assessed years."""
    eaten = system.fish_eaten(tonnes[: system.assessed]).sum(axis=0)
    return eaten / system.natural_deaths().sum(axis=0)


def findings(system: Ecosystem, tables: Results) -> list[str]:
    first, last = system.prey.years[[0, -1]]
    consumption = tables["consumption"].query("scenario == 'base'")
    consumption = consumption[consumption["year"] <= last]
    lines = []
    for predator, own in consumption.groupby("predator", sort=False):
        by_prey = own.groupby("prey")["tonnes"].sum() / len(system.prey.years)
        lines.append(
            f"From {first} to {last}, {predator} ate {rounded(by_prey.sum())} t a year; the "
            f"largest part, {by_prey.max() / by_prey.sum():.0%}, was {by_prey.idxmax()}."
        )
    split, other = tables["natural_death"], tables["overlap_sensitivity"]
    labels = system.groups.labels
    most, least = split["share"].to_numpy().argmax(), split["share"].to_numpy().argmin()
    lines.append(
        f"Predators cause {_percent(split.iloc[most], 'share')} of the natural deaths of "
        f"{labels[most]}, the most of any fish. With its overlaps halved or doubled, and the "
        f"preferences held, that becomes {other['halved'].iloc[most]:.1%} or "
        f"{other['doubled'].iloc[most]:.1%}."
    )
    if most != least:
        lines.append(f"The least is {_percent(split.iloc[least], 'share')}, for {labels[least]}.")
    final = tables["scenarios"][tables["scenarios"]["year"] == system.years[-1]]
    for scenario in list(system.scenarios)[1:]:
        own = final[final["scenario"] == scenario].set_index(["quantity", "species"])
        effects = [
            f"{fish} {quantity} {_percent(own.loc[quantity, fish], 'change', '+')}"
            for fish in system.groups.fish
            for quantity in ("biomass", "yield")
            if abs(own["change"][quantity, fish]) >= _SLIGHT
        ]
        if len(effects) < 2 * len(system.groups.fish):
            effects.append(f"{'other' if effects else 'all'} effects on fish under {_SLIGHT:.1%}")
        lines.append(f"Scenario {scenario}, in {system.years[-1]}: {'; '.join(effects)}.")
    return lines


def flags(system: Ecosystem, tables: Results) -> list[str]:
    """A warning for each fish group of which predators eat more than natural death allows."""
    months = tables["mortality"]
    is_assessed = (months["year"] <= system.prey.years[-1]) & (months["scenario"] == "base")
    lines = []
    for (prey, age), own in months[is_assessed].groupby(["prey", "age"]):
        times = own["eaten"] / (own["eaten"] + own["residual"])
        worst = own.loc[times.idxmax()]
        when = f"month {worst['month']} of {worst['year']}"
        if count := (own["flagged"] >= 0.5).sum():
            lines.append(
                f"In {count} of the assessed months, predators eat more {prey} of age {age} than "
                f"natural death allows: up to {times.max():.2f} times as many, in {when}."
            )
        elif own["flagged"].max() >= 0.05:
            lines.append(
                f"In up to {own['flagged'].max():.0%} of draws, predators eat more {prey} of age "
                f"{age} in a month than natural death allows."
            )
    if lines:
        lines.append(
            "So the predators' needs and the assessments conflict: M or the stock is too low, "
            'or an overlap or preference too high. mortality.csv marks each month under "flagged".'
        )
    elsewhere = months[(months["flagged"] >= 0.5) & ~is_assessed]
    if not lines and len(elsewhere):
        lines.append(
            "Predation exceeds the assessments' M in some months of these scenarios: "
            f'{", ".join(elsewhere["scenario"].unique())}. See "flagged" in mortality.csv.'
        )
    return lines


def _consumption(system: Ecosystem, trajectories: Sequence[Trajectory]) -> pd.DataFrame:
    table = _labels(system, year=system.years, month=range(1, 13), predator=system.predators.names)
    tonnes = _stack(trajectories, "tonnes")
    table["tonnes"] = tonnes.mean(axis=0).ravel()
    table["kcal"] = (1000 * tonnes.mean(axis=0) * system.prey.energy).ravel()
    feeding = np.tile(system.predators.presence > 0, (len(system.years), 1))
    fed = np.repeat(feeding.ravel(), len(system.groups))
    return table[fed].assign(**_interval("tonnes", tonnes.reshape(len(tonnes), -1)[:, fed]))


def _mortality(system: Ecosystem, trajectories: Sequence[Trajectory]) -> pd.DataFrame:
    table = _fish_labels(system, year=system.years, month=range(1, 13))
    table["weight"] = system.weight.ravel()
    for name in ("numbers", "catch", "eaten", "residual"):
        table[name] = _stack(trajectories, name).mean(axis=0).ravel()
    table["survivors"] = table["numbers"] - table[["catch", "eaten", "residual"]].sum(axis=1)
    table["flagged"] = _stack(trajectories, "flagged").mean(axis=0).ravel()
    return table[table["numbers"] > 0]


def _yearly(
    system: Ecosystem, trajectories: Sequence[Trajectory], base: Sequence[Trajectory]
) -> pd.DataFrame:
    """Each year's totals, and their change from the base case, taken draw by draw."""
    fish = system.groups.fish
    of_species = np.array([system.groups.of(name)[: system.groups.n_fish] for name in fish]).T

    def totals(found: Sequence[Trajectory]) -> Floats:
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
    values, reference = totals(trajectories), totals(base)
    change = np.divide(
        values - reference, reference, out=np.zeros_like(values), where=reference > 0
    )
    return table.assign(**_spread("value", values), **_spread("change", change))


def _natural_death(system: Ecosystem, base: Sequence[Trajectory], share: Floats) -> pd.DataFrame:
    """Millions a year, over the assessed years."""
    deaths = system.natural_deaths().sum(axis=0) / len(system.prey.years)
    eaten = deaths * np.median(share, axis=0)
    flagged = _stack(base, "flagged")[:, : system.assessed].mean(axis=0) >= 0.5
    table = _fish_labels(system).assign(deaths=deaths, eaten=eaten, residual=deaths - eaten)
    return table.assign(**_spread("share", share), flagged_months=flagged.sum(axis=0))


def _overlaps(system: Ecosystem) -> pd.DataFrame:
    table = _labels(system, month=range(1, 13), predator=system.predators.names)
    feeding = np.repeat(system.predators.presence.ravel() > 0, len(system.groups))
    return table.assign(overlap=system.overlap.ravel())[feeding]


def _overlap_sensitivity(system: Ecosystem, preference: Floats) -> pd.DataFrame:
    """The predators' share of natural death under other overlaps."""
    need = system.need(system.whales(system.scenarios["base"]))

    def tonnes(overlap: Floats, preferences: Floats = preference) -> Floats:
        return system.tonnes(need, system.available(overlap) * preferences)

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
    return _fish_labels(system).assign(
        share=predation_share(system, given),
        halved=with_own_overlap_times(0.5),
        doubled=with_own_overlap_times(2),
        even=predation_share(system, tonnes(even)),
        even_same_diets=predation_share(system, tonnes(even, tuned)),
    )


def _diet_comparison(diets: Diets, base: Sequence[Trajectory]) -> pd.DataFrame:
    expected = diets.of_rows(np.array([diets.shares(trajectory.tonnes) for trajectory in base]))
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


def _fish_labels(system: Ecosystem, **axes: Any) -> pd.DataFrame:
    """`_labels` without the constant stocks."""
    return _labels(system, **axes).dropna(subset="age")


def _stack(trajectories: Sequence[Trajectory], name: str) -> Floats:
    return np.array([getattr(trajectory, name) for trajectory in trajectories])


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


def _percent(row: Any, name: str, sign: str = "") -> str:
    """With its 90% interval, if it has one that is wide enough to show."""
    value, low, high = (
        f"{row.get(name + end, row[name]):{sign}.1%}" for end in ("", "_q5", "_q95")
    )
    return value if low == high else f"{value} ({low} to {high})"
