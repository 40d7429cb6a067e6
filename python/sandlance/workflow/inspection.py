"""`sandlance inspect`."""

import time
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from sandlance.figures.base import Figure
from sandlance.figures.data import data_figure
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing
from sandlance.workflow.inputs import ConfigLike, Inputs, check_draft, each_trial, read_draft
from sandlance.workflow.saving import common_record, finish, saved_inputs


def inspect(
    config: ConfigLike,
    output: str | PathLike[str] = "inspection",
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    quiet: bool = False,
) -> Run:
    """Read and check a config, its tables and its trials, and fit nothing.

    Prints what was read, unless `quiet`. Saves the cleaned tables in `output`, with a figure of
    each. The arguments are those of `fit`.

    Raises:
        InputError: For any problem that would stop `fit` or `trials`.
    """
    began, said = time.monotonic(), []

    def checked(name: str, inputs: Inputs) -> list[str]:
        """Say what is new in these inputs, even if the model then refuses them."""
        say(name, inputs.describe())
        if inputs.model.problem is None:
            return []
        problem = inputs.problem()
        say(name, [f"Note: {note}" for note in problem.notes])
        return list(problem.warnings)

    def say(name: str, lines: list[str]) -> None:
        new = [line for line in lines if line not in said]
        said.extend(new)
        if new and not quiet:
            print(*[f'In trial "{name}":'] * bool(name), *new, sep="\n", flush=True)

    draft = read_draft(config, data=data, overrides=overrides)
    base = check_draft(draft)
    warnings = checked("", base)
    warnings += [line for found in each_trial(draft, checked) for line in found]
    check_destination(Path(output), "inspect")

    with replacing(Path(output), "inspect") as folder:
        info = common_record(folder, base, "inspect") | {
            "notes": said,
            "findings": [
                "Nothing was refused. The cleaned tables are in inputs/, and drawn in figures/."
            ],
            "warnings": list(dict.fromkeys(warnings)),
        }
        finish(folder, info, data_figures, began)
    return load(output)


def data_figures(run: Run) -> Iterator[Figure]:
    inputs = saved_inputs(run)
    for name, table in inputs.tables.items():
        if figure := data_figure(name, table.frame, inputs.model.tables[name]):
            yield figure
