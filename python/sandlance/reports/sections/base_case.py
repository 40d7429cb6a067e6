"""The base case of trials, as its model's own source shows it."""

from typing import Any

from sandlance.reports.markup import inline
from sandlance.reports.page import Page
from sandlance.reports.report import Report, Sections
from sandlance.reports.source import INLINE, Cell, model_source, pieces, read_source_between


def base_case(page: Page, sections: Sections) -> None:
    """All that the model's source has between its opening and its closing."""
    if page.run is page.trials:  # the base case failed
        return
    path = model_source(page.run.model)
    names: dict[str, Any] = {"report": Report(page, sections), "run": page.run}
    for piece in pieces(read_source_between(path, "_opening.qmd", "_closing.qmd"), path):
        if isinstance(piece, Cell):
            exec(piece.code, names)
        else:
            page.write(INLINE.sub(lambda found: inline(eval(found[1], names)), piece).strip())
