"""Stan source text."""

import hashlib
import re
from pathlib import Path

from sandlance import bundled

_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+(\S+)[ \t]*$", re.MULTILINE)


def expand_includes(text: str, root: Path = bundled.STAN) -> str:
    """One self-contained text. It needs no include path, which `make` would split at a space."""
    return _INCLUDE.sub(
        lambda found: expand_includes((root / found[1]).read_text(encoding="utf-8"), root), text
    )


def source(program: str) -> str:
    """`<program>.stan` with everything that it includes. A relative name is within stan/."""
    return expand_includes(
        (bundled.STAN / f"{program}.stan").read_text(encoding="utf-8"), bundled.STAN
    )


def source_hash(program: str) -> str:
    return hashlib.sha256(source(program).encode()).hexdigest()
