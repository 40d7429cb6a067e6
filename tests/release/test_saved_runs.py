"""The runs that a release saved still open, report, project and check."""

import shutil
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import sandlance

HERE = Path(__file__).parent
RUNS = {f"{p.parts[-3]}/{p.parts[-2]}": p.parent for p in sorted(HERE.glob("runs-*/*/run.json"))}
RUNS["trend"] = HERE.parent / "results" / "format-1"
PROJECTED = ["production", "delay-difference", "predation", "trials/base", "trials/fox"]

pytestmark = pytest.mark.filterwarnings("ignore::sandlance.ConvergenceWarning")


def copy_of(name, tmp_path):
    return Path(shutil.copytree(HERE / "runs-10a9159" / name, tmp_path / "run"))


def test_there_is_a_small_run_of_each_kind():
    infos = [sandlance.load(path).info for path in RUNS.values()]
    assert {info["kind"] for info in infos} == {"fit", "simulate", "trials", "msy"}
    assert {info.get("method") for info in infos} == {None, "best fit", "prior only"}
    assert len({info["model"] for info in infos}) == 7
    files = [file for path in RUNS.values() for file in path.rglob("*") if file.is_file()]
    assert sum(file.stat().st_size for file in files) < 2_000_000


@pytest.mark.parametrize("name", RUNS)
def test_it_opens_whole(name):
    for record in RUNS[name].rglob("run.json"):
        run = sandlance.load(record.parent)
        assert all((run.path / file).is_file() for file in run.info["files"])
        for file in run.info["files"]:
            if file.endswith(".csv"):
                lines = (run.path / file).read_text(encoding="utf-8").splitlines()
                assert len(run.table(file.removesuffix(".csv"))) == len(lines) - 1
        if "posterior.nc" in run.info["files"]:
            assert run.posterior["posterior"].sizes["draw"] == run.info["draws"]


@pytest.mark.parametrize("name", RUNS)
def test_its_report_gives_its_findings_and_figures(name, tmp_path):
    run = sandlance.load(shutil.copytree(RUNS[name], tmp_path / "run"))
    page = sandlance.report(run, quiet=True).read_text(encoding="utf-8")
    base = sandlance.load(run.path / "base") if run.info["kind"] == "trials" else run
    typed = page.replace("<sub>", "_").replace("</sub>", "")  # symbols, as the findings spell them
    assert base.info["findings"][0] in " ".join(unescape(typed).split())
    assert page.count("<img") >= len(run.info["figures"])


@pytest.mark.parametrize("name", PROJECTED)
def test_it_projects(name, tmp_path):
    run = sandlance.project(copy_of(name, tmp_path), years=3, catches=[5], quiet=True)
    table = run.table("decision_table").query("scenario == 'base'").set_index("policy")
    assert list(table.loc["catch_5", "year"]) == [
        run.trajectories["year"].max() + i for i in (1, 2, 3)
    ]
    np.testing.assert_allclose(table.loc["catch_5", "mean_catch"], 5)


def test_a_projection_repeats_the_numbers_that_the_release_gave(tmp_path):
    then = sandlance.load(HERE / "runs-10a9159" / "production").table("decision_table")
    run = sandlance.project(copy_of("production", tmp_path), years=3, catches=[50], quiet=True)
    now = run.table("decision_table")
    assert list(now["policy"]) == list(then["policy"])
    numbers = then.select_dtypes("number")
    np.testing.assert_allclose(now[numbers.columns], numbers, rtol=1e-6)


def test_its_checks_repeat(tmp_path):
    then = sandlance.load(HERE / "runs-10a9159" / "production").table("checks")
    run = sandlance.check(copy_of("production", tmp_path), only=["runs", "coverage"], quiet=True)
    np.testing.assert_allclose(run.table("checks")["value"], then["value"], rtol=1e-6)


@pytest.mark.parametrize("name", ["production", "simulate"])
def test_its_config_is_fitted_again(name, tmp_path):
    folder = HERE / "runs-10a9159" / name
    config = folder / ("config.toml" if name == "simulate" else "inputs/config.toml")
    run = sandlance.fit(config, tmp_path / "again", engine="embedded", quiet=True)
    assert run.table("inputs/catch").equals(sandlance.load(folder).table("inputs/catch"))
