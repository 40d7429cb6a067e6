"""Where the Stan programs, report sources and examples are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package. A checkout has them at its root.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]

STAN = _ROOT / "stan"
EXAMPLES = _ROOT / "data"
REPORTS = _ROOT / "reports"
