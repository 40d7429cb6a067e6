"""Saving an optimiser's best fit, as a run that cannot be taken for a posterior."""

import time
from pathlib import Path

from sandlance.engines.base import Engine
from sandlance.engines.source import source_hash
from sandlance.models.base import BestFit, Problem
from sandlance.tables.writing import write_csv
from sandlance.workflow.inputs import Inputs
from sandlance.workflow.saving import common_record, finish, fit_figures, status_records


def save_best_fit(
    folder: Path,
    inputs: Inputs,
    problem: Problem,
    found: BestFit,
    engine: Engine,
    notes: list[str],
    began: float,
    *,
    figures: bool = True,
) -> None:
    """Fill an empty folder with a best fit. `began` is when the command did, by time.monotonic."""
    for name, table in found.tables.items():
        write_csv(table, folder / f"{name}.csv")
    info = common_record(folder, inputs, "fit", problem)
    info["hashes"]["stan"] = source_hash(problem.program)
    info["versions"] |= engine.versions()
    info |= {
        "method": "best fit",
        "engine": engine.name,
        "engines": {"optimising": engine.name},
        "converged": not found.shortfalls,
        "shortfalls": found.shortfalls,
        "optimising_seconds": time.monotonic() - began,
        "headline": {},
        "status": status_records(found.status),
        "display": found.display,
        "findings": found.findings,
        "warnings": [*notes, *found.warnings],
        "notes": [*inputs.notes, *problem.notes],
    }
    finish(folder, info, fit_figures if figures else None, began)
