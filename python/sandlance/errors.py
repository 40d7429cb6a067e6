"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class SandlanceError(Exception):
    """A failure with a message meant for the user."""


class InputError(SandlanceError, ValueError):
    """Bad input. The message names the place and the fix. The command exits with 2."""


class CannotProjectError(InputError):
    """A fit has no fishery or no draws to carry forward."""


class ConvergenceWarning(UserWarning):
    """A fit fell short of convergence. Its results are saved, and marked so."""


def suggest(found: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(found.casefold(), by_folded, n=1)
    if near:
        return f'Did you mean "{by_folded[near[0]]}"?'
    return f"Use one of: {', '.join(by_folded.values())}." if by_folded else "Remove it."
