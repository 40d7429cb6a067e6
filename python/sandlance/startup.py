"""What makes a process of our own start sooner. A caller's own process is left alone."""

import gc
import os
import sys


def lighten() -> None:
    gc.set_threshold(100_000)  # imports and figures make many objects, and little garbage
    # The chains take the cores, and our matrices are small. Idle threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def without_dask() -> None:
    """Where Dask is installed, xarray spends a second importing it to see if an array is Dask's."""
    if "xarray" not in sys.modules:  # which would have seen it already
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
