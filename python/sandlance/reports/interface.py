"""What a source may call. Users' own sources rely on every name here, so add few and drop none."""

import os
import re
from typing import Any

import pandas as pd
from IPython import get_ipython

from sandlance.errors import InputError, suggest
from sandlance.reports import markup
from sandlance.reports.kernel import RUN_VARIABLE
from sandlance.reports.markup import Markdown
from sandlance.reports.page import Page
from sandlance.reports.sections import SECTIONS
from sandlance.reports.sections.opening import masthead
from sandlance.results.run import load
from sandlance.results.summary import rounded


class Report:
    """Writes a saved run into the document.

    Attributes:
        run: The run. For a folder of trials, its base case.
        config: The config that the run keeps, as a dict.
        labels: Words and units for names in the run's tables. Add to it before they are shown.
    """

    def __init__(self, page: Page) -> None:
        self._page = page
        self.run, self.config, self.labels = page.run, page.config, page.labels

    def section(self, name: str) -> None:
        """Write a common section. One for which the run has nothing is left out."""
        if name not in SECTIONS:
            raise InputError(f'There is no section "{name}". {suggest(name, SECTIONS)}')
        SECTIONS[name](self._page)

    def write(self, markdown: str) -> None:
        """Write Markdown. Pass any text of the run's through `text` first."""
        self._page.write(markdown)

    def table(self, frame: pd.DataFrame, label: str, caption: str) -> None:
        """Write a numbered table, to cite as @tbl-LABEL. Cells are text, the caption Markdown."""
        if not re.fullmatch(r"[A-Za-z0-9_-]+", label) or f"tbl-{label}" in self._page.shown:
            raise InputError(f'Found the label "{label}". Give a new one, of a-z, 0-9 and "-".')
        self._page.table(frame, label, caption)

    def figure(self, name: str) -> None:
        """Show the run's figures/NAME.png here, and nowhere later. Cite it as @fig-NAME."""
        if name not in self._page.figures:
            raise InputError(
                f'This run has no figure "{name}". {suggest(name, self._page.figures)}'
            )
        self._page.figure(name)

    def text(self, value: Any) -> Markdown:
        """Text exactly as it was typed, or a number to three significant digits."""
        return markup.text(value)

    def estimate(self, name: str) -> Markdown:
        """A row of summary.csv as prose: its median, and its 90% interval if it has one."""
        rows = self.run.summary.rename(columns={"best_fit": "median"}).set_index("parameter")
        if name not in rows.index:
            raise InputError(f'This run has no estimate of "{name}". {suggest(name, rows.index)}')
        row: Any = rows.loc[name]
        interval = markup.span(row.get("q5"), row.get("q95"))
        return self.text(rounded(row["median"]) + (interval and f" (90% interval {interval})"))


def open_report() -> Report:
    """Open the run that SANDLANCE_RUN names, and write its title and banners."""
    if not os.environ.get(RUN_VARIABLE):
        raise InputError(
            f"Set {RUN_VARIABLE} to the full path of a run, or use `sandlance report`."
        )
    page = Page(load(os.environ[RUN_VARIABLE]))
    if shell := get_ipython():
        # Quarto would fetch scripts from the network for a table in HTML, and Word would lose it.
        pd.set_option("display.notebook_repr_html", False)
        shell.display_formatter.formatters["text/markdown"].for_type(pd.DataFrame, _frame)
    masthead(page)
    return Report(page)


def _frame(frame: pd.DataFrame) -> str:
    labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    return markup.table(frame.reset_index(allow_duplicates=True) if labelled else frame)
