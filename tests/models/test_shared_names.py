"""The same thing has the same name in every model's run, beside any older name."""

import pandas as pd
import pytest

import sandlance
from sandlance import bundled
from sandlance.figures.base import Figure
from sandlance.figures.files import save_figures
from sandlance.figures.truth import truth_figure
from sandlance.workflow import saving

#: Each example, a parameter of its truth, and the columns of the truth.csv that it has always had.
EXAMPLES = {
    "sanriku": ("S_A", ["year", "adult_numbers"]),
    "predation": ("intake[minke_whale]", ["year", "adult_numbers"]),
    "minke-cpue": ("tau", ["quantity", "year"]),
    "sei-production": ("K", ["quantity", "year"]),
    "iceland-minke": ("k", ["parameter", "value"]),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_simulations_truth(name, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "save_with_help", lambda *_: {})
    run = sandlance.simulate(bundled.EXAMPLES / name / "config.toml", tmp_path / "run")
    parameter, columns = EXAMPLES[name]
    assert list(run.table("truth").columns[:2]) == columns
    assert list(run.table("true_trajectories").columns) == ["quantity", "year", "value"]
    assert run.table("true_parameters").set_index("parameter").at[parameter, "value"] > 0


def test_a_figure_with_an_older_name_is_saved_under_both(tmp_path):
    rows = pd.DataFrame({"quantity": "N", "year": [1, 2], "value": [3.0, 4.0]})
    figure = Figure("old", "fit", "A caption.", truth_figure(rows, {"N": "N"}).plot, also="new")
    assert save_figures([figure], tmp_path)["new"]["same_as"] == "old"
    assert (tmp_path / "figures/new.png").read_bytes() == (
        tmp_path / "figures/old.png"
    ).read_bytes()
