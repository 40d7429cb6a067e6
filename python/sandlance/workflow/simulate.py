"""`sandlance simulate`."""

import time
from collections.abc import Iterator, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sandlance.figures.base import Figure
from sandlance.keys import bad_key
from sandlance.models.base import Simulation
from sandlance.models.checks import forget_series
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing
from sandlance.results.summary import by_quantity
from sandlance.tables.writing import write_csv
from sandlance.workflow.inputs import (
    ConfigLike,
    Inputs,
    check_draft,
    naming,
    read_draft,
    resolved_config,
    write_inputs,
)
from sandlance.workflow.saving import common_record, finish, saved_inputs


def simulate(
    config: ConfigLike,
    output: str | PathLike[str],
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Run:
    """Run a model forward from the config's [parameters], and save the results.

    For a model that can be fitted, the config's tables give the sampling design. The folder then
    holds new tables of that design, and a config.toml that fits them.

    The arguments are those of `fit`.
    """
    began = time.monotonic()
    inputs = check_draft(read_draft(config, data=data, overrides=overrides, seed=seed))
    check_destination(Path(output), "simulate")
    result = run_forward(inputs)
    with replacing(Path(output), "simulate") as folder:
        save_simulation(folder, inputs, result, began)
    return load(output)


def run_forward(inputs: Inputs) -> Simulation:
    with naming(inputs.origin):
        if inputs.model.simulate is None:
            raise bad_key(
                "model", f"{inputs.config.model} has no forward run. Use `sandlance fit`."
            )
        rng = np.random.default_rng(inputs.config.sampler.seed)
        return inputs.model.simulate(inputs.config, inputs.tables, rng)


def save_simulation(folder: Path, inputs: Inputs, result: Simulation, began: float) -> None:
    tables = dict(result.tables)
    if result.true_trajectories is not None:
        true = pd.Series(result.true_parameters).rename_axis("parameter")
        tables["true_parameters"] = true.reset_index(name="value")
        tables["true_trajectories"] = by_quantity(result.true_trajectories)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    if result.observations:
        frames = {name: table.frame for name, table in inputs.tables.items()}
        about = {
            "title": "Simulated data",
            "source": f"Simulated by sandlance with seed {inputs.config.sampler.seed}.",
            "simulated": True,
        }
        config: dict[str, Any] = resolved_config(inputs) | {"about": about}
        if "indices" in result.observations:  # a series that was dropped may not have been drawn
            forget_series(config.get("options", {}), "drop", result.observations["indices"])
        write_inputs(folder, config, frames | result.observations)
    info = common_record(folder, inputs, "simulate") | {
        "simulated": bool(result.observations) or inputs.config.about.simulated,
        "engines": inputs.model.engines("simulation"),
        "headline": result.headline,
        "display": result.display,
        "findings": result.findings,
        "warnings": result.warnings,
        "notes": [*inputs.notes, *result.notes],
    }
    finish(folder, info, partial(simulation_figures, result=result), began)


def simulation_figures(run: Run, result: Simulation | None = None) -> Iterator[Figure]:
    """A saved simulation is run again, and its seed makes it the same."""
    from sandlance.figures.truth import truth_figure  # slow to import

    result = result or run_forward(saved_inputs(run))
    if result.panels:
        yield truth_figure(run.table("true_trajectories"), result.panels)
    yield from result.figures(run)
