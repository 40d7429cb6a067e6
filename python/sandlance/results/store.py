"""Writing a run so that no earlier result, and no file of the user's, is lost."""

import errno
import glob
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sandlance._version import __version__
from sandlance.errors import InputError, SandlanceError
from sandlance.results.folders import LOCK, claim, exchange, flush, put_back, set_aside, turn_at
from sandlance.results.run import FORMAT, checksum, is_same_run, load

#: Unfinished work is in a hidden folder whose name ends like this.
_UNFINISHED = ".unfinished-" + "[0-9a-f]" * 8
#: What a file manager leaves in a folder that its owner thinks of as empty.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_destination(folder: Path, kind: str) -> None:
    """Refuse, before any work is done, a folder that a result of this kind may not replace."""
    try:
        target = folder.resolve()
        put_back(target)
        _check_content(folder, kind)
        parent = next((path for path in target.parents if path.exists()), target)
    except (OSError, RuntimeError) as error:  # a name too long, or a loop of links
        raise InputError(f"{folder}: cannot be used ({error}). Give -o another folder.") from None
    if Path.cwd().is_relative_to(target) or os.path.ismount(target):
        what = "a drive" if os.path.ismount(target) else "the folder that you are working in"
        raise InputError(
            f"{folder}: a run replaces its folder whole, and this is {what}. Give -o a folder "
            f"inside it, such as {folder / 'run'}."
        )
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder}: cannot write in {parent}. Give -o another folder.")


@contextmanager
def replacing(folder: Path, kind: str) -> Iterator[Path]:
    """An empty folder that takes the place of `folder` once the block ends without an error."""
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with _workspace(target, target.parent, f".{target.name}") as fresh:
        yield fresh
        flush(*(path for path in fresh.rglob("*") if not path.is_symlink()), fresh)
        put_back(target)
        with turn_at(target):
            _check_content(target, kind)
            _swap(fresh, target)


@contextmanager
def amending(
    folder: Path, info: Mapping[str, Any], obsolete: Collection[str] = ()
) -> Iterator[Path]:
    """An empty folder whose files join a saved run once the block ends without an error.

    `info` is read at that point, and its entries are set in run.json. Of the run's own files, those
    in `obsolete` are removed, unless they were written again.
    """
    target = folder.resolve()
    before = load(folder).info
    with _workspace(target, target, "") as fresh:
        try:
            yield fresh
        except FileNotFoundError:
            _still(folder, before)  # which explains it, if the workspace went with the old run
            raise
        with turn_at(target):
            record = _still(folder, before)
            added = _files(fresh)
            files = set(record["files"]) - set(obsolete) | set(added)
            checksums = record.get("checksums", {}) | _checksums(fresh, added)
            lists = {
                "files": sorted(files),
                "checksums": {file: each for file, each in checksums.items() if file in files},
            }
            _merge(fresh, target, record, record | dict(info) | lists)


@contextmanager
def rewriting(folder: Path) -> Iterator[Path]:
    """An empty folder for a whole run, whose files then take the place of a saved run's own.

    Unlike `replacing`, this leaves the folder where it is, with any other runs inside it.
    """
    target = folder.resolve()
    with _workspace(target, target, "") as fresh:
        yield fresh
        with turn_at(target):
            earlier, record = load(folder).info, load(fresh).info
            (fresh / "run.json").unlink()
            _merge(fresh, target, earlier, record)


def write_record(folder: Path, info: Mapping[str, Any]) -> None:
    """Write run.json. It lists the files now in the folder, which tells them from the user's."""
    files = _files(folder)
    record = {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **info,
        "versions": {"sandlance": __version__, **info.get("versions", {})},
        "files": sorted({*files, "run.json"}),
        "checksums": _checksums(folder, files),
    }
    _write_json(folder / "run.json", record)


def unfinished(sentence: str) -> dict[str, Any]:
    """The entries of run.json for a folder whose fits are under way, or were cut off."""
    shortfall = f"{sentence} Give the same command again to resume."
    marks = {"unfinished": True, "converged": False, "shortfalls": [shortfall]}
    return marks | {"findings": [], "warnings": []}


