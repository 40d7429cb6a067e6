"""Writing a run so that no earlier result, and no file of the user's, is lost."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sandlance._version import __version__
from sandlance.errors import InputError
from sandlance.results.run import FORMAT, load


def check_destination(folder: Path, kind: str) -> None:
    """Refuse, before any work is done, a folder that a result of this kind may not replace."""
    if folder.exists():
        if not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Give -o a new or empty folder.")
        if any(folder.iterdir()):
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
    parent = next(path for path in folder.resolve().parents if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder}: cannot write in {parent}. Give -o another folder.")


@contextmanager
def replacing(folder: Path, kind: str) -> Iterator[Path]:
    """An empty folder that takes the place of `folder` once the block ends without an error."""
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    fresh = target.with_name(f".{target.name}.new-{secrets.token_hex(4)}")
    fresh.mkdir()
    try:
        yield fresh
        check_destination(target, kind)
        _swap(fresh, target)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


def write_record(folder: Path, info: Mapping[str, Any]) -> None:
    """Write run.json. It lists the files now in the folder, which tells them from the user's."""
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    record = {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **info,
        "versions": {"sandlance": __version__, **info.get("versions", {})},
        "files": sorted(files | {"run.json"}),
    }
    _write_json(folder / "run.json", record)


@contextmanager
def amending(folder: Path, info: Mapping[str, Any]) -> Iterator[Path]:
    """An empty folder whose files join a saved run once the block ends without an error.

    `info` is read at that point, and its entries are set in run.json.
    """
    fresh = folder / f".new-{secrets.token_hex(4)}"
    fresh.mkdir()
    try:
        yield fresh
        record = load(folder).info | dict(info)
        added = [path.relative_to(fresh) for path in fresh.rglob("*") if path.is_file()]
        record["files"] = sorted({*record["files"], *(path.as_posix() for path in added)})
        _write_json(fresh / "run.json", record)
        for path in [*added, Path("run.json")]:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (fresh / path).replace(folder / path)
    finally:
        shutil.rmtree(fresh, ignore_errors=True)


def _write_json(path: Path, record: Mapping[str, Any]) -> None:
    text = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _swap(fresh: Path, target: Path) -> None:
    if not target.exists():
        fresh.rename(target)
        return
    ours = set(load(target).info["files"]) if (target / "run.json").exists() else set()
    for path in target.rglob("*"):
        relative = path.relative_to(target)
        if not path.is_dir() and relative.as_posix() not in ours:
            (fresh / relative).parent.mkdir(parents=True, exist_ok=True)
            if not (fresh / relative).exists():
                shutil.copy2(path, fresh / relative, follow_symlinks=False)
    old = target.with_name(f".{target.name}.old-{secrets.token_hex(4)}")
    target.rename(old)
    try:
        fresh.rename(target)
    except BaseException:
        old.rename(target)
        raise
    shutil.rmtree(old, ignore_errors=True)
