"""A forward run from given preferences."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.errors import InputError
from sandlance.keys import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.multispecies.config import MultispeciesConfig
from sandlance.models.multispecies.diets import Diets, draw_shares, read_diets
from sandlance.models.multispecies.process import MAX_SHARE_EATEN, Ecosystem, Trajectory
from sandlance.models.multispecies.results import findings, flags, predation_share, result_tables
from sandlance.results.summary import describe

_SPREAD = "The summary's spread is that of the assessed years. A forward run has no uncertainty."


def simulate(config: MultispeciesConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    system = Ecosystem(config, tables)
    diets = read_diets(tables["diets"], system) if "diets" in tables else None
    concentration = config.parameters.concentration
    if concentration is not None and diets is None:
        raise bad_key(
            "parameters.concentration",
            "would be ignored: with no data.diets there are no samples to simulate. Remove it.",
        )
    if "preferences" not in tables:
        raise bad_key(
            "data.preferences", "is missing. Add it, or estimate them with `sandlance fit`."
        )
    preference = system.table_preferences()
    for p in np.flatnonzero(np.isnan(preference[:, 0])):
        raise tables["preferences"].error(
            f"{system.predators.names[p]} has no row. Add its preferences."
        )
    system.check_food(preference)

    runs = {name: [system.run(scenario, preference)] for name, scenario in system.scenarios.items()}
    for name, (trajectory,) in runs.items():
        _refuse_overeating(system, name, trajectory)
    base = runs["base"][0]
    results = result_tables(
        system, runs, diets, preference, predation_share(system, base.tonnes)[None]
    )
    results["summary"], headline = _summary(system, base)
    observations = {}
    if diets is not None and concentration is not None:
        observations["diets"] = _new_diets(diets, base.tonnes, concentration, rng)
    from sandlance.models.multispecies.figures import figures  # slow to import

    return Simulation(
        tables=results,
        observations=observations,
        headline=headline,
        figures=figures,
        findings=[_SPREAD, *findings(system, results)],
        warnings=flags(system, results),
        notes=system.notes,
    )


def _refuse_overeating(system: Ecosystem, scenario: str, trajectory: Trajectory) -> None:
    for month, g in system.overeaten(trajectory):
        raise InputError(
            f"{system.tables['preferences'].origin}: in {system.when(month)} ({scenario}), "
            f"predators would eat more than {MAX_SHARE_EATEN:.0%} of all "
            f"{system.groups.labels[g]}. Lower their preference or overlap, or check the units: "
            "recruits are in millions, fish weights in grams and constant stocks in tonnes."
        )


def _summary(system: Ecosystem, base: Trajectory) -> tuple[pd.DataFrame, dict[str, str]]:
    """A forward run has no uncertainty, so the spread here is that of the assessed years."""

    def by_year(monthly: Floats) -> Floats:
        return monthly[: system.assessed].reshape(len(system.prey.years), 12, -1).sum(axis=1)

    deaths = by_year(system.natural_deaths())
    share = np.divide(
        by_year(base.eaten), deaths, out=np.full_like(deaths, np.nan), where=deaths > 0
    )
    headline = {
        f"predation_share[{label}]": f"Yearly share of natural death, {label}"
        for label in system.groups.labels[: system.groups.n_fish]
    } | {
        f"consumption[{name}]": f"Yearly consumption by {name} (t)"
        for name in system.predators.names
    }
    summary = describe(np.hstack([share, by_year(base.tonnes.sum(axis=2))]))
    summary.insert(0, "parameter", list(headline))
    return summary, headline


def _new_diets(
    diets: Diets, tonnes: Floats, concentration: float, rng: np.random.Generator
) -> pd.DataFrame:
    """New samples of the table's design, each with a row for every class of its predator."""
    classes = diets.frame.groupby("prey_class")[["predator", "prey", "age"]].first()
    parts = []
    samples: Iterable[Any] = diets.samples.itertuples()
    for expected, sample in zip(diets.shares(tonnes), samples, strict=True):
        if expected.sum() < 1 - 1e-9:
            raise diets.table.error(
                f"{sample.predator} eats prey that none of its rows names, so its shares cannot "
                "sum to one. Add a row for each prey that it has a preference for."
            )
        shares = draw_shares(expected, sample.stomachs, concentration, rng)
        part = classes.assign(
            year=sample.year, month=sample.month, share=shares, stomachs=sample.stomachs
        )
        parts.append(part[part["predator"] == sample.predator])
    table = pd.concat(parts, ignore_index=True).astype({"year": "Int64", "month": "Int64"})
    return table[list(diets.table.frame.columns)]
