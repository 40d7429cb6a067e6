"""`sandlance evaluate` as a user meets it: sources, saved files, the report, and refits."""

import json
import shutil
import sys
import warnings

import pandas as pd
import pytest

import sandlance
from check_tools import QUICK, _AtOnce, in_this_process, stock
from evaluation_tools import IWC
from report_tools import AWKWARD_NAMES, KeptPage
from sandlance import ConvergenceWarning, InputError, bundled, cli
from sandlance.reports.sections import SECTIONS
from sandlance.reports.sections.opening import masthead
from sandlance.results.store import amending
from sandlance.workflow import saving
from sandlance.workflow.evaluate import refits

SMALL = {"years": 4, "replicates": 20, "quiet": True}
OWN_RULE = """
from pathlib import Path
Path(__file__).with_name("was-run").touch()
def tenth(data):
    return data.stock / 10
"""
REFITTED = {"rule": "ices_msy", "interval": 2}
WITH_REFITS = {"evaluation": {"rules": {"short": REFITTED, "full": REFITTED | {"refit": True}}}}
REFIT = QUICK | {"config": WITH_REFITS, "years": 4, "replicates": 2}


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """The base case is also the fit of these tests."""
    config = stock(K="uniform(500, 2000)", r="uniform(0.2, 0.8)")
    config["trials"] = {
        "biased": {"evaluation": {"survey_bias": 1.5}},
        "rushed": {"sampler": {"draws": 10, "warmup": 10, "max_minutes": 0}},
    }
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        in_this_process(patch)
        return sandlance.trials(config, tmp_path_factory.mktemp("fit") / "trials", **QUICK).path


@pytest.fixture
def no_figures(monkeypatch):
    marks = []
    monkeypatch.setattr(saving, "save_with_help", lambda _, run, mark: marks.append(mark) or {})
    return marks


def status_of(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["sandlance", "evaluate", *map(str, arguments)])
    monkeypatch.setattr(cli.gc, "set_threshold", lambda *_: None)
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)
    with pytest.raises(SystemExit) as ended, warnings.catch_warnings():
        cli.main()
    return ended.value.code


def words_of(run):
    page = KeptPage(run)
    masthead(page)
    for name in ("findings", "evaluation", "data", "repeat"):
        SECTIONS[name](page)
    return page.words


def test_a_rule_from_a_file_is_run_by_the_command_and_never_by_the_report(
    trials, tmp_path, monkeypatch, capsys
):
    (tmp_path / "mine.py").write_text(OWN_RULE)
    name, out = "=" + AWKWARD_NAMES[1], tmp_path / "out"
    (tmp_path / "rules.toml").write_text(f"[evaluation.rules.'{name}']\nrule = 'chr'")
    rule, config = f"007={tmp_path / 'mine.py'}:tenth", tmp_path / "rules.toml"
    flags = ["--rule", rule, "--config", config, "--years", 4, "--replicates", 20]
    assert status_of(monkeypatch, trials / "base", "-o", out, *flags) == 0
    said = capsys.readouterr()
    assert "Managing base, world 1 of 1" in said.err
    assert "Each rule set the catches of 2020–2023 in 20 replicates" in said.out
    (tmp_path / "was-run").unlink()

    run = sandlance.load(out)
    table = run.table("performance")
    assert list(table) == ["world", "rule", "statistic", "value", "q5", "q95", "se"]
    assert set(table["rule"]) == {name, "007"}
    assert f"'{name}" in (out / "performance.csv").read_text(encoding="utf-8")
    page = sandlance.report(run, renderer="embedded", quiet=True).read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "?@" not in page and name.split("`")[0] in page
    assert not (tmp_path / "was-run").exists()


def test_the_saved_settings_repeat_it_and_another_seed_does_not(trials, tmp_path, no_figures):
    changes = {"evaluation.catch_error": 0.2, "evaluation.rules.pbr": {"R_max": 0.3}}
    first = sandlance.evaluate(trials / "base", tmp_path / "a", overrides=changes, **SMALL)
    saved = {"config": first.path / "inputs" / "evaluation.toml", "quiet": True}
    again = sandlance.evaluate(trials / "base", tmp_path / "b", **saved)
    assert again.table("performance").equals(first.table("performance"))
    other = sandlance.evaluate(trials / "base", tmp_path / "b", seed=2, **saved)
    assert not other.table("performance").equals(first.table("performance"))
    assert "--seed 2 --config RUN/inputs/evaluation.toml" in words_of(other.path)


def test_each_trial_that_converged_is_a_world(trials, tmp_path, no_figures):
    run = sandlance.evaluate(trials, tmp_path / "out", **SMALL)
    catch = run.table("performance").query("rule == 'ices_msy' and statistic == 'mean_catch'")
    assert catch["world"].tolist() == ["base", "biased"] and catch["value"].is_monotonic_increasing
    assert run.converged is None and not run.info["simulated"]
    said = words_of(run.path)
    assert 'Trial "rushed" is left out: not converged.' in said
    assert "Unknown to the manager, biased has survey_bias = 1.5." in said
    assert "Rules by worlds" in said and "Worst world" in said


def test_an_unconverged_fit_marks_every_output(trials, tmp_path, monkeypatch, capsys, no_figures):
    out = tmp_path / "out"
    assert status_of(monkeypatch, trials / "rushed", "-o", out, "--years", 2) == 3
    assert "NOT CONVERGED" in capsys.readouterr().out and no_figures == ["NOT CONVERGED"]
    assert all(not pd.read_csv(path)["converged"].any() for path in out.glob("*.csv"))
    said = words_of(out)
    assert "**Not converged.** Do not rely on these results. The fit did not converge." in said
    assert "**Not converged.** {#tbl-performance-1}" in said


