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
    """`stan/<program>.stan` with everything that it includes."""
    return expand_includes(f"#include {program}.stan", bundled.STAN)


def source_hash(program: str) -> str:
    return hashlib.sha256(source(program).encode()).hexdigest()
