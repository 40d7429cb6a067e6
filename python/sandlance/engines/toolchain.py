"""Finding CmdStan, telling whether it can build, and compiling programs into a cache."""

import hashlib
import logging
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sandlance import conda
from sandlance.engines.processes import scratch_folder
from sandlance.engines.source import source
from sandlance.errors import SandlanceError

_EXE = ".exe" if os.name == "nt" else ""
_INSTALL = "In a clone of sandlance, run `make stack` or `make cmdstan`"
#: What `make` reads as more than a file's name.
_SPECIAL = re.compile(r"[^\w./+-]")
_BUILD_VARIABLES = ("MAKE", "CXX", "CXXFLAGS", "CPPFLAGS", "LDFLAGS")
#: The two functions that CmdStan's main program asks of a model, with none of Stan's headers.
_EMPTY_MODEL = """
#include <string>
namespace stan { namespace io { class var_context; } }
void new_model(stan::io::var_context&, unsigned int, std::ostream*) {}
std::string get_stan_profile_data() { return ""; }
"""


def find_cmdstan() -> Path | None:
    """The CmdStan that CMDSTAN names, or else this Python's own, or else cmdstanpy's newest."""
    named = os.environ.get("CMDSTAN")
    own = next((f / "cmdstan" for f in conda.own_folders() if (f / "cmdstan").is_dir()), None)
    # Activation leaves only the part of the path before a space.
    if own and (not named or str(own).startswith(f"{named} ")):
        return own
    if named:
        return Path(named)
    installed = (Path.home() / ".cmdstan").glob("cmdstan-*")
    return max(installed, key=_release_order, default=None)


def cmdstanpy() -> Any:
    """The library, pointed at that CmdStan. It is slow to import."""
    import cmdstanpy as library

    # Given a handler, cmdstanpy adds none of its own, and so logs only if the caller asks.
    logger = logging.getLogger("cmdstanpy")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    if folder := find_cmdstan():
        os.environ["CMDSTAN"] = str(folder.absolute())
    return library


def cmdstan_version() -> str:
    return ".".join(map(str, cmdstanpy().cmdstan_version() or ()))


def cmdstan_problem(*, afresh: bool = False) -> str | None:
    """Why CmdStan cannot be used here and how to mend that, or None if it can.

    That a toolchain has worked is remembered, unless `afresh`.
    """
    library, folder = cmdstanpy(), find_cmdstan()
    if folder is None:
        return f"no CmdStan is installed. {_INSTALL}."
    if not (folder / "makefile").is_file() or not (folder / "bin" / f"stanc{_EXE}").is_file():
        return f"{folder} holds no built CmdStan. {_INSTALL}, or set CMDSTAN to its folder."
    found = library.cmdstan_version()
    if found is not None and found < (2, 35):
        return f"CmdStan {cmdstan_version()} is older than 2.35. {_INSTALL}."
    if found is not None and found < (2, 37) and not library.__version__.startswith("1."):
        return (
            f"cmdstanpy {library.__version__} needs CmdStan 2.37, and this is {cmdstan_version()}. "
            f'{_INSTALL}. Or run `pip install "cmdstanpy<2"`.'
        )
    try:
        _check_toolchain(folder, afresh=afresh)
    except (SandlanceError, OSError) as error:
        return (
            f"the CmdStan in {folder} cannot build a program ({error}). It needs `make`, the C++ "
            f"compiler that built it, and the right to write in {cache_folder()}. {_INSTALL}."
        )
    return None


def compiler() -> str | None:
    """The C++ compiler that the environment offers CmdStan. Its make/local may name another."""
    with _building(Path(cmdstanpy().cmdstan_path())):
        return _compiler()