def test_a_config_gives_a_stock_that_is_marked_as_simulated(tmp_path, no_figures):
    config = bundled.EXAMPLES / "minke-production" / "config.toml"
    changes = {"evaluation.surveys.survey.every": 5, "evaluation.rules": {"cla": {}, "pbr": {}}}
    run = sandlance.evaluate(config, tmp_path / "out", overrides=changes, **SMALL)
    assert run.info["simulated"] and no_figures == ["Simulated data"]
    assert "is 0.20 for the stock" in words_of(run.path)
    assert set(run.table("performance")["world"]) == {"base", "MSYR_02", "MSYR_06"}
    assert run.info["warnings"][0] == 'Trial "MSYR_04" is left out: it has the same true stock.'


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("minke-cpue", {}, "the trend model has no single stock from which a quota can be taken"),
        ("jarpn", {}, "the multispecies model has no single stock"),
        ("base", {"overrides": {"priors.K": 1}}, r"only keys of \[evaluation\] can change here"),
        ("base", {"jobs": 2}, "--jobs: would be ignored, for no rule has `refit`"),
        ("base", {"rules": {"a": "mine.py"}}, "Write it as NAME=FILE.py:FUNCTION"),
        ("base", {"rules": {"a": "none.py:f"}}, "there is no file none.py"),
        ("base", {"config": {"model": "trend"}}, "evaluation: is missing"),
        ("base", {"overrides": {"evaluation.lags": 1}}, 'Did you mean "lag"'),
        (
            "base",
            {"overrides": {"evaluation.rules.pbr.refit.options.shap": 1}},
            "The refit of evaluation.rules.pbr, options.shap: unknown key",
        ),
        (
            IWC,
            {"overrides": {"trials.F2-S1.evaluation.lag": 2}},
            "trials.F2-S1.evaluation.lag: would be ignored",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(trials, tmp_path, source, keys, message):
    if isinstance(source, str):
        source = trials / source if source == "base" else bundled.EXAMPLES / source / "config.toml"
    with pytest.raises(InputError, match=message):
        sandlance.evaluate(source, tmp_path / "out", **SMALL, **keys)
    assert not (tmp_path / "out").exists()


def test_a_run_with_no_posterior_is_refused(trials, tmp_path):
    with amending(shutil.copytree(trials / "base", tmp_path / "fit"), {"method": "prior only"}):
        pass
    with pytest.raises(InputError, match="has no posterior to take the truth from"):
        sandlance.evaluate(tmp_path / "fit", tmp_path / "out")


@pytest.fixture(scope="module")
def refitted(trials, tmp_path_factory):
    """In this process, stopped after its first refit and then given again."""
    out, perform, made = tmp_path_factory.mktemp("refits") / "out", refits._perform, []

    def stopping(task):
        made.append(task)
        if len(made) == 2:
            raise KeyboardInterrupt
        return perform(task)

    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        patch.setattr(refits, "Workers", lambda count: _AtOnce())
        patch.setattr(refits, "_perform", stopping)
        with pytest.raises(KeyboardInterrupt):
            sandlance.evaluate(trials / "base", out, **REFIT)
        with pytest.raises(InputError, match=r"was not finished\. Give the same command again"):
            words_of(out)
        return sandlance.evaluate(trials / "base", out, **REFIT), made


def test_refits_resume_and_see_only_the_simulated_data_up_to_their_lag(refitted):
    run, made = refitted
    # Both replicates have the same data at the first decision, so they share its refit.
    assert run.info["evaluation"]["refits"] == {"all": 4, "made": 2, "failed": 0, "unconverged": 0}
    assert [task.calendar.year for task in made] == [2020, 2022, 2022, 2022]
    catches = run.table("replicates").query("rule == 'full' and quantity == 'catch'")
    tables = made[-1].job.inputs.tables
    assert tables["indices"].frame["year"].max() == tables["catch"].frame["year"].max() == 2021
    assert tables["catch"].frame["catch"].iloc[-1] == pytest.approx(catches["value"].iloc[5])
    assert run.converged and "unfinished" not in run.info


def test_with_precise_data_a_refit_agrees_with_its_imitation_and_with_advise(refitted, trials):
    catches = refitted[0].table("projections").query("quantity == 'catch'")
    short, full = (catches[catches["rule"] == x]["median"].to_numpy() for x in ("short", "full"))
    assert full == pytest.approx(short, rel=0.05)
    advised = sandlance.advise(trials / "base", rule="ices_msy", sheet=False, quiet=True)
    assert full[0] == pytest.approx(advised.table("advice")["catch"][0], rel=0.01)


def test_a_failed_refit_keeps_the_quota_and_is_told(refitted, trials, tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    out = shutil.copytree(refitted[0].path, tmp_path / "out")
    for path in (out / "refits").iterdir():
        path.write_text(json.dumps({"error": "No start was found."}))
    with pytest.warns(ConvergenceWarning, match=r"2 of 2 refits failed.*No start was found"):
        run = sandlance.evaluate(trials / "base", out, **REFIT | {"years": 2})
    assert set(run.table("projections").query("rule == 'full'")["median"].iloc[-2:]) == {190}


def test_a_cluster_gives_the_same_table(refitted, trials, tmp_path, no_figures):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    out = shutil.copytree(refitted[0].path, tmp_path / "out")
    (out / "refits" / f"{refitted[1][-1].key}.json").unlink()  # the benchmark refits them all
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as dask:
        there = sandlance.evaluate(trials / "base", out, scheduler=dask.scheduler_address, **REFIT)
    assert there.info["evaluation"]["refits"]["made"] == 1
    assert there.table("performance").equals(refitted[0].table("performance"))
