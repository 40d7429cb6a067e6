"""Opening a saved run."""

import json
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sandlance.errors import InputError, suggest
from sandlance.tables.writing import read_saved_csv

FORMAT = 1


class Run:
    """A folder of results. Open one with `sandlance.load`.

    Attributes:
        path: The folder.
        info: The content of its run.json.
    """

    def __init__(self, path: Path, info: dict[str, Any]) -> None:
        self.path = path
        self.info = info

    def __repr__(self) -> str:
        marks = [self.info["kind"], self.model]
        marks += ["NOT CONVERGED"] if self.converged is False else []
        marks += ["simulated data"] if self.info["simulated"] else []
        return f"<Run {self.path}: {', '.join(marks)}>"

    @property
    def model(self) -> str:
        return self.info["model"]

    @property
    def converged(self) -> bool | None:
        """Whether the sampler converged. None where nothing was sampled."""
        return self.info.get("converged")

    @property
    def summary(self) -> pd.DataFrame:
        return self.table("summary")

    @property
    def trajectories(self) -> pd.DataFrame:
        return self.table("trajectories")

    @property
    def reference_points(self) -> pd.DataFrame:
        return self.table("reference_points")

    @cached_property
    def posterior(self) -> xr.DataTree:
        """posterior.nc, in memory, with ArviZ's groups."""
        path = self.path / "posterior.nc"
        if "posterior.nc" not in self.info["files"]:
            raise InputError(f"{self.path}: this run has no posterior. Use `sandlance fit`.")
        try:
            with xr.open_datatree(path, engine="h5netcdf") as tree:
                return tree.load()
        except (OSError, ValueError, KeyError) as error:
            raise _damaged(path, error) from None

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV file of the run by its name, such as "fits" or "inputs/catch"."""
        known = [file.removesuffix(".csv") for file in self.info["files"] if file.endswith(".csv")]
        if name not in known:
            raise InputError(f'{self.path}: this run has no table "{name}". {suggest(name, known)}')
        try:
            return read_saved_csv(self.path / f"{name}.csv")
        except (OSError, ValueError) as error:
            raise _damaged(self.path / f"{name}.csv", error) from None


def load(run: str | PathLike[str]) -> Run:
    """Open the folder that a sandlance command wrote."""
    path = Path(run)
    if not (path / "run.json").is_file():
        reason = "it has no run.json" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path}: not a run, for {reason}. Name a folder that -o was given.")
    try:
        info = json.loads((path / "run.json").read_text(encoding="utf-8"))
        if info["format"] > FORMAT:
            raise InputError(
                f"{path}: saved in format {info['format']}, and this version reads up to "
                f"{FORMAT}. Upgrade sandlance."
            )
        missing = {"kind", "model", "files", "simulated"} - info.keys()
        if missing:
            raise KeyError(", ".join(sorted(missing)))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path / "run.json", error) from None
    return Run(path, info)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: damaged, or not written by sandlance ({type(error).__name__}: {error}). "
        "Restore it, or repeat the run into another folder."
    )
