"""The advice sheet. It runs no source's code, so Pandoc alone renders it."""

import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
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

    def write(to: str, folder: Path) -> None:
        source = read_source(bundled.REPORTS / "_advice.qmd", to)
        with tempfile.TemporaryDirectory() as scratch:
            made = pandoc.convert(markdown, source, to, Path(scratch))
            shutil.copyfile(made, folder / f"advice.{to}")

    with amending(run.path, {}) as fresh, ThreadPoolExecutor(1) as beside:
        page = beside.submit(write, "html", fresh)
        write("docx", fresh)
        word.restyle(fresh / "advice.docx", compact=True)
        page.result()
