"""What both renderers share: the kernel that runs a source's code, and what counts as failure."""

import json
import os
import re
import sys
from pathlib import Path

from sandlance.errors import InputError

#: The environment variable that tells a source which run to read.
RUN_VARIABLE = "SANDLANCE_RUN"
KERNEL = "sandlance"

# Warnings of Pandoc and Quarto that mean a hole in the report.
_HOLES = re.compile(
    r"(Could not fetch resource|Could not convert TeX math|Unable to resolve crossref"
    r"|Citeproc: citation).*(\n  .*)*"
)
_REFERENCE = re.compile(r"(?:@|citation )([\w-]+)")


class MissingFigureError(InputError):
    """A source asked for a figure that the run does not have."""


class RenderError(Exception):
    """A source could not be rendered. The message is the cause."""

    #: Whether the source shows or cites a figure that is not there.
    lacks_figure = False


class CodeError(RenderError):
    """A source's code raised an exception. It ran in a kernel, which gives only the type's name."""

    def __init__(self, type_name: str, message: str, code: str) -> None:
        super().__init__(f"{type_name}: {message}\nIn this code:\n{code.strip()}")
        self.message = message
        self.lacks_figure = type_name == MissingFigureError.__name__
        self.is_bad_input = self.lacks_figure or type_name == InputError.__name__


class HoleError(RenderError):
    """The document has a missing image, a broken reference or an equation left as TeX."""

    def __init__(self, holes: list[str], references: list[str]) -> None:
        super().__init__("\n".join(dict.fromkeys(holes)))
        self.lacks_figure = any(label.startswith("fig-") for label in references)


def install_kernel(run: Path, folder: Path) -> Path:
    """Describe this very Python as a Jupyter kernel, in a scratch folder for JUPYTER_PATH."""
    home = folder / "jupyter"
    spec = home / "kernels" / KERNEL / "kernel.json"
    spec.parent.mkdir(parents=True)
    content = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": KERNEL,
        "language": "python",
        "env": {  # Jupyter fills in $NAME here, so a real dollar is doubled
            name: value.replace("$", "$$")
            for name, value in {
                RUN_VARIABLE: str(run.resolve()),
                "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
                "IPYTHONDIR": str(folder / "ipython"),
                "MPLBACKEND": "module://matplotlib_inline.backend_inline",
            }.items()
        },
    }
    spec.write_text(json.dumps(content), encoding="utf-8")
    return home


def without_colour(log: str) -> str:
    return re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", log)


def refuse_holes(log: str) -> None:
    """Fail on a missing image, a broken reference or an equation left as TeX."""
    if holes := [found[0].strip() for found in _HOLES.finditer(without_colour(log))]:
        raise HoleError(holes, _REFERENCE.findall("\n".join(holes)))
