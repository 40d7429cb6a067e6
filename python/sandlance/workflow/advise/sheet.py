"""The advice sheet. It runs no source's code, so Pandoc alone renders it."""

import shutil
import tempfile
from pathlib import Path

from sandlance import bundled
from sandlance.results.run import Run
from sandlance.results.store import amending
from sandlance.workflow.drawing import with_figures

#: What new advice outdates.
SHEET_FILES = ("advice.html", "advice.docx", "figures/advice.png", "advice_by_trial.csv")


def write_sheet(run: Run) -> None:
    from sandlance.reports import pandoc, word  # slow to import
    from sandlance.reports.sections.advice import sheet
    from sandlance.reports.source import read_source

    markdown = sheet(with_figures(run, only_advice=True))
    with amending(run.path, {}) as fresh, tempfile.TemporaryDirectory() as scratch:
        for to in ("html", "docx"):
            source = read_source(bundled.REPORTS / "_advice.qmd", to)
            shutil.copyfile(
                pandoc.convert(markdown, source, to, Path(scratch)), fresh / f"advice.{to}"
            )
        word.restyle(fresh / "advice.docx", compact=True)
