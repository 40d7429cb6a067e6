"""Worker processes on this machine, behind the interface of concurrent.futures.

ProcessPoolExecutor will not do here. One crash breaks its whole pool, it runs the caller's script
again in each worker, and it cannot stop work that has begun.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar

from sandlance.errors import SandlanceError
from sandlance.startup import lighten, without_dask

Result = TypeVar("Result")

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


class Workers(Executor):
    """Up to `count` processes, each started when first needed and replaced if it dies.

    A function, its arguments and its result must pickle. Shutting down ends the processes at
    once, with whatever they have started, so collect the results first.
    """

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)  # each thread talks to one process
        self._own = threading.local()
        self._lock = threading.Lock()
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._closed = False
        self._scratch = tempfile.TemporaryDirectory(prefix="sandlance-", ignore_cleanup_errors=True)

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return self._threads.submit(self._call, (fn, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for process in self._processes:
                _kill(process.pid)
        self._threads.shutdown()
        for process in list(self._processes):
            self._retire(process)
        self._scratch.cleanup()

    def _call(self, task: tuple[Any, ...]) -> Any:
        process = self._process()
        assert process.stdin and process.stdout
        try:
            _send(pickle.dumps(task), process.stdin)
            succeeded, answer = pickle.loads(pickle.load(process.stdout))
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise SandlanceError(
                f"Its worker process ended abruptly (status {self._retire(process)}). If memory "
                "ran out, lower --jobs."
            ) from None
        if not succeeded:
            raise answer
        return answer

    def _process(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise SandlanceError("The workers were stopped.")
            if getattr(self._own, "process", None) not in self._processes:
                self._own.process = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"TMPDIR": tempfile.mkdtemp(dir=self._scratch.name)},
                    start_new_session=True,  # so that it can be ended with its children
                )
                self._processes.add(self._own.process)
            return self._own.process

    def _retire(self, process: "subprocess.Popen[bytes]") -> int:
        """End a process and its children, and return its exit status."""
        with self._lock:
            self._processes.remove(process)
            _kill(process.pid)
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()


def _kill(pid: int) -> None:
    """End a worker and its children, which is where CmdStan runs."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _send(message: bytes, pipe: IO[bytes]) -> None:
    """Messages are pickled twice, so one that cannot be loaded leaves the pipe in step."""
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    """A worker's life: answer each task, until the parent has gone."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
        os.dup2(nothing.fileno(), 1)  # a library that prints must not garble the replies
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            _kill(os.getpid())

    lighten()
    without_dask()
    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            function, args, kwargs = pickle.loads(task)
            reply = pickle.dumps((True, function(*args, **kwargs)))
        except Exception as error:
            kind = "" if isinstance(error, SandlanceError) else f"{type(error).__name__}: "
            reply = pickle.dumps((False, SandlanceError(f"{kind}{error}")))
        _send(reply, replies)
