"""Opening a saved run."""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import BaseModel, ValidationError

from sandlance.errors import InputError, suggest
from sandlance.results.folders import put_back
from sandlance.results.notebook import as_html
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
        marks += [self.info["method"]] if "method" in self.info else []
        marks += ["NOT CONVERGED"] if self.converged is False else []
        marks += ["simulated data"] if self.info["simulated"] else []
        return f"<Run {self.path}: {', '.join(marks)}>"

    def _repr_html_(self) -> str:
        summary = with_medians(self.summary) if "summary.csv" in self.info["files"] else None
        return as_html(repr(self)[1:-1], self.info, summary)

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
        if "posterior.nc" not in self.info["files"]:
            raise InputError(f"{self.path}: this run has no posterior. Use `sandlance fit`.")
        path = self._intact("posterior.nc")
        try:
            with xr.open_datatree(path, engine="h5netcdf") as tree:
                return tree.load()
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise _damaged(path, f"{type(error).__name__}: {error}") from None

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV file of the run by its name, such as "fits" or "inputs/catch"."""
        known = [file.removesuffix(".csv") for file in self.info["files"] if file.endswith(".csv")]
        if name not in known:
            raise InputError(f'{self.path}: this run has no table "{name}". {suggest(name, known)}')
        path = self._intact(f"{name}.csv")
        try:
            return read_saved_csv(path)
        except (OSError, ValueError) as error:
            raise _damaged(path, f"{type(error).__name__}: {error}") from None

    def figure(self, name: str) -> Any:
        """A figure of the run as a plotnine plot, to restyle, show or save."""
        return resolve_name("sandlance.workflow.drawing:plot_of")(self, name)

    def _intact(self, file: str) -> Path:
        """A file's path, if it is as it was saved. A CSV file cut short would still parse."""
        path = self.path / file
        try:
            found = checksum(path)
        except OSError as error:
            raise _damaged(path, str(error.strerror).lower()) from None
        if self.info.get("checksums", {}).get(file, found) != found:
            now = load(self.path).info  # a later command may have written the file again
            if not is_same_run(now, self.info):
                raise InputError(f"{self.path}: another run has taken its place. Load it again.")
            if now.get("checksums", {}).get(file, found) != found:
                raise _damaged(path, "it was cut short or edited after it was saved")
        return path


def load(run: str | PathLike[str]) -> Run:
    """Open the folder that a sandlance command wrote."""
    path = Path(run)
    put_back(path.resolve())
    if not (path / "run.json").is_file():
        reason = "there is no such folder" if not path.exists() else "it has no run.json"
        raise InputError(f"{path}: not a run, for {reason}. Name a folder that -o was given.")
    try:
        info = json.loads((path / "run.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise _damaged(path / "run.json", f"{type(error).__name__}: {error}") from None
    version = info.get("format") if isinstance(info, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path / "run.json", "it states no format")
    if version > FORMAT:
        raise InputError(
            f"{path}: saved in format {version} by a newer sandlance, and this one reads up to "
            f"format {FORMAT}. Upgrade sandlance."
        )
    try:
        _Record.model_validate(info)
    except ValidationError as error:
        keys = ", ".join(sorted({str(found["loc"][0]) for found in error.errors()}))
        raise _damaged(path / "run.json", f"missing or wrong: {keys}") from None
    return Run(path, info)


class _Record(BaseModel, strict=True):
    """What run.json must hold for a run to open."""

    kind: str
    model: str
    simulated: bool
    files: list[str]
    checksums: dict[str, str] = {}
    converged: bool | None = None


def with_medians(table: pd.DataFrame) -> pd.DataFrame:
    """A table of estimates in which a best fit stands where a posterior's median would."""
    return table.rename(columns={"best_fit": "median"})


def checksum(path: Path) -> str:
    """SHA-256. A CSV file's line endings do not count, since git changes them on Windows."""
    with path.open("rb") as file:
        if path.suffix == ".csv":
            return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_same_run(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two records are of one run, whatever later commands have added to it."""
    return all(one.get(key) == other.get(key) for key in ("created", "total_seconds", "hashes"))


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(
        f"{path}: damaged, or not written by sandlance ({reason}). Restore it from a copy, or "
        "repeat the run into another folder."
    )
