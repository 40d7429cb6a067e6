"""What each model offers to a test of harvest rules: its given parameters, surveys and recruits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from production_tools import CATCH, INDICES, production_config
from projection_tools import drawn
from sandlance import bundled
from sandlance.models.surveys import Survey, surveys_of
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.scenarios import scenarios_of
from sandlance.workflow.simulate import run_forward

STOCKS = {
    "sanriku": "adult_biomass",
    "predation": "adult_biomass",
    "minke-production": "abundance",
    "sandeel": "ssb",
    "iceland-minke": "abundance",
}


@cache
def given(example):
    inputs = check_draft(read_draft(bundled.EXAMPLES / example / "config.toml"))
    made, problem = run_forward(inputs), inputs.problem()
    draws = made.draws(problem)
    return made, problem.surveys(draws), scenarios_of(problem, draws)["base"]


@pytest.mark.parametrize("example", STOCKS)
def test_given_parameters_make_the_stock_that_simulate_made(example):
    made, surveys, stock = given(example)
    biomass = stock.process.biomass(stock.past)[:, 0]
    assert biomass == pytest.approx(made.true_trajectories[STOCKS[example]].to_numpy(), rel=1e-5)
    assert set(surveys) == set(stock.process.observe(stock.last))


@pytest.mark.parametrize("example", STOCKS)
def test_a_scaled_stock_gives_a_scaled_catch(example):
    stock = given(example)[2]
    process, year, rate = stock.process, int(stock.years[-1]) + 1, np.array([0.001])
    larger = process.scaled(stock.last, np.array([1.5]))
    assert process.biomass(larger) == pytest.approx(1.5 * process.biomass(stock.last))
    catches = [process.catch_at(state, year, rate) for state in (larger, stock.last)]
    assert catches[0] == pytest.approx(1.5 * catches[1])


@pytest.mark.parametrize(("example", "recruits"), [("sanriku", 2), ("sandeel", 2)])
def test_poor_recruitment_cuts_the_recruits_and_nothing_else(example, recruits):
    stock = given(example)[2]
    year = (stock.last, int(stock.years[-1]) + 1, np.array([0.1]))
    calm = np.zeros((stock.process.noises, 1))
    expected = np.array(stock.process.step(*year, calm))
    expected[recruits] *= 0.3
    found = stock.process.step_with_recruitment(*year, calm, np.array([0.3]))
    assert np.array(found) == pytest.approx(expected)


def test_in_a_production_model_it_cuts_the_surplus():
    problem, draws = drawn(production_config(CATCH, INDICES, priors={"K": 1000, "r": 0.4}), count=1)
    process, half = problem.scenarios(draws)["base"], np.array([0.5])
    (after,) = process.step_with_recruitment(
        (np.array([500.0]),), 2100, 0.1, np.zeros((1, 1)), half
    )
    assert after == pytest.approx(500 - 50 + 0.5 * 0.4 * 500 * (1 - 500 / 1000))


@pytest.mark.parametrize(
    ("years", "every", "due"),
    [
        (range(2010, 2021), 1, [2021, 2022, 2023, 2024, 2025]),
        (range(2010, 2020), 1, [2020, 2021, 2022, 2023, 2024, 2025]),
        ([2007, 2010, 2013, 2019], 3, [2022, 2025]),
        (range(2000, 2010), 0, []),
        ([2019], 0, []),
    ],
)
def test_a_series_keeps_its_rhythm_unless_it_has_ended(years, every, due):
    rows = pd.DataFrame({"series": "a", "year": years, "value": 1.0, "cv": np.nan})
    survey = surveys_of(rows, xr.DataArray([[0.1]]), 2020)["a"]
    assert survey.every == every
    assert [year for year in range(2020, 2026) if survey.is_due(year, 2020)] == due


def test_a_new_value_has_the_cv_and_the_further_error():
    survey, ones = Survey(pd.DataFrame(), np.array([0.4]), 0.3, 1), np.ones(20_000)
    sd = np.sqrt(np.log(1.09) + 0.16)
    for degrees, expected in ((np.inf, stats.norm(0, sd)), (3, stats.t(3, 0, sd))):
        heavy = replace(survey, degrees_of_freedom=degrees)
        values, cv = heavy.sample(5 * ones, np.random.default_rng(1))
        assert stats.kstest(np.log(values / 5), expected.cdf).pvalue > 0.01
        assert set(cv) == {0.3}


def test_a_production_series_keeps_its_fixed_error_and_its_tails():
    options = {"fixed_error": 0.3, "student_t": 4}
    config = production_config(CATCH, INDICES, priors={"sigma_index": 0.4})
    problem, draws = drawn(config | {"options": options}, count=2)
    for survey in problem.surveys(draws).values():
        assert (survey.sigma, survey.degrees_of_freedom) == (pytest.approx([0.5, 0.5]), 4)