def cache_folder() -> Path:
    """Where compiled programs are kept."""
    if chosen := os.environ.get("SANDLANCE_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sandlance"


def cached_path(program: str) -> Path:
    """Where this source, compiled by this CmdStan, belongs."""
    key = _hash(source(program), cmdstanpy().cmdstan_path(), cmdstan_version())
    return cache_folder() / f"{Path(program).name}-{key}{_EXE}"


def executable(program: str) -> Path:
    """The compiled program, from the cache if it is there."""
    target, library = cached_path(program), cmdstanpy()
    target.parent.mkdir(parents=True, exist_ok=True)
    from filelock import FileLock  # slow to import

    with FileLock(target.with_suffix(".lock")):
        if not target.exists():
            with _building(Path(library.cmdstan_path())) as (scratch, options):
                stan_file = scratch / f"{Path(program).name}.stan"
                stan_file.write_text(source(program), encoding="utf-8")
                try:
                    built = library.compile_stan_file(stan_file, cpp_options=options)
                except (ValueError, RuntimeError) as error:
                    raise SandlanceError(
                        f"CmdStan could not compile {program}.stan. Run `sandlance doctor`, or use "
                        f"--engine embedded.\n{str(error)[-2000:]}"
                    ) from error
                Path(shutil.copy(built, target.with_suffix(".partial"))).replace(target)
    return target


def _check_toolchain(folder: Path, *, afresh: bool) -> None:
    """Link and run an empty model by CmdStan's own rules. That takes a second or two."""
    with _building(folder) as (scratch, options):
        make = os.environ.get("MAKE") or shutil.which("mingw32-make") or "make"
        tools = [_compiler(), shutil.which(make), folder / "make" / "local", folder / "makefile"]
        ages = [
            (tool, Path(tool).stat().st_mtime) for tool in tools if tool and Path(tool).exists()
        ]
        flags = [os.environ.get(name) for name in _BUILD_VARIABLES]
        worked = cache_folder() / f"toolchain-{_hash(ages, flags)}"
        if afresh or not worked.exists():
            (scratch / "empty.hpp").write_text(_EMPTY_MODEL, encoding="utf-8")
            target = (scratch / f"empty{_EXE}").as_posix()
            _run([make, *(f"{name}={value}" for name, value in options.items()), target], folder)
            if os.name != "nt":  # where cmdstanpy has yet to put TBB on the PATH
                _run([target, "help"], folder)
            _run([str(folder.absolute() / "bin" / f"stanc{_EXE}"), "--version"], folder)
            worked.parent.mkdir(parents=True, exist_ok=True)
            worked.touch()


def _run(command: list[str], folder: Path) -> None:
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if line.strip()]
        raise SandlanceError(lines[0][-300:] if lines else f"{command[0]} failed")


@contextmanager
def _building(folder: Path) -> Iterator[tuple[Path, dict[str, str]]]:
    """A scratch folder and variables for `make`, with os.environ set for this CmdStan.

    cmdstanpy takes no environment of ours, so this process's own is changed for the while.
    """
    before, options = dict(os.environ), {}
    with scratch_folder(_plain_temporary_folder()) as name:
        try:
            os.environ.pop("MAKEFLAGS", None)  # of a `make` that started sandlance
            if prefix := conda.inactive_environment(folder):
                options = _use_environment(prefix, folder, Path(name))
            yield Path(name), options
        finally:
            for added in os.environ.keys() - before.keys():
                del os.environ[added]
            os.environ.update(before)


def _use_environment(prefix: Path, folder: Path, scratch: Path) -> dict[str, str]:
    """Choose a conda environment's own tools, which built its CmdStan's libraries."""
    os.environ["PATH"] = conda.search_path(prefix)
    for name in _BUILD_VARIABLES:
        os.environ.pop(name, None)
    for found in [*prefix.glob("bin/*-conda-*-g++"), *prefix.glob("bin/*-apple-*-clang++")]:
        os.environ["CXX"] = found.name
    if " " not in str(prefix):
        return {}
    # Conda writes its path, unquoted, into CmdStan's make/local and into GCC's specs.
    options = {
        "TBB_INC": os.path.relpath(folder.resolve().parents[1] / "include", folder.resolve())
    }
    for specs in prefix.glob("lib/gcc/*/*/specs"):
        escaped = specs.read_bytes().replace(bytes(prefix), bytes(prefix).replace(b" ", rb"\ "))
        (scratch / "specs").write_bytes(escaped)
        options["CXX"] = f"{os.environ.get('CXX', 'g++')} -specs={scratch / 'specs'}"
    return options


def _plain_temporary_folder() -> Path:
    """A place for temporary files whose path `make` can take."""
    others = ("/tmp", "/var/tmp", os.environ.get("PUBLIC"), cache_folder())
    for place in (Path(each).resolve() for each in (tempfile.gettempdir(), *others) if each):
        if not _SPECIAL.search(place.as_posix().removeprefix(place.drive)):
            with suppress(OSError), tempfile.TemporaryFile(dir=place):
                return place
    raise SandlanceError(
        "`make` cannot work in a folder whose path has a space or a sign such as # or &. Set "
        "TMPDIR to one with none"
    )


def _compiler() -> str | None:
    return shutil.which((os.environ.get("CXX", "").split() or ["c++"])[0])


def _release_order(folder: Path) -> tuple[list[int], bool, str]:
    """A release comes after its own candidates, such as cmdstan-2.39.0-rc1."""
    numbers = [int(part) for part in re.findall(r"\d+", folder.name)[:3]]
    return numbers, "rc" not in folder.name, folder.name


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:16]
