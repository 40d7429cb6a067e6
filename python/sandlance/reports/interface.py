"""Opening a run from inside a report's source."""

import os

import pandas as pd
from IPython import get_ipython

from sandlance.errors import InputError
from sandlance.reports import markup
from sandlance.reports.kernel import RUN_VARIABLE
from sandlance.reports.page import Page
from sandlance.reports.report import Report
from sandlance.reports.sections import SECTIONS
from sandlance.reports.sections.opening import masthead
from sandlance.results.run import load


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
    return Report(page, SECTIONS)


def _frame(frame: pd.DataFrame) -> str:
    labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    return markup.table(frame.reset_index(allow_duplicates=True) if labelled else frame)
