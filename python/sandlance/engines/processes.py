"""Ending CmdStan's processes, to which cmdstanpy gives no handle."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[str]:
    """A temporary folder. After an error or Ctrl-C, whatever we had started on it is ended."""
    with tempfile.TemporaryDirectory(
        "", "sandlance-", parent, ignore_cleanup_errors=True
    ) as folder:
        try:
            yield folder
        except BaseException:
            end_processes(folder)
            raise


def end_processes(folder: str) -> None:
    """End those of our own child processes whose command names this folder, and their children."""
    import psutil  # slow to import

    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(Path(folder).name in argument for argument in child.cmdline()):
                for process in [child, *child.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
