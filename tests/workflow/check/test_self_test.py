from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import sandlance
from check_tools import QUICK, in_this_process
from sandlance.workflow.check.self_test import self_test
from trend_tools import series


def judge(errors, sd=1.0):
    """Refits whose medians miss a true MSY of 100 by these errors."""

    def refit(error):
        row = {"parameter": "MSY", "median": 100 + error, "sd": sd}
        row |= {"q5": 100 + error - 1.645 * sd, "q95": 100 + error + 1.645 * sd}
        return SimpleNamespace(summary=pd.DataFrame([row])), {"MSY": 100.0}

    run = SimpleNamespace(info={"headline": {"MSY": ""}})
    return self_test(run, {i: refit(error) for i, error in enumerate(errors, 1)})


def test_bias_and_coverage_by_hand():
    result = judge([-2, -1, 0.5, 1, 3], sd=1.0)
    row = result.tables["self_test"].iloc[0]
    assert list(row[["bias", "bias_in_sd", "coverage"]]) == pytest.approx([0.005, 0.5, 0.6])
    assert result.verdicts[0].verdict == "not applicable"


@pytest.mark.parametrize(
    ("errors", "verdict", "reason"),
    [([-1, 1] * 5, "pass", "10 of 10"), ([1] * 10, "fail", "Biased"), ([-3, 3] * 5, "fail", "Too")],
)
def test_it_fails_a_bias_and_intervals_that_are_too_narrow(errors, verdict, reason):
    (found,) = judge(errors).verdicts
    assert found.verdict == verdict
    assert found.reason.startswith(reason)


def test_a_sound_fit_finds_its_truth_and_more_data_sets_reuse_the_first(tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    values = np.exp(0.05 * np.arange(20) + np.random.default_rng(2).normal(0, 0.1, 20))
    config = {"model": "trend", "data": {"indices": series("a", range(20), values)}}
    config |= {"priors": {"tau": 0.03}, "sampler": {"draws": 400, "warmup": 100}}
    run = sandlance.fit(config, tmp_path / "run", **QUICK)
    sandlance.check(run, only="self_test", self_test=1, **QUICK)
    run = sandlance.check(run, only="self_test", self_test=8, **QUICK)
    assert list(run.info["checks"]["refits"].values()) == ["up to date"] + ["ran"] * 7
    assert run.info["checks"]["verdicts"] == {"self_test": "pass"}
    assert run.table("self_test_fits").query("quantity == 'depletion'")["truth"].nunique() == 8
    assert sandlance.load(run.path / "refits" / "self-test-8").info["simulated"]
