"""Reading Quarto's log, which needs no Quarto."""

import pytest

from sandlance.reports.kernel import CodeError
from sandlance.reports.quarto import _failure

LOG = """Cell 2/2: ''...
An error occurred while executing the following cell:
------------------
report.figure("gone")
------------------

Traceback (most recent call last)
{}: No such thing.

Stack trace:
    at render
"""


@pytest.mark.parametrize(
    ("type_name", "is_bad_input", "lacks_figure"),
    [("MissingFigureError", True, True), ("InputError", True, False), ("KeyError", False, False)],
)
def test_a_failed_cell_is_told_by_the_type_of_its_exception(type_name, is_bad_input, lacks_figure):
    error = _failure(LOG.format(type_name))
    assert isinstance(error, CodeError)
    assert (error.is_bad_input, error.lacks_figure) == (is_bad_input, lacks_figure)
    assert str(error) == f'{type_name}: No such thing.\nIn this code:\nreport.figure("gone")'
