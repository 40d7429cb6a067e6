"""`sandlance msy`."""

import time
from os import PathLike
from pathlib import Path

import pandas as pd

from sandlance.models import MODELS, find_model
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing, write_record
from sandlance.tables.reading import read_table
from sandlance.tables.writing import write_csv


def msy(draws: str | PathLike[str] | pd.DataFrame, output: str | PathLike[str]) -> Run:
    """Work out Okamura and colleagues' MSY scenarios for draws from any source.

    Args:
        draws: A table with a row for each draw, and the columns S_A, theta, r, K_A, w0, w1, alpha
            and rho. With R and N_reference too, it gives all three predator scenarios.
        output: The folder for reference_points.csv, and for by_draw.csv.
    """
    began = time.monotonic()
    source = draws if isinstance(draws, pd.DataFrame) else str(draws)
    spec, scenario_tables = next(model.msy for model in map(find_model, MODELS) if model.msy)
    table = read_table("draws", source, spec, Path())
    check_destination(Path(output), "msy")
    tables, record = scenario_tables(table)
    with replacing(Path(output), "msy") as folder:
        for name, frame in tables.items():
            write_csv(frame, folder / f"{name}.csv")
        (folder / "inputs").mkdir()
        write_csv(table.frame.dropna(axis=1), folder / "inputs" / "draws.csv", exact=True)
        record |= {"kind": "msy", "simulated": False, "notes": table.notes, "figures": {}}
        write_record(folder, record | {"total_seconds": time.monotonic() - began})
    return load(output)
