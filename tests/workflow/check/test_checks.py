"""Each check passes a sound stock, and fails one that was built to fail it."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sandlance
from check_tools import CATCH, QUICK, YEARS, in_this_process, schaefer, stock, verdicts
from sandlance import ConvergenceWarning, InputError
from trend_tools import series, two_series

USUAL = ["retrospective", "hindcast", "runs", "bias", "autocorrelation", "coverage"]
USUAL += ["prior_sensitivity"]


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    in_this_process(monkeypatch)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        run = sandlance.fit(
            stock(sigma_index=0.03), tmp_path_factory.mktemp("sound") / "run", **QUICK
        )
        return sandlance.check(run, peels=2, **QUICK)


@pytest.fixture
def copy(sound, tmp_path):
    return shutil.copytree(sound.path, tmp_path / "copy")


def checked(config, folder, **options):
    return sandlance.check(sandlance.fit(config, folder / "run", **QUICK), **QUICK, **options)


def value(run, check, target):
    return run.table("checks").set_index(["check", "target"]).loc[(check, target), "value"]


def test_a_sound_stock_passes_every_check(sound):
    table = sound.table("checks")
    assert list(table.columns[:4]) == ["check", "target", "value", "verdict"]
    assert list(table["check"].unique()) == USUAL
    assert sound.info["checks"]["verdicts"] == dict.fromkeys(USUAL, "pass") | {
        "bias": "not applicable"
    }
    assert {"MSY", "K", "r"} <= set(verdicts(sound, "prior_sensitivity"))
    assert sound.info["checks"]["warnings"] == []


def test_rho_and_mase_match_values_worked_out_from_the_peels_own_files(sound):
    def median(run, quantity, year):
        return run.trajectories.set_index(["quantity", "year"]).loc[(quantity, year), "median"]

    peels = {y: sandlance.load(sound.path / "refits" / f"peel-{y}") for y in (2017, 2018)}
    for name in ("abundance", "F"):
        rho = np.mean([median(p, name, y) / median(sound, name, y) - 1 for y, p in peels.items()])
        assert value(sound, "retrospective", name) == pytest.approx(rho, abs=1e-4)
    index, errors = stock()["data"]["indices"].set_index("year")["value"], []
    for year, peel in peels.items():
        draws = peel.posterior["posterior"]
        path = schaefer(draws["K"].values, draws["r"].values, CATCH[: year + 1 - YEARS[0]])
        predicted = np.median(draws["q"].values[..., 0] * path[-1])
        errors.append(np.abs(np.log(index[year + 1] / np.array([predicted, index[year]]))))
    model, naive = np.sum(errors, axis=0)
    assert value(sound, "hindcast", "cpue") == pytest.approx(model / naive, rel=1e-3)


def test_a_drifting_catchability_fails_the_runs_test_and_the_hindcast(tmp_path):
    drift = np.exp(0.11 * np.maximum(YEARS - 2011, 0))
    run = checked(
        stock(drift=drift, r=0.4), tmp_path, only=["runs", "hindcast", "autocorrelation"], peels=2
    )
    assert verdicts(run, "runs") == verdicts(run, "hindcast") == {"cpue": "fail"}
    assert verdicts(run, "autocorrelation") == {"cpue": "fail"}
    assert all("FAILS" in line and "Try" in line for line in run.info["checks"]["findings"])


def test_misreported_recent_catch_fails_the_retrospective(tmp_path):
    config = stock(reported=np.where(YEARS >= 2015, 1.4, 1), sigma_index=0.1)
    run = checked(config, tmp_path, only="retrospective", peels=2)
    assert verdicts(run, "retrospective")["abundance"] == "fail"
    assert value(run, "retrospective", "abundance") < 0  # each year, the stock must be larger


def test_a_prior_in_conflict_and_errors_stated_too_small_fail_their_checks(tmp_path):
    config = stock(r="lognormal(-1.6, 0.03)", sigma_index=0.01)
    run = checked(config, tmp_path, only=["coverage", "prior_sensitivity"])
    assert verdicts(run, "coverage") == {"cpue": "fail"}
    rows = run.table("checks").set_index("target")
    assert set(rows.loc[["r", "MSY"], "verdict"]) == {"fail"}
    assert "conflict" in rows.loc["r", "reason"]
    assert not (run.path / "refits").exists()


def test_short_series_are_not_judged_and_a_flat_prior_that_the_data_miss_fails(tmp_path):
    indices = series("a", [2000, 2001, 2002], [10, 12, 11])
    priors = {"lambda": "uniform(-0.01, 0.01)", "tau": 0.1, "sigma_index": 0.2}
    run = checked({"model": "trend", "data": {"indices": indices}, "priors": priors}, tmp_path)
    assert verdicts(run, "runs") == verdicts(run, "hindcast") == {"a": "not applicable"}
    assert verdicts(run, "retrospective")["F"] == "not applicable"
    assert verdicts(run, "prior_sensitivity")["lambda"] == "fail"
    assert run.table("checks")["reason"].str.len().min() > 10
    assert "Left out: peel-2000. Could not be fitted" in " ".join(run.info["checks"]["warnings"])


def test_peels_are_kept_and_a_batch_resumes_with_those_that_are_missing(sound, copy):
    shutil.rmtree(copy / "refits" / "peel-2017")
    again = sandlance.check(copy, peels=2, **QUICK)
    assert list(again.info["checks"]["refits"].values()) == ["up to date", "ran"]
    pd.testing.assert_frame_equal(again.table("checks"), sound.table("checks"))


def test_only_replaces_the_earlier_checks(copy):
    run = sandlance.check(copy, only="runs", **QUICK)
    assert set(run.table("checks")["check"]) == {"runs"}
    assert run.info["checks"]["changes"] == {"checks.only": ["runs"]}
    assert "hindcast.csv" not in run.info["files"]
    assert not (copy / "hindcast.csv").exists()


def test_an_unconverged_peel_is_left_out_and_named(copy):
    short = {"sampler.draws": 10, "sampler.warmup": 30, "sampler.max_minutes": 0}
    run = sandlance.check(copy, only="retrospective", peels=1, overrides=short, **QUICK)
    assert verdicts(run, "retrospective") == {"all": "not applicable"}
    assert run.info["checks"]["warnings"][0].startswith("Left out: peel-2018. NOT CONVERGED")


def test_the_checks_of_an_unconverged_fit_warn(tmp_path):
    config = stock() | {"sampler": {"draws": 50, "warmup": 50, "max_minutes": 0}}
    with pytest.warns(ConvergenceWarning):
        run = sandlance.fit(config, tmp_path / "run", **QUICK)
    with pytest.warns(ConvergenceWarning, match="checks cannot be relied on"):
        sandlance.check(run, only="runs", **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "retro"}, 'no check "retro"'),
        ({"only": "self_test"}, "--self-test 20"),
        ({"only": []}, "checks.only"),
        ({"peels": 0}, "checks.peels: found 0"),
        ({"self_test": -1}, "checks.self_test: found -1"),
        ({"lifespan": "medium"}, "checks.lifespan"),
        ({"only": "runs", "peels": 3}, "checks.peels: would be ignored"),
        ({"only": "runs", "overrides": {"sampler.draws": 500}}, "would be ignored"),
        ({"overrides": {"priors.r": 0.3}}, "fit again"),
        ({"jobs": 0}, "--jobs"),
    ],
)
def test_bad_settings_are_refused(sound, options, message):
    with pytest.raises(InputError, match=message):
        sandlance.check(sound, **QUICK, **options)


def test_the_command_draws_every_figure_and_a_failed_check_is_no_error(tmp_path):
    indices = two_series()
    run = sandlance.fit({"model": "trend", "data": {"indices": indices}}, tmp_path / "run", **QUICK)
    start = f"import sys; sys.path[:] = {sys.path!r}; from sandlance.cli import main; main()"
    flags = ["--peels", "2", "--self-test", "1", "--engine", "embedded", "--jobs", "1"]
    command = [sys.executable, "-c", start, "check", str(run.path), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Prior sensitivity: FAILS" in done.stdout
    drawn = {path.stem for path in run.path.glob("figures/check_*.png")}
    assert drawn == set(sandlance.load(run.path).info["figures"])
    assert len(drawn) == 5  # the series are too short for the runs test
