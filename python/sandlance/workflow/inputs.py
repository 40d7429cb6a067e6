"""From a config to checked inputs, and from those to the `inputs` folder of a run."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import tomli_w

from sandlance.config.files import expand, merge, read_toml
from sandlance.config.schema import Config
from sandlance.config.trials import apply_trial, trial_sections
from sandlance.errors import InputError, suggest
from sandlance.keys import KeyProblem, bad_key, validate
from sandlance.models import find_model
from sandlance.models.base import Model, Problem
from sandlance.tables import formats
from sandlance.tables.reading import check_together, read_table
from sandlance.tables.spec import Table
from sandlance.tables.writing import write_csv

#: A TOML file, or its content as a dict, whose paths are then relative to the working folder.
ConfigLike = str | PathLike[str] | Mapping[str, Any]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Draft:
    """A config with its overrides applied, not yet checked."""

    content: dict[str, Any]
    origin: str  #: How error messages name it.
    folder: Path  #: What its paths are relative to.


@dataclass(frozen=True)
class Inputs:
    """A checked config and its checked tables. It refers to no file, so it can travel."""

    config: Config
    tables: dict[str, Table]
    origin: str
    model: Model

    @property
    def model_name(self) -> str:
        """What its runs are called, which picks their report."""
        variants = (name for table, name in self.model.variants.items() if table in self.tables)
        return next(variants, self.config.model)

    @property
    def notes(self) -> list[str]:
        return [note for table in self.tables.values() for note in table.notes]

    def describe(self) -> list[str]:
        """A few lines on each table: its series and years, and what was left out."""
        return [line for table in self.tables.values() for line in table.describe()]

    def problem(self) -> Problem:
        with naming(self.origin):
            if self.model.problem is None:
                raise bad_key(
                    "model", f"{self.config.model} has nothing to fit. Use `sandlance simulate`."
                )
            return self.model.problem(self.config, self.tables)


class ConfigError(InputError):
    """Bad values at config keys, with the config named."""


@contextmanager
def naming(origin: str) -> Iterator[None]:
    """Put the config's name in front of each problem with one of its keys."""
    try:
        yield
    except KeyProblem as error:
        lines = (f"{origin}, {key}: {message}" for key, message in error.problems)
        raise ConfigError("\n".join(lines)) from None


def read_draft(
    config: ConfigLike,
    *,
    data: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Draft:
    if isinstance(config, Mapping):
        content, origin, folder = dict(config), "config", Path()
    else:
        content, origin, folder = read_toml(Path(config)), str(config), Path(config).parent
    settings = dict(overrides or {})
    settings |= {} if seed is None else {"sampler.seed": seed}
    for name, table in (data or {}).items():
        is_path = isinstance(table, str | PathLike)
        settings[f"data.{name}"] = str(Path(table).resolve()) if is_path else table
    return Draft(_plain(merge(content, expand(settings))), origin, folder)


def check_draft(draft: Draft, *, trusted: bool = False) -> Inputs:
    """Check the config and read its tables. Its trials, if any, are left aside.

    `trusted` tables are those that sandlance made, and their values are not questioned.
    """
    content = {key: value for key, value in draft.content.items() if key != "trials"}
    with naming(draft.origin):
        model = find_model(content.get("model"))
        config = validate(model.schema, content)
        known = [*model.tables, *model.formats]
        for name in config.data:
            if name not in known:
                hint = formats.about_key(name) or suggest(name, known)
                raise bad_key(f"data.{name}", f"unknown key. {hint}")
        found = formats.read_folder(config.data, model.formats, model.tables, draft.folder)
        if found.settings:
            config = validate(model.schema, merge(found.settings, content))
        tables = {}
        for name, spec in model.tables.items():
            if name in config.data:
                source = config.data[name]
                tables[name] = read_table(name, source, spec, draft.folder, trusted=trusted)
            elif name in found.tables:
                tables[name] = found.tables[name]
            elif spec.required:
                raise bad_key(f"data.{name}", f'is missing. Add {name} = "{name}.csv" to [data].')
    check_together(tables)
    files = {name: table.saved_as(f"{name}.csv") for name, table in tables.items()}
    return Inputs(config.model_copy(update={"data": files}), tables, draft.origin, model)


def each_trial(draft: Draft, use: Callable[[str, Inputs], Result]) -> list[Result]:
    """What `use` makes of each trial's name and inputs, or one error that lists every bad trial."""
    with naming(draft.origin):
        sections = trial_sections(draft.content)
    found, problems = [], []
    for name, section in sections.items():
        origin = f'{draft.origin}, trial "{name}"'
        try:
            with naming(origin):
                content = apply_trial(draft.content, section)
            found.append(use(name, check_draft(replace(draft, content=content, origin=origin))))
        except InputError as error:
            problems.append(str(error) if isinstance(error, ConfigError) else f"{origin}: {error}")
    if problems:
        raise InputError("\n".join(problems))
    return found


def resolved_config(inputs: Inputs, problem: Problem | None = None) -> dict[str, Any]:
    """The config as a run keeps it, with the seed and every default prior written out."""
    content = inputs.config.model_dump(exclude_unset=True, exclude_none=True, by_alias=True)
    content = merge(content, {"sampler": {"seed": inputs.config.sampler.seed}})
    if problem is not None:
        content["priors"] = {name: prior.notation for name, prior in problem.priors.items()}
    return content


def write_inputs(
    folder: Path, config: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]
) -> dict[str, str]:
    """Write config.toml and the tables that it names. Return the SHA-256 of each file."""
    folder.mkdir(exist_ok=True)
    (folder / "config.toml").write_bytes(tomli_w.dumps(config).encode())
    for name, frame in frames.items():
        filled = (frame.notna() & (frame != "")).any()
        write_csv(frame.loc[:, filled], folder / f"{name}.csv", exact=True)
    names = ["config.toml", *(f"{name}.csv" for name in frames)]
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}


def _plain(value: Any) -> Any:
    """Python's and NumPy's containers and scalars, as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PathLike) else value
