"""What a process of our own sets up before its slow imports. A caller's own is left alone."""

import gc
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def lighten() -> None:
    gc.set_threshold(100_000)  # imports and figures make many objects, and little garbage
    # The chains take the cores, and our matrices are small. Idle threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class _FinderWithoutDask(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_hidden = fullname in ("dask", "distributed")
        return None if is_hidden else super().find_spec(fullname, path, target)


def without_dask() -> None:
    """Go on as if Dask were not installed, for xarray would spend a second on importing it."""
    if "xarray" not in sys.modules:  # which would have seen it already
        sys.meta_path[:] = [_FinderWithoutDask if x is PathFinder else x for x in sys.meta_path]
