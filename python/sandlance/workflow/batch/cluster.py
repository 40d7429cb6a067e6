"""A Dask cluster, behind the interface of concurrent.futures."""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cache
from typing import Any

from sandlance._version import __version__
from sandlance.errors import InputError, SandlanceError
from sandlance.workflow.batch.workers import Result, Workers

_CONNECT_SECONDS = 4
_POOL_LOCK = threading.Lock()


class Cluster(Executor):
    """Hands each call to a Dask worker. The scheduler gives it to another if that one is lost."""

    def __init__(self, client: Any, address: str) -> None:
        self.address = address
        self._client = client
        self._executor = client.get_executor(pure=False)

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        self.check_connection()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # borrowed draws
            return self._executor.submit(_relay, __version__, _Call(fn, args, kwargs))

    @property
    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def check_connection(self) -> None:
        if self._client.status != "running":
            raise SandlanceError(
                f"The scheduler at {self.address} was lost. The fits that had finished are saved: "
                "start it again, and repeat the command to resume."
            )


@contextmanager
def connected(address: str | None) -> Iterator[Cluster | None]:
    """The cluster that --scheduler names, if it names one. Leaving cancels the work that waits."""
    if address is None:
        yield None
        return
    example = "such as tcp://127.0.0.1:8786"
    if not isinstance(address, str) or not address.strip():  # Dask would start its own cluster
        raise InputError(f"--scheduler: found {address!r}. Give an address, {example}.")
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise InputError(
            f"--scheduler: this needs Dask ({error}). In your clone of sandlance, run: "
            'pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f'--scheduler: cannot use "{address}" ({error}). Give an address, {example}.'
        ) from None
    except (OSError, RuntimeError):
        raise InputError(
            f"--scheduler: no Dask scheduler answered at {address} within {_CONNECT_SECONDS} "
            "seconds. Check the address that `dask scheduler` printed, or leave --scheduler out "
            "to run on this machine."
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        client.close()


class _Call:
    """A call in a form that Dask does not search for tasks of its own."""

    def __init__(self, fn: Callable[..., Any], args: Any, kwargs: Any) -> None:
        self.fn, self.args, self.kwargs = fn, args, kwargs


def _relay(version: str, call: _Call) -> Any:
    """On a Dask worker, make the call in a child process, just as a local batch does.

    Sampling and drawing are not safe in threads, and a crash must not take the worker with it.
    """
    if version != __version__:
        raise SandlanceError(
            f"A worker has sandlance {__version__}, and this machine has {version}. Install the "
            "same version everywhere."
        )
    from distributed import get_worker

    with _POOL_LOCK:
        pool = _pool(get_worker().state.nthreads)
    return pool.submit(call.fn, *call.args, **call.kwargs).result()


@cache
def _pool(count: int) -> Workers:
    """Kept for the worker's life, so that imports are paid for once. Its children end with it."""
    return Workers(count)
