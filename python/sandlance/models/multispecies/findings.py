"""The results in sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sandlance.models.multispecies.process import Ecosystem
from sandlance.results.summary import rounded

Results = Mapping[str, pd.DataFrame]
#: A smaller change from the base case is not worth a sentence.
_SLIGHT = 0.002


def findings(system: Ecosystem, tables: Results) -> list[str]:
    first, last = system.prey.years[[0, -1]]
    meals = tables["consumption"].query("scenario == 'base'")
    meals = meals[meals["year"] <= last]
    lines = []
    for predator, own in meals.groupby("predator", sort=False):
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
    for scenario in list(system.plans)[1:]:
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
    assessed = months["year"] <= system.prey.years[-1]
    lines = []
    for (prey, age), own in months[assessed & (months["scenario"] == "base")].groupby(
        ["prey", "age"]
    ):
        worst = own.loc[(own["eaten"] / (own["eaten"] + own["residual"])).idxmax()]
        when = f"month {worst['month']} of {worst['year']}"
        if count := (own["flagged"] >= 0.5).sum():
            times = worst["eaten"] / (worst["eaten"] + worst["residual"])
            lines.append(
                f"In {count} of the assessed months, predators eat more {prey} of age {age} than "
                f"natural death allows: up to {times:.2f} times as many, in {when}."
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
    elsewhere = months[(months["flagged"] >= 0.5) & ~(assessed & (months["scenario"] == "base"))]
    if not lines and len(elsewhere):
        lines.append(
            "Predation exceeds the assessments' M in some months of these scenarios: "
            f'{", ".join(elsewhere["scenario"].unique())}. See "flagged" in mortality.csv.'
        )
    return lines


def _percent(row: Any, name: str, sign: str = "") -> str:
    """With its 90% interval, if it has one that is wide enough to show."""
    value, low, high = (
        f"{row.get(name + end, row[name]):{sign}.1%}" for end in ("", "_q5", "_q95")
    )
    return value if low == high else f"{value} ({low} to {high})"
