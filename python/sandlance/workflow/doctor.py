"""`sandlance doctor`. It must work where a library is broken, so it imports them late."""

import os
import platform
import re
import sys
import tempfile
import textwrap
from collections.abc import Callable, Iterator
from importlib import metadata

from sandlance import bundled
from sandlance._version import __version__

_VARIABLES = ("CMDSTAN", "CXX", "CONDA_PREFIX", "SANDLANCE_CACHE", "QUARTO_PYTHON")
_REINSTALL = "In your clone of sandlance, run `pip install --upgrade --force-reinstall .`"


def doctor() -> str:
    """Which engine and renderer would run, their versions, and how to mend what is broken.

    Each is really started, which takes a few seconds. The text is what a bug report needs.
    """
    parts = (_system, _engine, _embedded_engine, _renderer, _embedded_renderer, _packages)
    return "\n".join(line for part in parts for line in _guarded(part))


def _guarded(part: Callable[[], Iterator[str]]) -> Iterator[str]:
    try:
        yield from part()
    except Exception as error:  # whatever is broken, the rest is still worth knowing
        yield f"  Problem: {type(error).__name__}: {error}. {_REINSTALL}"


def _system() -> Iterator[str]:
    yield f"sandlance {__version__}, with its Stan programs in {bundled.STAN}"
    yield f"  Python {platform.python_version()} at {sys.executable}"
    yield f"  {platform.platform()}, {os.cpu_count()} cores, output in {sys.stdout.encoding}"
    yield f"  Temporary files: {tempfile.gettempdir()}"
    yield from (f"  {name}={os.environ[name]}" for name in _VARIABLES if name in os.environ)


def _engine() -> Iterator[str]:
    yield ""
    from sandlance.engines import toolchain

    folder, problem = toolchain.find_cmdstan(), toolchain.cmdstan_problem(afresh=True)
    yield f"Engine: {'embedded' if problem else 'cmdstan'}"
    if problem:
        yield f"  {'Problem' if folder else 'Optional'}: {problem}"
        return
    yield f"  CmdStan {toolchain.cmdstan_version()} in {folder}: it builds"
    yield f"  Through cmdstanpy {metadata.version('cmdstanpy')}, with {toolchain.compiler()}"
    programs = sorted(path.stem for path in bundled.STAN.glob("*.stan"))
    compiled = [name for name in programs if toolchain.cached_path(name).exists()]
    yield f"  Compiled, in {toolchain.cache_folder()}: {', '.join(compiled) or 'none yet'}"


def _embedded_engine() -> Iterator[str]:
    import numpy as np
    import stanli

    model = stanli.Model(stan_code="parameters { real x; } model { x ~ std_normal(); }", data={})
    model.log_prob_grad(np.ones(1))
    yield f"  Embedded: stanli {metadata.version('stanli')}: it runs"


def _renderer() -> Iterator[str]:
    yield ""
    from sandlance.reports import quarto

    program = quarto.find_quarto()
    problem = quarto.quarto_problem(program)
    yield f"Renderer: {'embedded' if problem else 'quarto'}"
    if program and not problem:
        yield f"  Quarto {quarto.quarto_version(program)} at {program}: it starts"
    else:
        yield f"  {'Problem' if program else 'Optional'}: {problem}"


def _embedded_renderer() -> Iterator[str]:
    from sandlance.reports.pandoc import pandoc_version

    yield f"  Embedded: nbclient {metadata.version('nbclient')} and {pandoc_version()}: it starts"


def _packages() -> Iterator[str]:
    yield from ("", "Packages")
    needed = [line for line in metadata.requires("sandlance") or [] if "extra" not in line]
    installed, missing = [], []
    for name in [*(re.split(r"[^\w.-]", line)[0] for line in needed), "distributed"]:
        try:
            installed.append(f"{name}=={metadata.version(name)}")
        except metadata.PackageNotFoundError:
            missing += [name] if name != "distributed" else []
    lines = textwrap.wrap(" ".join(installed), 90, break_on_hyphens=False)
    yield from (f"  {line}" for line in lines)
    if missing:
        yield f"  Problem: {', '.join(missing)} missing. {_REINSTALL}"
