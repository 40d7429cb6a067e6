"""The yearly assessment in one command."""

import re
import shutil

import pandas as pd
import plotnine
import pytest

import sandlance
from production_tools import production_config
from report_tools import read
from sandlance import InputError
from sandlance.reports.quarto import find_quarto
from sandlance.workflow import assess as module
from sandlance.workflow.batch.runs import Batch

CONFIG = production_config(
    about={"title": "Sprat <b>"},
    options={"absolute": ["survey"], "process_error": False},
    trials={"slow": {"priors": {"r": 0.2}}, "no cpue": {"options": {"drop": ["cpue"]}}},
)
QUICK = {"engine": "embedded", "renderer": "embedded", "peels": 2, "jobs": 1, "quiet": True}


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """It is interrupted once, after the first of its trials."""
    folder, receive = tmp_path_factory.mktemp("assess") / "run", Batch._receive

    def interrupted(batch, job, future):
        if job.name == "no cpue":
            raise KeyboardInterrupt
        return receive(batch, job, future)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Batch, "_receive", interrupted)
        sandlance.assess(CONFIG, folder, **QUICK)
    return sandlance.assess(CONFIG, folder, **QUICK)


@pytest.fixture
def folder(assessed, tmp_path):
    return shutil.copytree(assessed.path, tmp_path / "run")


def steps(run):
    return "".join(how[0] for how in run.info["assessment"]["steps"].values())


def test_it_resumes_where_it_was_interrupted(assessed):
    assert list(assessed.info["assessment"]["steps"].items()) == [
        *((name, "up to date") for name in ("Fit", "Advice", "Checks")),
        *((name, "done") for name in ("Trials", "Report")),
    ]
    assert list(assessed.info["checks"]["refits"]) == ["peel-2010", "peel-2009"]
    trials = sandlance.load(assessed.path / "trials")
    how = {name: entry["status"] for name, entry in trials.info["trials"].items()}
    assert how == {"base": "up to date", "slow": "up to date", "no cpue": "ran"}
    base = sandlance.load(trials.path / "base")
    assert base.info["job"]["draws_from"] and base.summary.equals(assessed.summary)


def test_one_sentence_names_the_assumptions_that_matter_most(assessed):
    runs = {x: sandlance.load(assessed.path / "trials" / x) for x in ("base", "slow", "no cpue")}
    status = pd.Series(
        {k: x.summary.set_index("parameter").at["B_over_B_MSY", "median"] for k, x in runs.items()}
    )
    by_trial = sandlance.load(assessed.path / "trials").table("advice_by_trial").query("advised")
    catch = by_trial.set_index("trial")["catch"]
    assert catch["base"] == pytest.approx(assessed.info["advice"]["catch"])
    first, second = ((x - x["base"]).abs().idxmax() for x in (status, catch))
    sentence = assessed.info["assessment"]["findings"][-2]
    assert sentence.startswith(f'Of the trials, "{first}" moves B / B_MSY in 2011 most, from ')
    advised = re.search(r"no more than (\S+)", assessed.info["advice"]["sentence"])[1]
    assert f'"{second}" moves the advice for 2012 most, from {advised} to ' in sentence
    assert "Of the trials" in (assessed.path / "advice.html").read_text(encoding="utf-8")
    assert sentence.endswith(f"catch units ({catch[second] / catch['base'] - 1:+.0%}).")


@pytest.mark.parametrize("renderer", ["embedded", "quarto"])
def test_the_report_opens_with_what_a_manager_needs(browser, assessed, folder, renderer):
    if renderer == "quarto":
        if not find_quarto():
            pytest.skip("Quarto is not installed")
        assert steps(sandlance.assess(CONFIG, folder, **QUICK | {"renderer": renderer})) == "uuuud"
    words = read(browser, folder / "report.html", banners=0)
    order = [
        "Sprat <b>",
        re.escape(assessed.info["advice"]["sentence"]),
        "(passes its|fails . of .) checks",
    ]
    order += ["Of the trials", "Figure 1: Left", "Catch options", "2 Findings", "The stock by year"]
    order += ["Advice under the trials", "Model checks"]
    assert re.search(".*".join(order), words)
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto((folder / "report.html").as_uri())
    assert page.locator("img").first.bounding_box()["y"] < 700
    assert page.locator("sub", has_text="MSY").count() > 10


def test_only_what_an_edit_touches_is_done_again(assessed, folder, monkeypatch, blank_figures):
    monkeypatch.setattr(module, "report", lambda *_, **__: (folder / "report.html").touch())
    assert steps(sandlance.assess(CONFIG, folder, **QUICK)) == "uuuuu"
    fewer = CONFIG | {"trials": {"slow": CONFIG["trials"]["slow"]}}
    assert steps(sandlance.assess(fewer, folder, **QUICK)) == "uuudd"

    run = sandlance.assess(fewer | {"advice": {"rule": "pbr"}}, folder, **QUICK)
    assert run.info["advice"]["sentence"].startswith("By the PBR rule")
    assert run.info["job"]["draws_from"] and run.summary.equals(assessed.summary)
    trials = sandlance.load(folder / "trials").info["trials"].values()
    assert {*run.info["checks"]["refits"].values(), *(x["status"] for x in trials)} == {
        "reused draws"
    }
    assert run.table("checks").equals(assessed.table("checks"))


def test_bad_input_anywhere_is_refused_before_any_work(tmp_path):
    for config, more, message in (
        (CONFIG | {"trials": {"a": {"options": {"shap": 1}}}}, {}, 'trial "a", options.shap'),
        (CONFIG | {"advice": {"R_max": 0.1}}, {}, "advice.R_max: would be ignored"),
        (CONFIG, {"to": "pdf"}, "--to"),
        (CONFIG, {"peels": 0}, "checks.peels: found 0"),
    ):
        with pytest.raises(InputError, match=message):
            sandlance.assess(config, tmp_path / "run", **QUICK | more)
    assert not list(tmp_path.iterdir())


def test_an_unconverged_fit_is_marked_and_taken_no_further(tmp_path, monkeypatch, blank_figures):
    monkeypatch.setattr(module, "report", lambda *_, **__: None)
    short = CONFIG | {"sampler": {"draws": 10, "warmup": 10, "max_minutes": 0}}
    with pytest.warns(sandlance.ConvergenceWarning):
        run = sandlance.assess(short, tmp_path / "run", **QUICK)
    assert run.info["assessment"]["steps"]["Trials"] == "skipped: the fit did not converge"
    assert run.info["advice"]["sentence"].startswith("NOT CONVERGED") and "checks" not in run.info


def test_a_notebook_shows_the_run_and_restyles_any_figure(assessed):
    shown = assessed._repr_html_()
    assert "Sprat &lt;b&gt;" in shown and "no more than" in shown and "B / B_MSY in 2011" in shown
    trials = sandlance.load(assessed.path / "trials")
    for run, name in (
        (assessed, "index_fit"),
        (assessed, "advice"),
        (assessed, "check_retrospective"),
        (trials, "trials"),
    ):
        assert isinstance(run.figure(name) + plotnine.theme_classic(), plotnine.ggplot)
    drawn = assessed.figure("trajectories").data.query("quantity == 'abundance'")["median"]
    assert list(drawn) == list(assessed.trajectories.query("quantity == 'abundance'")["median"])
    with pytest.raises(InputError, match='Did you mean "residuals"'):
        assessed.figure("residual")
