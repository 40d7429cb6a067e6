"""What a source may call. Users' own sources rely on every name here, so add few and drop none."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sandlance.errors import InputError, suggest
from sandlance.reports import markup
from sandlance.reports.kernel import MissingFigureError
from sandlance.reports.markup import Markdown
from sandlance.reports.page import Page
from sandlance.results.run import with_medians
from sandlance.results.summary import rounded

Sections = Mapping[str, Callable[[Page], None]]


class Report:
    """Writes a saved run into the document.

    Attributes:
        run: The run. For a folder of trials, its base case.
        config: The config that the run keeps, as a dict.
        labels: Words and units for names in the run's tables. Add to it before they are shown.
    """

    def __init__(self, page: Page, sections: Sections) -> None:
        self._page, self._sections = page, sections
        self.run, self.config, self.labels = page.run, page.config, page.labels

    def section(self, name: str) -> None:
        """Write a common section. One for which the run has nothing is left out."""
        if name not in self._sections:
            raise InputError(f'There is no section "{name}". {suggest(name, self._sections)}')
        self._sections[name](self._page)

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
            raise MissingFigureError(
                f'This run has no figure "{name}". {suggest(name, self._page.figures)}'
            )
        self._page.figure(name)

    def text(self, value: Any) -> Markdown:
        """Text exactly as it was typed, or a number to three significant digits."""
        return markup.text(value)

    def estimate(self, name: str) -> Markdown:
        """A row of summary.csv as prose: its median, and its 90% interval if it has one."""
        rows = with_medians(self.run.summary).set_index("parameter")
        if name not in rows.index:
            raise InputError(f'This run has no estimate of "{name}". {suggest(name, rows.index)}')
        row: Any = rows.loc[name]
        interval = markup.span(row.get("q5"), row.get("q95"))
        return self.text(rounded(row["median"]) + (interval and f" (90% interval {interval})"))
