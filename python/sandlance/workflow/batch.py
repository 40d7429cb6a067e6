"""Many runs at once, each into a folder of its own, and none of them twice."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sandlance.engines.base import available_cores
from sandlance.errors import InputError
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing
from sandlance.workflow.jobs import Files, Job, is_whole, pack, perform, unpack
from sandlance.workflow.workers import Workers


@dataclass(frozen=True)
class Outcome:
    """What became of a job. One that failed has an error in place of a run."""

    status: Literal["ran", "reused draws", "up to date", "failed"]
    run: Run | None = None
    error: str = ""


@dataclass(frozen=True)
class Batch:
    """Jobs whose runs belong in `folder`/NAME, and what that folder holds of them already."""

    jobs: Sequence[Job]
    folder: Path
    saved: dict[str, Run]  #: Whole runs from an earlier batch, whether up to date or not.

    @classmethod
    def survey(cls, jobs: Sequence[Job], folder: Path) -> "Batch":
        """Raises an InputError if a run would overwrite what it may not."""
        saved = {}
        for job in jobs:
            check_destination(folder / job.name, job.kind)
            if (folder / job.name / "run.json").exists() and is_whole(
                run := load(folder / job.name)
            ):
                saved[job.name] = run
        return cls(jobs, folder, saved)

    @property
    def up_to_date(self) -> dict[str, Outcome]:
        return {
            job.name: Outcome("up to date", self.saved[job.name])
            for job in self.jobs
            if job.name in self.saved and self.saved[job.name].info["job"]["key"] == job.key
        }

    def run_here(
        self, todo: Sequence[Job], at_once: int, tell: Callable[[int], None]
    ) -> dict[str, Outcome]:
        """Do these jobs in processes on this machine. The cores are shared among them."""
        samplers = list(dict.fromkeys(job.draws_key for job in todo))

        def cores(job: Job) -> int:
            """The last jobs to start have the cores that no other job will want."""
            to_come = len(samplers) - samplers.index(job.draws_key)
            return max(1, available_cores() // min(at_once, to_come))

        with Workers(at_once) as workers:
            return self.run(todo, workers, cores, tell)

    def run(
        self,
        todo: Sequence[Job],
        executor: Executor,
        cores: Callable[[Job], int],
        tell: Callable[[int], None],
    ) -> dict[str, Outcome]:
        """Do these jobs, each on its number of `cores`, and save each run as it arrives.

        Only this process touches the folder. A job waits for another that is making the same
        draws, and then borrows them. `tell` is given the number of jobs done, before each wait.
        """
        outcomes: dict[str, Outcome] = {}
        running: dict[Future[Files], Job] = {}
        sampling: dict[Future[Files], str] = {}
        waiting = list(todo)
        while waiting or running:
            for job in list(waiting):
                donor = self._donor(job)
                if donor is None and job.draws_key in sampling.values():
                    continue
                future = executor.submit(perform, job, cores(job), pack(donor) if donor else None)
                if donor is None and job.draws_key:
                    sampling[future] = job.draws_key
                running[future] = job
                waiting.remove(job)
            tell(len(outcomes))
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                sampling.pop(future, None)
                outcomes[job.name] = self._receive(job, future)
        return outcomes

    def _donor(self, job: Job) -> Run | None:
        """A saved run that holds the very draws this job would make."""
        for run in self.saved.values():
            same = job.draws_key is not None and run.info["job"]["draws_key"] == job.draws_key
            if same and "posterior.nc" in run.info["files"]:
                return run
        return None

    def _receive(self, job: Job, future: Future[Files]) -> Outcome:
        try:
            files = future.result()
            with replacing(self.folder / job.name, job.kind) as fresh:
                unpack(files, fresh)
        except Exception as error:  # whatever befell this job, the others go on
            return Outcome("failed", error=str(error) or type(error).__name__)
        run = self.saved[job.name] = load(self.folder / job.name)
        return Outcome("reused draws" if run.info["job"]["draws_from"] else "ran", run)


def job_count(jobs: int | None) -> int:
    """The option --jobs, checked, or its default."""
    if jobs is None:
        return available_cores()
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"--jobs: found {jobs!r}. Use a whole number, 1 or more.")
    return jobs
