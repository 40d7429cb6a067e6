"""B_MSY and its kin are set as symbols, but not within a longer name."""

import pytest
from matplotlib.text import Text

import sandlance
from report_tools import save_run
from sandlance.figures.style import _with_symbols

TYPED = "B_MSY, F_SPR and σ_R, but not B_over_B_MSY, F_R or σ_0."


def test_in_a_report(tmp_path):
    sandlance.report(save_run(tmp_path, findings=[TYPED]), renderer="embedded", quiet=True)
    page = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert (
        "B<sub>MSY</sub>, F<sub>SPR</sub> and σ<sub>R</sub>, but not B_over_B_MSY, F_R or σ_0."
        in page
    )


@pytest.mark.parametrize(
    ("typed", "drawn"),
    [
        ("B / B_MSY", r"B / $\mathregular{B_{MSY}}$"),
        ("MSY (σ_R = 0)", r"MSY ($\mathregular{σ_{R}}$ = 0)"),
        ("B_over_B_MSY, F_R or σ_0", "B_over_B_MSY, F_R or σ_0"),
        ("B_MSY in $", "B_MSY in $"),
    ],
)
def test_in_a_figure(typed, drawn):
    text = Text(text=typed)
    _with_symbols(text)
    assert text.get_text() == drawn
