"""Rendering Markdown with the Pandoc that pypandoc-binary carries."""

import os
import subprocess
from pathlib import Path

import pypandoc
import yaml

from sandlance.reports.kernel import RenderError, refuse_holes
from sandlance.reports.source import Source

_CROSSREF = Path(__file__).with_name("crossref.lua")
#: The options of a source that Pandoc takes under the same name. The rest are metadata.
_SETTINGS = (
    "css",
    "embed-resources",
    "number-sections",
    "reference-doc",
    "shift-heading-level-by",
    "template",
    "toc",
    "toc-depth",
)


def convert(markdown: str, source: Source, to: str, folder: Path) -> Path:
    """Turn Markdown into HTML or Word, with the options of its source."""
    options, output = dict(source.options), folder / f"report.{to}"
    filters = [*options.pop("filters"), str(_CROSSREF), "citeproc"]
    settings = {key: options.pop(key) for key in _SETTINGS if key in options} | {
        "from": "markdown",
        "to": to,
        "standalone": True,
        "wrap": "none",
        "html-math-method": {"method": "mathml"},
        "filters": filters,
        "resource-path": [str(source.path.parent.resolve())],
    }
    (folder / "pandoc.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    done = subprocess.run(
        [_program(), "--defaults", folder / "pandoc.yml", "--output", output],
        input=f"---\n{yaml.safe_dump(options)}---\n\n{markdown}",
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    refuse_holes(done.stderr)
    if done.returncode:
        raise RenderError(f"Pandoc said:\n{done.stderr.strip()}")
    return output


def pandoc_version() -> str:
    done = subprocess.run([_program(), "--version"], capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[0].capitalize()


def _program() -> str:
    """The wheel's own Pandoc, for one on the PATH may be too old."""
    carried = Path(pypandoc.__file__).with_name("files") / f"pandoc{'.exe' * (os.name == 'nt')}"
    return str(carried) if carried.is_file() else pypandoc.get_pandoc_path()
