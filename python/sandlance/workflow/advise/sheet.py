"""The advice sheet. It runs no source's code, so Pandoc alone renders it."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from sandlance import bundled
from sandlance.results.run import Run, load
from sandlance.results.store import amending

#: What new advice outdates.
SHEET_FILES = ("advice.html", "advice.docx", "figures/advice.png", "advice_by_trial.csv")


def with_advice_figure(run: Run) -> Run:
    """The run, once the figure of any advice that it holds has been drawn."""
    if "advice" not in run.info or "advice" in run.info.get("figures", {}):
        return run
    from sandlance.figures.advice import advice_figure  # slow to import
    from sandlance.figures.style import save_figures
    from sandlance.workflow.saving import stamp

    record = run.info["advice"]
    info: dict[str, Any] = {}
    figure = advice_figure(
        run.table("advice_history"), run.table("advice_risk"), run.table("advice"), record
    )
    with amending(run.path, info) as folder:
        mark = stamp(run.info | {"converged": record["converged"]})
        info["figures"] = run.info.get("figures", {}) | save_figures([figure], folder, mark)
    return load(run.path)


def write_sheet(run: Run) -> None:
    from sandlance.reports import pandoc, word  # slow to import
    from sandlance.reports.sections.advice import sheet
    from sandlance.reports.source import read_source

    markdown = sheet(with_advice_figure(run))
    with amending(run.path, {}) as fresh, tempfile.TemporaryDirectory() as scratch:
        for to in ("html", "docx"):
            source = read_source(bundled.REPORTS / "_advice.qmd", to)
            shutil.copyfile(
                pandoc.convert(markdown, source, to, Path(scratch)), fresh / f"advice.{to}"
            )
        word.restyle(fresh / "advice.docx", compact=True)
