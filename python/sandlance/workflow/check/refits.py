"""The inputs of the fits that checks make: peels, and data simulated from the fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sandlance.config.files import merge
from sandlance.errors import InputError
from sandlance.keys import IgnoredKey, validate
from sandlance.models.checks import Checks, index_rows
from sandlance.results.posterior import with_errors
from sandlance.results.run import Run
from sandlance.workflow.inputs import Draft, Inputs, check_draft, read_draft


def reopen(run: Run, changes: dict[str, Any]) -> Inputs:
    """A run's inputs as the user gave them, with `changes` at dotted keys.

    A run writes its default priors out. They scale with the data, so a refit must find its own.
    """
    draft = read_draft(run.path / "inputs" / "config.toml", overrides=changes)
    given = {
        name: prior
        for name, prior in draft.content.get("priors", {}).items()
        if not run.info.get("priors", {}).get(name, {}).get("default")
    }
    return check_draft(replace(draft, content=draft.content | {"priors": given}), trusted=True)


def peeled(inputs: Inputs, checks: Checks, year: int) -> Inputs:
    """The inputs as they would have been in `year`. Raises an InputError if they make no model.

    Where some indices are a year ahead of the catches, so they are in the peel.
    """
    indices = index_rows(inputs.tables, checks.index_table)
    ahead = (indices["year"] == year) & indices["series"].isin(checks.series_ahead)
    tables = {}
    for name, table in inputs.tables.items():
        years = table.frame["year"]
        if name == checks.index_table:
            kept = (years <= year - int(ahead.any())) | ahead
        else:
            kept = years <= year - int(ahead.any() and years.max() < indices["year"].max())
        early = replace(table.where(kept), notes=[])
        if len(early.frame):
            far_years = tuple(each for each in table.far_years if each <= year)
            tables[name] = replace(early, origin=f"{name}.csv", far_years=far_years)
        elif inputs.model.tables[name].required:
            raise InputError(f"{name}.csv has no rows by then.")
    content = _content(inputs)
    if "options" in inputs.model.schema.model_fields:
        content.setdefault("options", {})
    content["data"] = {name: table.saved_as(f"{name}.csv") for name, table in tables.items()}
    checks.end_in(content, year, tables)
    assert inputs.model.problem is not None
    while True:
        config = validate(inputs.model.schema, content)
        try:
            inputs.model.problem(config, tables)
        except IgnoredKey as error:
            # What only the later data needed, such as a prior on a fishery that had not begun.
            section, _, name = error.problems[0][0].partition(".")
            if name not in content.get(section, {}):
                raise
            del content[section][name]
        else:
            return Inputs(config, tables, f"The peel to {year}", inputs.model)


def simulated(
    inputs: Inputs, checks: Checks, posterior: xr.DataTree, seed: int, number: int
) -> tuple[Inputs, xr.Dataset]:
    """Data set `number` of a self-test, and the posterior draw that is its truth.

    The draw gives the parameters and the stock's whole history, so the real catches still fit it.
    Each observation is made again, with that draw's error.
    """
    rng = np.random.default_rng([seed, 4, number])
    draws = posterior["posterior"].to_dataset()
    at = {axis: [int(rng.integers(draws.sizes[axis]))] for axis in ("chain", "draw")}
    fitted = posterior["fitted"].to_dataset().isel(at).squeeze(list(at)).astype(float)
    drawn = posterior["observed_data"].to_dataset().to_dataframe()
    values = with_errors(fitted["median"].to_numpy(), fitted["log_sd"].to_numpy(), drawn, rng)
    drawn = drawn.assign(value=values).dropna()
    truth = draws.isel(at)
    frames = checks.replicate(inputs.tables, drawn, truth.squeeze(list(at)), rng)
    content = merge(_content(inputs), {"about": {"simulated": True}})
    content["data"] = {
        name: {"file": frames.get(name, table.frame), "far_years": list(table.far_years)}
        for name, table in inputs.tables.items()
    }
    return check_draft(Draft(content, f"Self-test {number}", Path()), trusted=True), truth


def _content(inputs: Inputs) -> dict[str, Any]:
    return inputs.config.model_dump(exclude_unset=True, exclude_none=True, by_alias=True)
