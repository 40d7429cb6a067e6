"""A second process, which helps a command to draw a fit's figures.

`fit` starts it before anything heavy is imported, so that its imports take an idle core.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path

from sandlance.errors import SandlanceError
from sandlance.figures.base import Figure
from sandlance.figures.files import Records, draw_unclaimed, save_figures
from sandlance.startup import available_cores
from sandlance.workflow.batch.workers import Workers

#: Plans the figures. It must pickle.
Planner = Callable[[], Iterable[Figure]]

# Not an argument, for it would have to pass through the public `fit` and `report`.
_SPARE: ContextVar[Workers | None] = ContextVar("spare", default=None)


@contextmanager
def spare_worker() -> Iterator[None]:
    with Workers(1) as worker, sparing(worker if available_cores() > 1 else None):
        if _SPARE.get():
            worker.submit(_get_ready)
        yield


@contextmanager
def sparing(worker: Workers | None) -> Iterator[None]:
    token = _SPARE.set(worker)
    try:
        yield
    finally:
        _SPARE.reset(token)


def have_imported(module: str) -> None:
    """Set any spare worker to import a module that the figures will need."""
    if spare := _SPARE.get():
        spare.submit(_import, module)


def save_with_help(plan: Planner, folder: Path, mark: str) -> Records:
    """As `save_figures`, with any spare worker. If that fails, they are drawn here, to say why."""
    spare = _SPARE.get()
    if spare is None:
        return save_figures(plan(), folder, mark)
    # Importing plotnine takes as long as a few figures, and a fork of the worker has it already.
    if sys.platform == "linux" and "plotnine" not in sys.modules:
        with suppress(SandlanceError):
            return spare.submit(_draw_in_two, plan, folder, mark).result()
        shutil.rmtree(folder / "figures", ignore_errors=True)
        return save_figures(plan(), folder, mark)
    helping = spare.submit(_draw_some, plan, folder, mark)
    return save_figures(plan(), folder, mark, helping.exception)


def _draw_some(plan: Planner, folder: Path, mark: str) -> None:
    draw_unclaimed(plan(), folder, mark)


def _draw_in_two(plan: Planner, folder: Path, mark: str) -> Records:
    figures = list(plan())
    if (child := os.fork()) == 0:
        try:
            draw_unclaimed(figures, folder, mark)
            os._exit(0)
        finally:
            os._exit(1)
    try:
        draw_unclaimed(figures, folder, mark)
    finally:
        if os.waitpid(child, 0)[1]:
            raise SandlanceError("A process that was drawing figures failed.")
    return save_figures(figures, folder, mark)


def _get_ready() -> None:
    _import("sandlance.workflow.saving")
    _import("sandlance.figures.common")
    import_module("sandlance.figures.style").warm_up()


def _import(module: str) -> None:
    import_module(module)  # which is not returned, for a module does not pickle
