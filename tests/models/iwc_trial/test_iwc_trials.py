"""The IWC's trials, against the figures of its own program."""

from functools import cache

import numpy as np
import pytest

import sandlance
from evaluation_tools import IWC, values
from sandlance.workflow.evaluate.settings import read_settings
from sandlance.workflow.evaluate.sources import open_source
from sandlance.workflow.evaluate.study import Study
from sandlance.workflow.progress import unwatched

#: A, z and K, and then the final depletion and total catch with no survey error.
PUBLISHED = {
    "F2-D1": (0.20276, 2.37949, 1631.19, 0.7151, 0.8767),
    "F2-S1": (0.20276, 2.37949, 44.3703, 0.7099, 0.4456),
    "F2-R1": (0.20276, 2.37949, 26.5724, 0.6225, 0.0889),
    "F2-D4": (0.82240, 2.35547, 756.025, 0.9070, 1.1596),
    "F1-D1": (0.32123, 2.20874, 1562.07, 0.7630, 0.9263),
}


@cache
def exact_surveys():
    return open_source(IWC, {"options.survey_error": False})


def test_each_stock_is_conditioned_as_the_iwc_conditions_it():
    for case, published in zip(exact_surveys().cases.values(), PUBLISHED.values(), strict=True):
        stock = case.model.stock
        assert (stock.A, stock.z, stock.K.item()) == pytest.approx(published[:3], rel=3e-5)


def test_with_exact_surveys_each_trial_ends_where_the_iwc_program_does():
    source = exact_surveys()
    settings = read_settings(source, None, {"evaluation.replicates": 1})
    found = values(Study(source, settings, {}, None, 1).run(unwatched))
    for world, (*_, depletion, catch) in PUBLISHED.items():
        assert found[world, "cla", "final_depletion"] == pytest.approx(depletion, abs=0.001)
        assert found[world, "cla", "total_catch"] == pytest.approx(catch, abs=0.002)


def test_a_survey_is_unbiased_in_its_median_and_reports_half_its_error():
    case = open_source({"model": "iwc-trial"}, {}).first
    survey = case.model.surveys(case.draws)["survey"]
    true = np.full(20_000, 0.6 * case.model.stock.unfished("1+").item())
    found, cv = survey.sample(true, np.random.default_rng(1))
    assert found.std() / found.mean() == pytest.approx(0.40, abs=0.015)
    assert np.median(found / true) == pytest.approx(1, abs=0.03)
    assert np.median(cv) == pytest.approx(0.2, abs=0.01)


def test_the_stock_rests_at_its_equilibrium_and_poor_years_cut_its_calves():
    stock, calm = open_source({"model": "iwc-trial"}, {}).first.model.stock, np.zeros((1, 1))
    state, rate = stock.at_msy(), stock.reference_points()["F_MSY"]
    assert np.array(stock.step(state, 0, rate, calm)) == pytest.approx(np.array(state))
    poor = stock.step_with_recruitment(state, 0, rate, calm, np.array([0.5]))
    assert poor[1][:2, 0] == pytest.approx([0.5, 1] * state[1][:2, 0])


def test_simulate_gives_the_past_of_a_trial(tmp_path):
    config = {"model": "iwc-trial", "parameters": {"depletion": 0.3}, "about": {"simulated": True}}
    run = sandlance.simulate(config, tmp_path / "run")
    path = run.table("true_trajectories")["value"]
    assert path.iloc[0] == pytest.approx(1) and 0.3 < path.iloc[-1] < 0.35
    assert set(run.info["figures"]) >= {"yield"}
