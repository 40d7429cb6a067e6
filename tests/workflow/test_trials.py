import shutil

import pandas as pd
import pytest

import sandlance
from check_tools import in_this_process
from sandlance import ConvergenceWarning, InputError
from sandlance.config.files import merge
from sandlance.engines.embedded import Embedded
from sandlance.workflow.batch import jobs
from sandlance.workflow.batch import runs as batch
from trend_tools import trend_inputs, two_series

CONFIG = {
    "model": "trend",
    "data": {"indices": two_series()},
    "sampler": {"draws": 500},
    "trials": {
        "感度 <1>": {"options": {"power": 0.5}},
        "no b": {"options": {"drop": ["b"]}},
        "derived": {"compare": {"A": [0.5, 2.0]}},
    },
}


def run(folder, changes=None, **options):
    config = merge(CONFIG, changes or {})
    return sandlance.trials(config, folder, **{"engine": "embedded", "quiet": True} | options)


def statuses(done):
    return [trial["status"] for trial in done.info["trials"].values()]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        return run(tmp_path_factory.mktemp("trials") / "out", jobs=1)


@pytest.fixture
def folder(first, tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    return shutil.copytree(first.path, tmp_path / "out")


def test_each_trial_is_a_run_and_the_table_stacks_their_summaries(first):
    assert statuses(first) == ["ran", "ran", "ran", "reused draws"]
    assert first.converged
    table = first.table("trials")
    for name in ["base", *CONFIG["trials"]]:
        rows = table[table["trial"] == name].drop(columns=["trial", "status", "year"])
        summary = sandlance.load(first.path / name).summary
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), summary, check_dtype=False)


def test_borrowed_draws_give_what_a_fit_would(first, folder):
    alone = sandlance.fit(
        CONFIG | CONFIG["trials"]["derived"], folder / "x", engine="embedded", quiet=True
    )
    borrowed = sandlance.load(first.path / "derived")
    assert borrowed.posterior.equals(alone.posterior)
    for table in ("summary", "hypotheses", "diagnostics", "fits"):
        pd.testing.assert_frame_equal(borrowed.table(table), alone.table(table))


def test_only_trials_with_the_same_data_are_compared(first):
    assert set(first.table("comparison")["trial"]) == {"base", "感度 <1>", "derived"}
    assert "cannot tell" in first.info["findings"][-1]


def test_a_second_run_refits_nothing_and_keeps_the_users_files(first, folder):
    (folder / "notes.txt").write_text("mine")
    again = run(folder)
    assert set(statuses(again)) == {"up to date"}
    pd.testing.assert_frame_equal(again.table("trials"), first.table("trials"))
    assert (folder / "notes.txt").read_text() == "mine"


def test_an_edit_refits_that_trial_alone(folder):
    edited = run(folder, {"trials": {"no b": {"priors": {"tau": 0.1}}}})
    assert statuses(edited) == ["up to date", "up to date", "ran", "up to date"]


def test_a_damaged_run_is_made_again(folder):
    (folder / "no b" / "posterior.nc").write_bytes(b"cut short")
    assert statuses(run(folder)) == ["up to date", "up to date", "ran", "up to date"]


def test_data_code_and_version_each_change_the_hash(monkeypatch):
    def key(rows):
        return jobs.make_job("x", trend_inputs(rows), Embedded()).key

    keys = [key(two_series()), key(two_series()[::-1]), key(two_series().replace(19, 19.001))]
    monkeypatch.setattr(jobs, "source_hash", lambda program: "edited")
    keys.append(key(two_series()))
    monkeypatch.setattr(jobs, "__version__", "99")
    keys.append(key(two_series()))
    assert keys[0] == keys[1]
    assert len(set(keys)) == 4


def test_only_leaves_out_of_date_trials_out_of_the_tables(folder):
    changes = {"trials": {name: {"priors": {"tau": 0.1}} for name in ("感度 <1>", "derived")}}
    done = run(folder, changes, only="no b")
    assert set(done.table("trials")["trial"]) == {"base", "no b"}
    assert not (folder / "comparison.csv").exists()
    assert (folder / "derived" / "run.json").exists()
    assert "left out of the tables: derived, 感度 <1>" in done.info["warnings"][0]


def test_every_bad_trial_is_named_before_anything_is_written(tmp_path):
    bad = {"none": {"options": {"drop": ["a", "b"]}}, "typo": {"options": {"powr": 1}}}
    with pytest.raises(InputError, match=r'"none".*leaves no series.*\n.*"typo".*"power"'):
        run(tmp_path / "out", {"trials": bad})
    with pytest.raises(InputError, match='Did you mean "derived"'):
        run(tmp_path / "out", only=["derivd"])
    with pytest.raises(InputError, match="--jobs"):
        run(tmp_path / "out", jobs=0)
    assert not any(tmp_path.iterdir())


def test_a_users_folder_is_not_overwritten(folder):
    (folder / "mine").mkdir()
    (folder / "mine" / "notes.txt").touch()
    with pytest.raises(InputError, match="not a run"):
        run(folder, {"trials": {"mine": {}}})


def test_a_failed_and_an_unconverged_trial_show_and_spare_the_rest(folder, monkeypatch):
    def perform(job, *more):
        return jobs.perform(job, *more) if job.name == "short" else 1 / 0

    monkeypatch.setattr(batch, "perform", perform)
    short = {"sampler": {"draws": 20, "max_minutes": 0}}
    with pytest.warns(ConvergenceWarning, match='"broken" failed.*"short": '):
        done = run(folder, {"trials": {"broken": {"priors": {"tau": 0.1}}, "short": short}})
    status = done.table("trials").groupby("trial", sort=False)["status"].first()
    assert list(status) == [*["converged"] * 4, "FAILED", "NOT CONVERGED"]
    assert (done.converged, done.info["failed"]) == (False, ["broken"])
    assert "short" not in set(done.table("comparison")["trial"])


def test_an_interrupted_batch_says_so_and_resumes(folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    shutil.rmtree(folder / "derived")
    with monkeypatch.context() as patch:
        patch.setattr(batch, "perform", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(folder)
    assert sandlance.load(folder).converged is False
    assert statuses(run(folder)) == [*["up to date"] * 3, "reused draws"]


def test_forward_runs_are_compared_by_their_summaries(folder):
    config = {
        "model": "predator-prey",
        "options": {"sigma_R": [0.0], "years": 1000},
        "trials": {"slow": {"options": {"M_predator": 0.1}}},
    }
    done = sandlance.trials(config, folder / "forward", quiet=True)
    assert (done.converged, statuses(done)) == (None, ["ran", "ran"])
    msy = done.table("trials").set_index(["trial", "parameter"])["median"]
    assert msy["base", "MSY[0]"] == pytest.approx(0.0749, abs=1e-3)
    assert msy["slow", "MSY[0]"] != msy["base", "MSY[0]"]


def test_a_real_worker_makes_the_same_draws_and_the_figures(first, tmp_path):
    folder = shutil.copytree(first.path, tmp_path / "out")
    shutil.rmtree(folder / "no b")
    done = run(folder, jobs=2)
    again = sandlance.load(folder / "no b")
    assert again.posterior.equals(sandlance.load(first.path / "no b").posterior)
    assert {name: each.get("same_as") for name, each in again.info["figures"].items()} == {
        **dict.fromkeys(["indices", "residuals", "depletion", "parameters"]),
        "index_fit": "indices",
        "trajectories": "depletion",
        "posteriors": "parameters",
    }
    assert set(done.info["figures"]) == {"trials", "trial_trajectories"}
