"""format-1/ was saved by sandlance 0.1.0. Every later release must open it, so never remake it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sandlance
from sandlance import InputError
from sandlance.workflow.inputs import check_draft, read_draft

SAVED = Path(__file__).with_name("format-1")


@pytest.fixture
def copy(tmp_path):
    return Path(shutil.copytree(SAVED, tmp_path / "run"))


def test_a_run_of_format_1_opens():
    run = sandlance.load(SAVED)
    assert (run.info["format"], run.model, run.info["simulated"]) == (1, "trend", True)
    assert run.converged
    median = run.summary.set_index("parameter").loc["lambda", "median"]
    assert float(run.posterior["posterior"]["lambda"].median()) == pytest.approx(median)
    assert list(run.trajectories["year"]) == list(range(2001, 2007))


def test_its_inputs_can_be_fitted_again():
    inputs = check_draft(read_draft(SAVED / "inputs/config.toml"))
    assert inputs.problem().program == "trend"
    saved = sandlance.load(SAVED).table("inputs/indices")
    again = inputs.tables["indices"].frame[saved.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(again, saved)


@pytest.mark.parametrize("file", ["summary.csv", "posterior.nc", "run.json"])
@pytest.mark.parametrize("harm", ["cut", "deleted"])
def test_a_damaged_run_names_its_file(copy, file, harm):
    content = (copy / file).read_bytes()
    (copy / file).unlink()
    if harm == "cut":
        (copy / file).write_bytes(content[:-5])
    with pytest.raises(InputError, match=file):
        run = sandlance.load(copy)
        assert run.summary is not None and run.posterior is not None


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format": 2, "files": None}, "format 2 by a newer sandlance.*Upgrade"),
        ({"format": "1"}, "damaged.*no format"),
        ({"files": "summary.csv"}, "damaged.*files"),
    ],
)
def test_a_record_that_this_version_cannot_read(copy, change, expected):
    (copy / "run.json").write_text(json.dumps(sandlance.load(SAVED).info | change))
    with pytest.raises(InputError, match=expected):
        sandlance.load(copy)


def test_line_endings_from_windows_are_no_damage(copy):
    (copy / "summary.csv").write_text((SAVED / "summary.csv").read_text(), newline="\r\n")
    pd.testing.assert_frame_equal(sandlance.load(copy).summary, sandlance.load(SAVED).summary)
