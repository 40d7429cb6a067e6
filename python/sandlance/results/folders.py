"""What the operating system offers for changing a folder safely."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

#: Ends the name of the file that stands for a folder which cannot itself be locked.
LOCK = ".lock"


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, which nothing can interrupt. False if that is not offered."""
    if sys.platform == "win32":
        return False
    libc, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    working_folder, swap = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
    if hasattr(libc, "renameat2"):
        return libc.renameat2(working_folder, first, working_folder, second, swap) == 0
    return hasattr(libc, "renamex_np") and libc.renamex_np(first, second, swap) == 0


def flush(*paths: Path) -> None:
    """Put files or folders on the disk, safe from a power cut or a late "disk full"."""
    for path in paths:
        with ExitStack() as stack:
            try:
                handle = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
            except PermissionError:  # Windows opens no folder, and no read-only file, this way
                continue
            stack.callback(os.close, handle)
            if path.is_dir():  # which some network file systems refuse
                stack.enter_context(suppress(OSError))
            os.fsync(handle)


@contextmanager
def claim(folder: Path, *, wait: bool) -> Iterator[bool]:
    """Lock a folder, and say whether that worked. The lock dies with its process."""
    with _flock(folder, wait=wait) as held:
        if held is not None:
            yield held
        else:
            with _lock_file(folder.with_name(folder.name + LOCK), wait=wait) as held:
                yield held


@contextmanager
def turn_at(folder: Path) -> Iterator[None]:
    """Wait until no other command is moving this folder or its files."""
    with _flock(folder.parent, wait=True) as held, ExitStack() as stack:
        if not held and os.access(folder.parent, os.W_OK):
            stack.enter_context(_lock_file(folder.with_name(f".{folder.name}{LOCK}"), wait=True))
        yield


@contextmanager
def _flock(folder: Path, *, wait: bool) -> Iterator[bool | None]:
    """Lock the folder itself. None where that cannot be done, as on Windows."""
    with ExitStack() as stack:
        held = None
        if sys.platform != "win32":
            try:
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
            except OSError as error:
                held = False if isinstance(error, BlockingIOError) else None
        yield held


@contextmanager
def _lock_file(path: Path, *, wait: bool) -> Iterator[bool]:
    """Hold a lock on a file, and remove the file afterwards."""
    from filelock import FileLock, Timeout  # slow to import, and most systems have no use for it

    lock = FileLock(path)
    while not lock.is_locked:
        # The file is kept open, or else a new one could be given its inode and pass for it.
        with suppress(FileNotFoundError), path.open("ab") as found:
            try:
                lock.acquire(blocking=wait)
            except Timeout:
                break
            with ExitStack() as undo:  # for its last holder may have removed it meanwhile
                undo.callback(lock.release)
                if os.path.samestat(os.fstat(found.fileno()), path.stat()):
                    undo.pop_all()
    try:
        yield lock.is_locked
    finally:
        if lock.is_locked:
            _remove_and_release(path, lock.release)


def _remove_and_release(path: Path, release: Callable[[], None]) -> None:
    try:
        path.unlink(missing_ok=True)
        release()
    except PermissionError:  # Windows removes a file only once nobody has it open
        release()
        with suppress(OSError):
            path.unlink()


def set_aside(folder: Path) -> Path:
    """Where a run waits while another takes its place, if the two cannot be swapped in one step."""
    return folder.with_name(f".{folder.name}.old")


def put_back(folder: Path) -> None:
    """Undo a replacement that was cut off between its two steps."""
    if folder.name and set_aside(folder).is_dir() and not folder.exists():
        with turn_at(folder):
            if set_aside(folder).is_dir() and not folder.exists():
                set_aside(folder).rename(folder)
