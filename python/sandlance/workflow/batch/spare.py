"""A second process, which helps a command to draw a fit's figures."""

import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from sandlance.figures.base import Figure
from sandlance.figures.files import Records, draw_unclaimed, save_figures
from sandlance.startup import available_cores
from sandlance.workflow.batch.workers import Workers

#: Plans the figures. It must pickle.
Planner = Callable[[], Iterable[Figure]]
_Saver = Callable[[Planner, Path, str], Records]

# Not an argument, for it would have to pass through the public `fit` and `report`.
_SAVER: ContextVar[_Saver | None] = ContextVar("saver", default=None)


def save_with_help(plan: Planner, folder: Path, mark: str) -> Records:
    """As `save_figures`, with any spare process. What fails there is drawn here, to say why."""
    save = _SAVER.get()
    return save(plan, folder, mark) if save else save_figures(plan(), folder, mark)


@contextmanager
def spare_worker() -> Iterator[None]:
    """For the command `fit`: a process that gets ready to draw while the chains run."""
    if available_cores() == 1:
        yield
    elif sys.platform == "linux":  # elsewhere a fork is unsafe, or is not offered
        import_module("sandlance.workflow.fit.command")  # once for both
        with forked():
            yield
    else:
        with Workers(1) as worker, sparing(worker):
            worker.submit(_get_ready)
            yield


def sparing(worker: Workers | None) -> AbstractContextManager[None]:
    """Share the figures with a worker."""

    def save(plan: Planner, folder: Path, mark: str) -> Records:
        assert worker
        helping = worker.submit(_draw_some, plan, folder, mark)
        return save_figures(plan(), folder, mark, helping.exception)

    return _saving_by(save) if worker else nullcontext()


@contextmanager
def forked() -> Iterator[None]:
    """Leave the figures to a fork, which forks again. So no library is imported twice."""
    ours, theirs = Pipe()

    def serve() -> None:
        ours.close()  # so that the pipe ends with the command
        _get_ready()
        theirs.send(_draw_in_two(*theirs.recv()))

    with ours, ExitStack() as ending, _saving_by(partial(_ask, ours)):
        with theirs, suppress(OSError):  # with no room for a fork, the pipe is found closed
            child = _fork(serve)
            ending.callback(os.waitpid, child, 0)
            ending.callback(os.kill, child, signal.SIGKILL)
        yield


def _ask(pipe: Connection, plan: Planner, folder: Path, mark: str) -> Records:
    with suppress(EOFError, ConnectionError):
        pipe.send((plan, folder, mark))
        return pipe.recv()
    shutil.rmtree(folder / "figures", ignore_errors=True)
    return save_figures(plan(), folder, mark)


def _draw_in_two(plan: Planner, folder: Path, mark: str) -> Records:
    figures = list(plan())
    child = _fork(lambda: draw_unclaimed(figures, folder, mark))
    draw_unclaimed(figures, folder, mark)
    if os.waitpid(child, 0)[1]:
        raise ChildProcessError
    return save_figures(figures, folder, mark)


def _fork(work: Callable[[], None]) -> int:
    """The number of a process that does the work and ends, in silence even if it fails."""
    if child := os.fork():
        return child
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


@contextmanager
def _saving_by(save: _Saver) -> Iterator[None]:
    token = _SAVER.set(save)
    try:
        yield
    finally:
        _SAVER.reset(token)


def _draw_some(plan: Planner, folder: Path, mark: str) -> None:
    draw_unclaimed(plan(), folder, mark)


def _get_ready() -> None:
    import_module("sandlance.workflow.saving")
    import_module("sandlance.figures.common")
    import_module("sandlance.figures.style").warm_up()
