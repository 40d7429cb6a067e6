import json
import re
import shutil
import subprocess
import sys

import pytest

import sandlance
from production_tools import production_config
from projection_tools import config_of
from sandlance import InputError, bundled


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    config = production_config(
        options={"absolute": ["survey"]}, projection={"years": 7, "catches": [30]}
    )
    return sandlance.fit(
        config, tmp_path_factory.mktemp("fit") / "run", engine="embedded", quiet=True
    )


@pytest.fixture
def run(fitted, tmp_path):
    return shutil.copytree(fitted.path, tmp_path / "run")


def test_a_projection_joins_the_run_and_a_second_replaces_it(run, fitted):
    first = sandlance.project(run, quiet=True)
    table = first.table("decision_table")
    fixed = ["scenario", "policy", "year", "mean_catch", "median_depletion", "p_below_limit"]
    assert list(table.columns[:6]) == fixed
    assert list(table["policy"].unique()) == ["no_fishing", "recent_catch", "F_MSY", "catch_30"]
    assert list(table["year"].unique()) == list(range(2012, 2019))
    assert {"projected_depletion", "projected_catch", "kobe"} <= set(first.info["figures"])
    points = first.reference_points.set_index("quantity")["median"]
    assert points["MSY_stochastic"] == pytest.approx(points["MSY"], rel=0.05)

    rule = {"projection.rules.cautious": {"trigger": 0.8}}
    second = sandlance.project(first, years=1, catches=[1e4], overrides=rule, quiet=True)
    assert list(second.table("decision_table")["policy"][3:]) == ["catch_10000", "cautious"]
    assert "catch_10000 in 100% of draws" in second.info["projection"]["warnings"][0]
    assert second.reference_points.equals(first.reference_points)
    assert second.summary.equals(fitted.summary)


def test_the_command_marks_an_unconverged_run(run):
    info = json.loads((run / "run.json").read_text()) | {"converged": False, "shortfalls": ["Why."]}
    (run / "run.json").write_text(json.dumps(info))
    command = [sys.executable, "-m", "sandlance", "project", run, "--years", "3", "--rate", "0.1"]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=bundled.STAN.parent / "python"
    )
    assert done.returncode == 3
    assert "NOT CONVERGED" in done.stdout and "rate_0.1" in done.stdout


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"years": 0}, r"projection.years: found 0"),
        ({"limit": 20}, r"projection.limit: found 20"),
        ({"rates": [0.1, 1.5]}, r"projection.rates\[2\]"),
        ({"seed": -1}, r"seed: found -1"),
        ({"overrides": {"projection.yaers": 3}}, r'Did you mean "years"'),
        ({"overrides": {"options.shape": 2}}, r"fit again"),
        ({"overrides": {"projection.rules.F_MSY.trigger": 0.4}}, r"this name is taken"),
        ({"overrides": {"projection.rules.a": {"cutoff": 0.5, "trigger": 0.4}}}, r"cutoff lower"),
    ],
)
def test_bad_settings_are_named_and_change_nothing(run, fitted, given, message):
    with pytest.raises(InputError, match=message):
        sandlance.project(run, quiet=True, **given)
    assert sandlance.load(run).info == fitted.info


def test_only_a_fit_can_be_projected(tmp_path):
    sandlance.simulate(bundled.EXAMPLES / "sei-production" / "config.toml", tmp_path / "out")
    with pytest.raises(InputError, match="results of `sandlance simulate`"):
        sandlance.project(tmp_path / "out")


def test_a_stock_that_dies_out_in_many_draws_is_projected_drawn_and_reported(tmp_path):
    config = config_of("predation") | {
        "options": {"response": "constant"},
        "sampler": {"draws": 20},
    }
    config["priors"]["intake"] = "uniform(3, 8)"
    run = sandlance.fit(config, tmp_path / "run", prior_only=True, quiet=True)
    run = sandlance.project(run, years=2, quiet=True)
    dead = int(
        re.match(r"In (\d+) of 80 draws the stock dies", run.info["projection"]["warnings"][0])[1]
    )
    assert 8 < dead < 72
    assert (run.table("decision_table")["p_below_limit_after"] >= dead / 80).all()
    red = re.search(r"red (\d+)%", run.info["figures"]["kobe"]["caption"])[1]
    assert int(red) >= round(100 * dead / 80)
    assert "infinite" in sandlance.report(run, renderer="embedded", quiet=True).read_text(
        encoding="utf-8"
    )