def _check_content(folder: Path, kind: str) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give -o a new or empty folder.")
    if all(path.name in _LITTER for path in folder.iterdir()):
        return
    if not (folder / "run.json").exists():
        raise InputError(
            f"{folder}: this folder is not a run, so it will not be overwritten. "
            "Give -o a new or empty folder."
        )
    if (found := load(folder).info["kind"]) != kind:
        raise InputError(
            f"{folder}: this folder holds the results of `sandlance {found}`, so it will "
            "not be overwritten. Give -o another folder."
        )


@contextmanager
def _workspace(target: Path, parent: Path, prefix: str) -> Iterator[Path]:
    """A hidden folder for unfinished work. Those that killed commands left are cleared first."""
    fresh = parent / f"{prefix}.unfinished-{secrets.token_hex(4)}"
    try:
        with ExitStack() as stack:
            with turn_at(target):
                for found in list(parent.glob(f"{glob.escape(prefix)}{_UNFINISHED}*")):
                    left = found.with_name(found.name.removesuffix(LOCK))
                    if left.match(f"*{_UNFINISHED}"):
                        _clear_if_abandoned(left)
                fresh.mkdir()
                stack.enter_context(claim(fresh, wait=False))
            yield fresh
    except OSError as error:
        if error.errno in _NO_ROOM:
            reason = "the disk is full. Free some space, or write to another disk"
        elif isinstance(error, PermissionError):
            reason = f"permission denied for {error.filename}. Close it, or check its rights"
        else:
            raise
        raise SandlanceError(
            f"{target}: not saved, for {reason}. What was there is kept."
        ) from None
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


def _clear_if_abandoned(workspace: Path) -> None:
    with claim(workspace, wait=False) as abandoned:
        if abandoned:
            shutil.rmtree(workspace, ignore_errors=True)


def _still(folder: Path, before: Mapping[str, Any]) -> dict[str, Any]:
    """The run's record now, provided that it is still the run that `before` describes."""
    now = load(folder).info
    if not is_same_run(now, before):
        raise SandlanceError(f"{folder}: another command replaced this run meanwhile. Try again.")
    return now


def _files(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _checksums(folder: Path, files: list[str]) -> dict[str, str]:
    """For the files that `Run` reads."""
    return {file: checksum(folder / file) for file in files if file.endswith((".csv", ".nc"))}


def _merge(fresh: Path, target: Path, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Move files into a run, and remove those that it no longer lists.

    It opens after every step: a file has no checksum while it changes.
    """
    added = _files(fresh)
    flush(*(fresh / file for file in added))
    steady = {file: old for file, old in before.get("checksums", {}).items() if file not in added}
    _write_json(fresh / ".during", before | {"checksums": steady})
    _write_json(fresh / ".after", after)
    (fresh / ".during").replace(target / "run.json")
    for file in added:
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        (fresh / file).replace(target / file)
    (fresh / ".after").replace(target / "run.json")
    for file in set(before["files"]) - set(after["files"]):
        if (target / file).resolve().is_relative_to(target):
            (target / file).unlink(missing_ok=True)


def _write_json(path: Path, record: Mapping[str, Any]) -> None:
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
    flush(path)


def _swap(fresh: Path, target: Path) -> None:
    if not target.exists():
        fresh.rename(target)
    else:
        ours = load(target).info["files"] if (target / "run.json").exists() else []
        _carry_over(target, fresh, {target / file for file in ours})
        if not exchange(fresh, target):
            old = set_aside(target)
            shutil.rmtree(old, ignore_errors=True)
            target.rename(old)
            try:
                fresh.rename(target)
            finally:
                old.rename(fresh if target.exists() else target)
    flush(target.parent)


def _carry_over(old: Path, new: Path, ours: set[Path]) -> None:
    """Copy the user's own files into the new run. One whose name is now taken gets a new name."""
    for path in old.iterdir():
        if path in ours or path.match(_UNFINISHED) or path.match(_UNFINISHED + LOCK):
            continue
        copy = new / path.name
        if path.is_dir() and not path.is_symlink() and any(path in own.parents for own in ours):
            _carry_over(path, copy, ours)
            continue
        while os.path.lexists(copy):
            copy = copy.with_name(f"{copy.stem}.kept{copy.suffix}")
        new.mkdir(parents=True, exist_ok=True)
        if path.is_dir() and not path.is_symlink():
            shutil.copytree(path, copy, symlinks=True)
        else:
            shutil.copy2(path, copy, follow_symlinks=False)
