"""The page that lists the examples' reports: `python -m sandlance.reports.index PAGE RUN...`."""

import argparse
import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from sandlance import bundled
from sandlance.errors import InputError, SandlanceError
from sandlance.reports.markup import listing, text
from sandlance.reports.pandoc import convert
from sandlance.reports.source import read_source
from sandlance.results.run import Run, load
from sandlance.terminal import spell_out_missing_signs

_GROUPS = {
    "fit": "Fits",
    "trials": "Sensitivity trials",
    "simulate": "Forward runs",
    "evaluate": "Harvest rules in closed loop",
    "msy": "MSY from supplied draws",
}


def write_index(page: Path, folders: Sequence[Path]) -> None:
    """Write an HTML page with a link to the report of each run, and what a reader must know."""
    runs, blocks = [load(folder) for folder in folders], []
    for kind, heading in _GROUPS.items():
        blocks += [f"## {heading}", *(_entry(r, page) for r in runs if r.info["kind"] == kind)]
    look = read_source(bundled.REPORTS / "trials.qmd", "html")
    options = look.options | {"title": "sandlance reports", "toc": False, "number-sections": False}
    with tempfile.TemporaryDirectory() as scratch:
        output = convert("\n\n".join(blocks), replace(look, options=options), "html", Path(scratch))
        shutil.copyfile(output, page)


def _entry(run: Run, page: Path) -> str:
    report = run.path / "report.html"
    if not report.is_file():
        raise InputError(f"{run.path}: it has no report.html. Run `sandlance report` on it first.")
    address = quote(Path(os.path.relpath(report, page.parent)).as_posix())
    marks = [f"The {text(run.model)} model."]
    marks += ["**Not converged.**"] if run.converged is False else []
    marks += ["**Simulated data.**"] if run.info["simulated"] else []
    marks += ["**Best fit only.**"] if run.info.get("method") == "best fit" else []
    marks += ["**Priors only.**"] if run.info.get("method") == "prior only" else []
    first = run.info["findings"][:1]
    if run.info["kind"] == "trials":
        first = [f"It compares {listing(list(run.info['trials']))}."]
    title = text(run.info.get("title") or run.path.name)
    return f"### [{title}]({address})\n\n{' '.join([*marks, *map(text, first)])}"


if __name__ == "__main__":
    spell_out_missing_signs()
    parser = argparse.ArgumentParser(description=write_index.__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("runs", type=Path, nargs="+")
    arguments = parser.parse_args()
    try:
        write_index(arguments.page, arguments.runs)
    except SandlanceError as error:
        parser.exit(2, f"Error: {error}\n")
    print(f"Saved {arguments.page}")
