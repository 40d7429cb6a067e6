import json
import re
import shutil

import docx
import numpy as np
import pytest

import sandlance
from command_tools import command
from production_tools import production_config
from sandlance import InputError
from sandlance.results.comparison import Loo, stacking_weights

TITLE = "<script>Sprat</script> *2*"


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    config = production_config(
        about={"title": TITLE},
        options={"absolute": ["survey"], "process_error": False},
        advice={"limit_biomass": 500, "fractile": 0.3},
        trials={
            "slow": {"priors": {"r": 0.2}},
            "short": {"sampler": {"draws": 10, "warmup": 10, "max_minutes": 0}},
        },
    )
    with pytest.warns(sandlance.ConvergenceWarning):
        folder = tmp_path_factory.mktemp("advice") / "trials"
        return sandlance.trials(config, folder, jobs=1, engine="embedded", quiet=True).path


@pytest.fixture
def trials(tried, tmp_path):
    return shutil.copytree(tried, tmp_path / "trials")


def advise(run, **given):
    return sandlance.advise(run, **{"sheet": False, "quiet": True} | given)


def test_the_advice_joins_the_run_and_its_sheet_follows_the_checks(trials):
    run = advise(trials / "base", sheet=True, catches=[30])
    table, record = run.table("advice"), run.info["advice"]
    fixed = ["scenario", "option", "year", "catch", "F", "stock", "p_below_limit", "advised"]
    assert list(table.columns[:8]) == fixed and table["advised"].sum() == 1
    assert {"no_catch", "risk", "fractile", "catch_30"} < set(table["option"])
    assert record["sentence"].endswith("starts 2013 below its limit (500 catch units).")
    assert "fractile rule, which is this model's default, takes the 30%" in record["reasons"][0]
    page = (run.path / "advice.html").read_text(encoding="utf-8")
    assert "has not been checked" in page and "<script>" not in page and "<img" in page
    paragraphs = [each.text for each in docx.Document(run.path / "advice.docx").paragraphs]
    assert TITLE in paragraphs and record["sentence"] in paragraphs

    sandlance.check(run, only="runs", quiet=True)
    page = (run.path / "advice.html").read_text(encoding="utf-8")
    assert re.search("The fit (passes its checks|fails the one check that applies): runs", page)

    risk = table.set_index("option").loc["risk"]
    projected = sandlance.project(run, years=1, catches=[risk["catch"]], quiet=True)
    assert (
        projected.table("decision_table")["p_below_limit_after"].iloc[-1] == risk["p_below_limit"]
    )

    again = advise(run, rule="pbr", overrides={"advice.limit": 0.1})
    assert again.info["advice"]["settings"] == {"rule": "pbr", "risk": 0.05, "limit": 0.1}
    assert not list(run.path.glob("advice.[hd]*")) and "advice" not in again.info["figures"]
    report = sandlance.report(again, renderer="embedded", quiet=True).read_text(encoding="utf-8")
    assert re.search(r'<h2[^>]*id="([^"]*)"', report)[1] == "sec-advice"
    assert 'id="fig-advice"' in report


def test_trials_are_pooled_and_set_side_by_side(trials):
    run = advise(trials, sheet=True, rule="escapement")
    record, by_trial = run.info["advice"], run.table("advice_by_trial").query("advised")
    assert record["converged"] and record["weights"] == {"base": 0.5, "slow": 0.5}
    assert "These trials are left out of the advice: short (not converged)." in record["warnings"]
    assert "Not converged." not in (trials / "advice.html").read_text(encoding="utf-8")
    own = {
        name: advise(trials / name, rule="escapement").info["advice"] for name in record["weights"]
    }
    assert list(by_trial["catch"]) == pytest.approx([each["catch"] for each in own.values()])
    assert by_trial["catch"].min() < record["catch"] < by_trial["catch"].max()
    assert by_trial["p_below_limit_pooled"].mean() == pytest.approx(0.05, abs=1e-3)

    one = advise(trials, rule="escapement", overrides={"advice.weights": {"base": 0, "slow": 2}})
    assert one.info["advice"]["catch"] == pytest.approx(own["slow"]["catch"])
    stacked = advise(trials, overrides={"advice.weights": "stacking"}).info["advice"]["weights"]
    assert max(stacked, key=stacked.get) == run.table("comparison")["trial"][0]
    for weights, message in (({"base": 1}, "none for slow"), ({"slwo": 1}, 'mean "slow"')):
        with pytest.raises(InputError, match=message):
            advise(trials, overrides={"advice.weights": weights})


def test_stacking_finds_the_mixture_that_made_the_data():
    """Each fit rules out the points of the other, which makes the weights their shares."""
    first = np.where(np.arange(10) < 3, 0.0, -50.0)
    weights = stacking_weights({"a": Loo(first, 0), "b": Loo(-50 - first, 0)})
    assert weights == pytest.approx({"a": 0.3, "b": 0.7})


def test_the_command_marks_an_unconverged_fit(trials):
    done = command("advise", "short", "--no-sheet", folder=trials, COLUMNS=200)
    assert done.returncode == 3 and "NOT CONVERGED, so do not act" in done.stdout
    row = next(line for line in done.stdout.splitlines() if "ADVICE" in line)
    assert row.count("*") == 6
    assert not sandlance.load(trials / "short").table("advice")["converged"].any()


def test_the_command_repeats_the_warnings_of_the_fit(trials):
    record = trials / "base" / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"warnings": ["Two histories."]}))
    done = command("advise", "base", "--no-sheet", "--quiet", folder=trials)
    assert done.returncode == 0 and "Warning: Two histories." in done.stderr


def test_what_cannot_be_advised_on_is_refused_and_nothing_changes(trials):
    run = trials / "base"
    before = sandlance.load(run).info
    for given, message in (
        ({"overrides": {"options.shape": 2}}, r"only keys of \[advice\]"),
        ({"overrides": {"advice.weights": "stacking"}}, "not a folder of trials"),
        ({"risk": 0.0}, "advice.risk: found 0"),
        ({"seed": -1}, "seed: found -1"),
    ):
        with pytest.raises(InputError, match=message):
            advise(run, **given)
    assert sandlance.load(run).info == before
    (run / "run.json").write_text(json.dumps(before | {"method": "prior only"}))
    with pytest.raises(InputError, match="has no posterior"):
        advise(run)
