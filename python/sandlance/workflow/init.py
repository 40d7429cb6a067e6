"""`sandlance init`."""

import shutil
from os import PathLike
from pathlib import Path

from sandlance import bundled
from sandlance.errors import InputError, suggest


def init(example: str, folder: str | PathLike[str]) -> Path:
    """Copy a working example into a folder, and return the path of its config.

    No file is overwritten.
    """
    known = sorted(path.parent.name for path in bundled.EXAMPLES.glob("*/config.toml"))
    if example not in known:
        raise InputError(f'There is no example "{example}". {suggest(example, known)}')
    target = Path(folder)
    files = sorted(path for path in (bundled.EXAMPLES / example).iterdir() if path.is_file())
    if taken := [file.name for file in files if (target / file.name).exists()]:
        raise InputError(f"{target}: it already holds {', '.join(taken)}. Name a new folder.")
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target}: {error.strerror}. Name another folder.") from None
    for file in files:
        shutil.copyfile(file, target / file.name)  # not its mode: the package may be read-only
    return target / "config.toml"
