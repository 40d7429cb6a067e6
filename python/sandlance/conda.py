"""Running the programs of a conda environment that has not been activated.

Its own activation scripts will not do: they need a shell, and they cut a path at its first space.
"""

import os
import sys
from pathlib import Path

_FOLDERS = (
    ("Library/mingw-w64/bin", "Library/usr/bin", "Library/bin", "Scripts", "bin")
    if sys.platform == "win32"
    else ("bin",)
)


def own_folders() -> list[Path]:
    """Where the environment of the running Python keeps its programs, if conda made it."""
    prefix = Path(sys.prefix)
    return _program_folders(prefix) if (prefix / "conda-meta").is_dir() else []


def inactive_environment(path: Path) -> Path | None:
    """The conda environment that holds this path, unless a shell has activated it properly."""
    prefix = next((p for p in path.resolve().parents if (p / "conda-meta").is_dir()), None)
    active = os.environ.get("CONDA_PREFIX")
    is_active = active and Path(active).resolve() == prefix and " " not in str(prefix)
    return None if is_active else prefix


def search_path(prefix: Path) -> str:
    """PATH, with an environment's programs first."""
    return os.pathsep.join([*map(str, _program_folders(prefix)), os.environ.get("PATH", "")])


def _program_folders(prefix: Path) -> list[Path]:
    return [prefix / folder for folder in _FOLDERS]
