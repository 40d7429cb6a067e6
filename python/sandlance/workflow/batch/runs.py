"""Many runs at once, each into a folder of its own, and none of them twice."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sandlance.errors import InputError
from sandlance.results.run import Run, load
from sandlance.results.store import check_destination, replacing
from sandlance.startup import available_cores
from sandlance.workflow.batch.cluster import Cluster, connected
from sandlance.workflow.batch.jobs import Files, Job, is_whole, pack, perform, unpack
from sandlance.workflow.batch.workers import Workers
from sandlance.workflow.fit.sampling import Watcher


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

    def complete(
        self, todo: Sequence[Job], venue: "Venue", tell: Callable[[int], None]
    ) -> dict[str, Outcome]:
        """Do these jobs on a cluster, or in processes that share this machine's cores."""
        if venue.cluster is not None:
            return self.run(todo, venue.cluster, lambda job: 1, tell, venue.jobs)
        at_once = venue.jobs or available_cores()
        samplers = list(dict.fromkeys(job.draws_key for job in todo))

        def cores(job: Job) -> int:
            """The last jobs to start have the cores that no other job will want."""
            to_come = len(samplers) - samplers.index(job.draws_key)
            return max(1, available_cores() // min(at_once, to_come))

        return self.run(todo, venue.workers, cores, tell)

    def run(
        self,
        todo: Sequence[Job],
        executor: Executor,
        cores: Callable[[Job], int],
        tell: Callable[[int], None],
        at_once: int | None = None,
    ) -> dict[str, Outcome]:
        """Do these jobs, each on its number of `cores`, and save each run as it arrives.

        Only this process touches the folder. A job waits for another that is making the same
        draws, and then borrows them. `tell` is given the number of jobs done, before each wait.
        No more than `at_once` are handed to the executor at a time.
        """
        outcomes: dict[str, Outcome] = {}
        running: dict[Future[Files], Job] = {}
        sampling: dict[Future[Files], str] = {}
        waiting = list(todo)
        while waiting or running:
            for job in list(waiting):
                if len(running) == at_once:
                    break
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
                if isinstance(executor, Cluster) and (future.cancelled() or future.exception()):
                    executor.check_connection()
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


@dataclass(frozen=True)
class Venue:
    """Where a batch is done: the options --jobs and --scheduler."""

    jobs: int | None
    cluster: Cluster | None
    workers: Workers  #: For when there is no cluster. None starts until it has a job.

    def watcher(self, watch: Watcher, total: int, what: str) -> Callable[[int], None]:
        """What `Batch.complete` tells of its progress."""
        idle = self.cluster is not None and not self.cluster.has_workers
        waiting = ", and the scheduler has no workers yet" if idle else ""

        def tell(done: int) -> None:
            if progress := watch(f"{done} of {total} {what} done{'' if done else waiting}"):
                progress(done / total)

        return tell


@contextmanager
def venue_of(jobs: int | None, scheduler: str | None) -> Iterator[Venue]:
    """Check both options, and stay connected to any scheduler."""
    if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"--jobs: found {jobs!r}. Use a whole number, 1 or more.")
    with connected(scheduler) as cluster, Workers(jobs or available_cores()) as workers:
        yield Venue(jobs, cluster, workers)
