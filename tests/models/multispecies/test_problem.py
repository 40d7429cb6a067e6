from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sandlance
from sandlance.engines.embedded import variables_at
from sandlance.workflow.simulate import run_forward
from stan_tools import stan_model


def seal_and_herring():
    """Other species than the paper's: one predator, one fish and two months of diets."""
    years = [2010, 2011]
    classes = [("herring", "1"), ("herring", "2+"), ("sprat", "")]
    frames = {
        "predators": {"predator": ["seal"], "daily_kcal": [5000]},
        "stocks": {"predator": ["seal"], "K": [9000], "abundance": [5000]},
        "presence": {"predator": "seal", "month": range(1, 13), "share": 1},
        "prey": {
            "prey": ["herring"] * 3 + ["sprat"],
            "age": [1, 2, 3, None],
            "energy": [1500, 1800, 1800, 1600],
            "M": [0.4, 0.3, 0.3, None],
            "numbers": [None, 900, 500, None],
            "biomass": [None, None, None, 50_000],
        },
        "weights": {"prey": "herring", "age": [1, 2, 3], "month": 6, "weight": [20, 45, 70]},
        "recruits": {"year": years, "prey": "herring", "recruits": [1500, 700]},
        "overlap": {"predator": "seal", "prey": ["herring", "sprat"], "overlap": [0.8, 0.3]},
        "preferences": [
            {"predator": "seal", "prey": prey, "age": age, "preference": value}
            for (prey, age), value in zip(classes, [0.6, 0.1, 0.3], strict=True)
        ],
        "diets": [
            {"predator": "seal", "year": year, "month": month, "prey": prey, "age": age}
            | {"share": 1 / 3, "stomachs": 400}
            for year in years
            for month in (2, 5, 8, 11)
            for prey, age in classes
        ],
    }
    return {name: pd.DataFrame(content) for name, content in frames.items()}


def test_known_preferences_are_recovered_from_simulated_diets(tmp_path):
    config = {"model": "multispecies", "options": {"projection_years": 2}}
    data = seal_and_herring()
    simulated = sandlance.simulate(
        config | {"parameters": {"concentration": 1000}}, tmp_path / "sim", data=data
    )
    del data["preferences"]
    run = sandlance.fit(
        config | {"scenarios": {"cull": {"catch": {"seal": 1000}}}},
        tmp_path / "fit",
        data=data | {"diets": tmp_path / "sim" / "diets.csv"},
        engine="embedded",
        quiet=True,
    )
    assert run.converged and not run.info["warnings"]
    found = run.table("preferences")
    assert (np.abs(found["median"] - [0.6, 0.1, 0.3]) < 3 * found["sd"]).all()
    assert (found["sd"] < 0.02).all()
    truth = simulated.table("natural_death")["share"]
    np.testing.assert_allclose(run.table("natural_death")["share"], truth, rtol=0.1)
    cull = run.table("scenarios").query("scenario == 'cull' & quantity == 'biomass'").iloc[-1]
    assert 0 < cull["change_q5"] < cull["change"] < cull["change_q95"]


@pytest.fixture(scope="module")
def at_the_papers_preferences(jarpn, table):
    inputs = jarpn({"priors.concentration": 80}, stocks=table("stocks").drop(columns="cv"))
    problem = inputs.problem()
    class_preference = (
        problem.table_values[problem.class_predator] * (problem.within_class > 0)
    ).max(axis=1)
    return variables_at(stan_model(problem), np.log(class_preference)), run_forward(inputs).tables


def test_the_likelihood_is_that_of_the_forward_runs_diets(at_the_papers_preferences):
    variables, forward = at_the_papers_preferences
    rows = forward["diet_comparison"].query("expected > 0")
    expected = [
        stats.dirichlet_multinomial.logpmf(
            (sample["observed"] * sample["stomachs"]).round(),
            80 * sample["expected"],
            sample["stomachs"].iloc[0],
        )
        for _, sample in rows.groupby(["predator", "year"])
    ]
    np.testing.assert_allclose(variables["log_lik"], expected)


def test_the_programs_split_of_natural_death_is_the_forward_runs(at_the_papers_preferences):
    variables, forward = at_the_papers_preferences
    np.testing.assert_allclose(variables["predation_share"], forward["natural_death"]["share"])


def test_the_sampled_parameters_have_the_names_of_a_released_run(jarpn):
    released = sandlance.load(Path(__file__).parents[2] / "release/runs-10a9159/multispecies")
    names = released.table("diagnostics")["parameter"].str.partition("[")[0]
    assert set(jarpn().problem().start(np.random.default_rng(1))) <= set(names)


def test_a_predator_with_no_sample_keeps_its_preferences(jarpn, table):
    problem = jarpn(diets=table("diets").query("predator != 'sei'")).problem()
    sei = problem.preferences(np.ones(len(problem.class_predator)))[2]
    np.testing.assert_array_equal(sei, [3, 0.7, 0.7, 0.005, 0.005, 0.007, 0.007, 0.05])
    assert any("sei has no diet sample" in note for note in problem.notes)
