"""Two ways to run a Stan program, behind the interface in `base`."""

from sandlance.engines.base import Engine
from sandlance.engines.cmdstan import CmdStan
from sandlance.engines.embedded import Embedded
from sandlance.engines.toolchain import cmdstan_problem, find_cmdstan
from sandlance.errors import InputError, suggest

_CHOICES = ("auto", "cmdstan", "embedded")


def choose_engine(name: str) -> tuple[Engine, list[str]]:
    """The engine asked for, and a note if `auto` had to pass over an installed CmdStan."""
    if name not in _CHOICES:
        raise InputError(f'--engine: found "{name}". {suggest(name, _CHOICES)}')
    if name == "embedded" or (name == "auto" and find_cmdstan() is None):
        return Embedded(), []
    problem = cmdstan_problem()
    if problem is None:
        return CmdStan(), []
    if name == "cmdstan":
        raise InputError(f"--engine cmdstan: {problem} Or use --engine embedded.")
    return Embedded(), [f"The embedded engine ran in place of CmdStan: {problem}"]
