"""One run as a job: it carries its inputs and returns its files, so it can be done anywhere."""

import hashlib
import json
import tempfile
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sandlance._version import __version__
from sandlance.engines.base import Engine
from sandlance.engines.source import source_hash
from sandlance.models.base import Problem
from sandlance.results.diagnostics import Convergence
from sandlance.results.run import Run, checksum, load
from sandlance.results.store import amending
from sandlance.results.summary import elements
from sandlance.workflow.fit.command import fit_into
from sandlance.workflow.fit.sampling import Estimate, Watcher, conclude
from sandlance.workflow.inputs import Inputs, resolved_config
from sandlance.workflow.progress import unwatched
from sandlance.workflow.saving import Extras, save_fit
from sandlance.workflow.simulate import run_forward, save_simulation

#: A run's files, by their paths inside its folder.
Files = dict[str, bytes]


@dataclass(frozen=True)
class Job:
    """A fit, or a forward run of a model that has nothing to fit."""

    name: str
    inputs: Inputs
    engine: Engine
    key: str  #: A hash of all that the run depends on.
    draws_key: str | None  #: A hash of all that its draws depend on. None for a forward run.
    extras: Extras = "all"

    @property
    def kind(self) -> str:
        return "simulate" if self.draws_key is None else "fit"


def make_job(name: str, inputs: Inputs, engine: Engine, extras: Extras = "all") -> Job:
    """Check that the inputs can be run, and hash them. Raises any InputError."""
    tables = {key: table.frame.to_dict("list") for key, table in inputs.tables.items()}
    if inputs.model.problem is None:
        return Job(name, inputs, engine, _hash(resolved_config(inputs), tables), None)
    problem = inputs.problem()
    # Options and tables count even where Stan does not see them, for they label the draws.
    draws_key = _hash(
        inputs.config.model_dump(include={"model", "options", "sampler"}),
        {parameter: prior.for_stan() for parameter, prior in problem.priors.items()},
        tables,
        problem.data,
        asdict(problem.tuning),
        source_hash(problem.program),
        engine.name,
    )
    key = _hash(draws_key, resolved_config(inputs, problem), extras)
    return Job(name, inputs, engine, key, draws_key, extras)


def perform(job: Job, cores: int, donor: Files | None = None, watch: Watcher = unwatched) -> Files:
    """Do a job in a folder of its own. `donor` is a run with the draws that it would make."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, began = Path(scratch) / "run", time.monotonic()
        folder.mkdir()
        drawn_by = None
        if job.kind == "simulate":
            save_simulation(folder, job.inputs, run_forward(job.inputs), began)
        else:
            problem, found = job.inputs.problem(), None
            if donor is not None:
                unpack(donor, Path(scratch) / "donor")
                lender = load(Path(scratch) / "donor")
                found = _reconcluded(lender, problem, job.inputs.config.sampler.seed)
            if found is None:
                fit_into(
                    folder,
                    job.inputs,
                    problem,
                    job.engine,
                    cores=cores,
                    watch=watch,
                    notes=[],
                    extras=job.extras,
                )
            else:
                save_fit(folder, job.inputs, problem, found, job.engine, [], {}, began, job.extras)
                drawn_by = lender.info["job"]["draws_from"] or lender.info["job"]["name"]
        record = {
            "name": job.name,
            "key": job.key,
            "draws_key": job.draws_key,
            "draws_from": drawn_by,
        }
        with amending(folder, {"job": record}):
            pass
        return pack(load(folder))


def is_whole(run: Run) -> bool:
    """Whether a job made this run, and its results are still as they were saved."""
    return (
        "job" in run.info
        and all((run.path / file).is_file() for file in run.info["files"])
        and all(checksum(run.path / file) == saved for file, saved in run.info["checksums"].items())
    )


def pack(run: Run) -> Files:
    return {file: (run.path / file).read_bytes() for file in run.info["files"]}


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    for file, content in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(content)


def _reconcluded(lender: Run, problem: Problem, seed: int) -> Estimate | None:
    """Another run's draws with this problem's derived quantities, unless those need more draws."""
    info, posterior = lender.info, lender.posterior
    draws = posterior["posterior"].to_dataset()
    theirs = [name for name, _ in elements(draws[info["derived"]])]
    posterior["posterior"] = draws[[name for name in draws if name not in info["derived"]]]
    table = lender.table("diagnostics").set_index("parameter").drop(theirs)
    sampled = Convergence(table, info["divergences"], info["transitions"])
    posterior, derived, convergence = conclude(problem, posterior, sampled, seed)
    if convergence.shortfalls and lender.converged:
        return None
    return Estimate(posterior, derived, convergence, info["rounds"], info["sampling_cpu_seconds"])


def _hash(*parts: Any) -> str:
    text = json.dumps([__version__, *parts], sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist() if hasattr(value, "__array__") else str(value)
