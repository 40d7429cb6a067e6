"""A saved fit as a comparison reads it, with whatever the run lacks worked out in memory."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike

import numpy as np
import pandas as pd

from sandlance.config.advice import Advice
from sandlance.errors import InputError
from sandlance.results.run import Run
from sandlance.results.summary import trajectory_table
from sandlance.workflow.advise.command import advice_on, catch_error
from sandlance.workflow.check.refits import reopen
from sandlance.workflow.inputs import Inputs
from sandlance.workflow.saved_fit import open_draws, open_fit, settings_of
from sandlance.workflow.saving import PRIOR_ONLY, status_records


@dataclass(frozen=True)
class Advised:
    """The advice under the scenario `base`."""

    row: pd.Series  #: Of advice.csv.
    unit: str
    stock: str
    is_saved: bool
    error: float  #: The Monte Carlo standard error of the catch.


class Assessment:
    """One of the two runs that are compared, or a step of the bridge between them."""

    def __init__(self, run: Run) -> None:
        self.run = run if "status" in run.info or "method" in run.info else _WithStatus(run)
        self._given = run.info.get("advice", {}).get("changes", {})

    @classmethod
    def open(cls, run: Run | str | PathLike[str]) -> "Assessment":
        saved = open_fit(run)
        if saved.info.get("method") == PRIOR_ONLY:
            raise InputError(
                f"{saved.path}: this run has the priors only, and so no estimates to compare. "
                "Fit it without --prior-only."
            )
        _check_inputs(saved)
        return cls(saved)

    @cached_property
    def inputs(self) -> Inputs:
        """As the user gave them, with whatever `advise` was told on its command line."""
        inputs = reopen(self.run, {})
        if not self._given:
            return inputs
        advice = settings_of(inputs, "advice", Advice, self._given)
        return replace(inputs, config=inputs.config.model_copy(update={"advice": advice}))

    @cached_property
    def advice(self) -> Advised | str:
        """The run's own advice, or else what `advise` would give, or else why there is none."""
        run = self.run
        if "posterior.nc" in run.info["files"]:
            run.posterior  # noqa: B018 (damaged draws are an error, not a lack of advice)
        if is_saved := "advice" in run.info:
            tables, record = {"advice": run.table("advice")}, run.info["advice"]
        else:
            try:
                tables, record = advice_on(run, {}, run.info["seed"])
            except InputError as refusal:
                return str(refusal).removeprefix(f"{run.path}: ")
        rows, error = tables["advice"], catch_error(run, self._given)
        del run.posterior  # those of a whole bridge might not fit in memory
        row = rows[rows["advised"] & (rows["scenario"] == "base")].iloc[0]
        return Advised(row, record["unit"], record["stock"], is_saved, error)


class _WithStatus(Run):
    """A run from before runs kept their status by year. That is derived again from its draws."""

    def __init__(self, run: Run) -> None:
        inputs, draws = open_draws(run)
        derived = inputs.problem().derive(draws, np.random.default_rng(run.info["seed"]))
        super().__init__(run.path, run.info | {"status": status_records(derived.status)})
        self._by_year = {x.quantity or name: x.by_year for name, x in derived.status.items()}

    @property
    def trajectories(self) -> pd.DataFrame:
        saved = super().trajectories
        lacking = {k: x for k, x in self._by_year.items() if k not in set(saved["quantity"])}
        return pd.concat([saved, trajectory_table(lacking)]) if lacking else saved


def _check_inputs(run: Run) -> None:
    """Inputs that were edited in place would hide the very changes that are looked for."""
    for name, saved in run.info["hashes"].items():
        if f"inputs/{name}" in run.info["files"]:
            path = run.path / "inputs" / name
            content = path.read_bytes().replace(b"\r\n", b"\n") if path.is_file() else b""
            if hashlib.sha256(content).hexdigest() != saved:
                raise InputError(
                    f"{path}: edited or removed since the fit, so it no longer says what was "
                    "fitted. Restore it, and make your changes in a copy."
                )
