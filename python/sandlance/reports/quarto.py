"""Rendering with Quarto."""

import os
import re
import subprocess
import sys
from pathlib import Path

import yaml

from sandlance.reports.kernel import KERNEL, RenderError, refuse_holes, without_colour
from sandlance.reports.source import Source

_FAILED_CELL = re.compile(
    r"An error occurred while executing the following cell:\n-+\n(.*?)\n-+\n(.*)", re.DOTALL
)


def render(program: str, source: Source, to: str, jupyter: Path, folder: Path) -> Path:
    """Render in a scratch folder, so that Quarto leaves nothing beside the source."""
    home = str(source.path.parent.resolve())
    options = source.options | {"resource-path": [".", home]}
    # With no title at the top, Quarto would take the first heading for one.
    top = {"title": options.pop("title", "auto"), "filters": options.pop("filters")}
    options.pop("jupyter", None)
    front = yaml.safe_dump(top | {"jupyter": KERNEL, "format": {to: options}})
    (folder / "report.qmd").write_text(f"---\n{front}---\n\n{source.body}", encoding="utf-8")
    done = subprocess.run(
        [program, "render", "report.qmd", "--to", to, "--execute-dir", home],
        cwd=folder,
        env=os.environ | {"QUARTO_PYTHON": sys.executable, "JUPYTER_PATH": str(jupyter)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    output = folder / f"report.{to}"
    if done.returncode or not output.is_file():
        raise RenderError(_cause(without_colour(done.stdout)))
    refuse_holes(done.stdout)
    return output


def _cause(log: str) -> str:
    """The error in Quarto's log, without its progress lines and stack traces."""
    log = log.partition("Stack trace:")[0]
    if cell := _FAILED_CELL.search(log):
        errors = re.findall(r"^\w[\w.]*(?:Error|Exception|Exit)\b:.*", cell[2], re.MULTILINE)
        if errors:
            return f"{errors[-1]}\nIn this code:\n{cell[1].strip()}"
    log = re.split(r"Cell \d+/\d+: .*", log)[-1]
    return "Quarto said:\n" + "\n".join(log.strip().splitlines()[-15:])
