"""A second process, with which the command `fit` shares the drawing of its figures.

It is started before anything heavy is imported, so that its imports take an idle core.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module

from sandlance.startup import available_cores
from sandlance.workflow.batch.workers import Workers

SPARE: ContextVar[Workers | None] = ContextVar("spare", default=None)


@contextmanager
def spare_worker() -> Iterator[None]:
    with Workers(1) as worker, sparing(worker if available_cores() > 1 else None):
        if SPARE.get():
            worker.submit(_load)
        yield


@contextmanager
def sparing(worker: Workers | None) -> Iterator[None]:
    token = SPARE.set(worker)
    try:
        yield
    finally:
        SPARE.reset(token)


def _load() -> None:
    for name in ("sandlance.workflow.saving", "sandlance.figures.common", "matplotlib.pyplot"):
        import_module(name)
