"""Both ways to fit, on stocks whose truth is known, and on the real Icelandic whales."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import sandlance
from age_length_tools import TRUTH, problem_of, simulated_config, small_config, table
from sandlance import bundled
from sandlance.engines.base import Optimum
from sandlance.engines.embedded import Embedded
from sandlance.errors import InputError
from sandlance.models.age_length.reweighting import reweight
from sandlance.models.age_length.sampler import climb, laplace_root
from sandlance.models.age_length.stan import run_at
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.simulate import run_forward

ICELAND = Path(__file__).parents[4] / "shared" / "data" / "minke-iceland"


def at_mode(problem):
    rng = np.random.default_rng(1)
    sampler = Embedded().build(problem.program, problem.data)
    return climb(sampler, [problem.start(rng), problem.start(rng)], rng)[0]


class Means:
    """A model of one number x, and two components: the squares of two lists about x."""

    lists = (np.array([0.0, 2.0]), np.array([10.0, 14.0, 12.0]))

    def __init__(self, weights):
        self.weights = weights

    def evaluate(self, point):
        return {"squares": np.array([((y - point["x"]) ** 2).sum() for y in self.lists])}

    def optimise(self, start):
        x = self.weights @ [y.sum() for y in self.lists] / (self.weights @ [2, 3])
        found = self.evaluate({"x": x})
        return Optimum({"x": np.array([x])}, -self.weights @ found["squares"] / 2, found)


def test_reweighting_sets_each_weight_from_the_components_own_fit():
    found = reweight(Means, [{"x": np.array([6.0])}], {"a": 2, "b": 3}, np.random.default_rng(1))
    rows = found.table.set_index("row")
    np.testing.assert_allclose(rows.loc["weight"], [2 / 2, 3 / 8], rtol=1e-4)
    np.testing.assert_allclose(rows.loc["a"], [2, 8 + 3 * 11**2], rtol=1e-3)
    assert found.fit.point["x"] == pytest.approx((2 + 36 * 3 / 8) / (2 + 3 * 3 / 8), rel=1e-4)
    assert found.shortfalls == found.warnings == []


def test_an_optimiser_that_never_settles_is_not_called_converged():
    class Restless(Means):
        def optimise(self, start):
            return replace(super().optimise(start), log_density=1e6 * start["x"][0])

    found = reweight(Restless, [{"x": np.array([6.0])}], {"a": 2, "b": 3}, np.random.default_rng(1))
    assert "did not settle in the final fit" in found.shortfalls[-1]


def test_the_laplace_approximation_of_a_normal_is_exact():
    covariance = np.array([[1, 0.009], [0.009, 1e-4]])
    root = laplace_root(lambda x: -np.linalg.solve(covariance, x.T - 3).T, np.full(2, 3.0))
    np.testing.assert_allclose(root @ root.T, covariance)


def test_a_best_fit_is_saved_as_one_and_never_as_a_posterior(tmp_path):
    run = sandlance.fit(
        simulated_config(),
        tmp_path / "run",
        overrides={"options.method": "reweighting"},
        engine="embedded",
        quiet=True,
    )
    assert (run.info["method"], run.converged) == ("best fit", True)
    assert list(run.summary) == ["parameter", "best_fit"]
    assert list(run.trajectories) == ["quantity", "year", "best_fit"]
    assert not (run.path / "posterior.nc").exists()
    found = run.summary.set_index("parameter")["best_fit"]
    assert found["m"] == pytest.approx(TRUTH["m"], rel=0.25)
    assert found["L_inf"] == pytest.approx(TRUTH["L_inf"], rel=0.05)
    squares = run.table("reweighting").set_index("row").drop("weight")
    assert list(squares.idxmin()) == ["surveys", "lengths", "age_lengths"]
    assert sum("same_as" not in each for each in run.info["figures"].values()) == 8
    assert all("posterior" not in figure["caption"] for figure in run.info["figures"].values())


def test_the_posterior_finds_the_truth():
    settings = {"sampler.chains": 2, "sampler.draws": 150, "sampler.max_minutes": 0}
    inputs = check_draft(read_draft(simulated_config(), overrides=settings))
    found, _ = estimate(inputs, inputs.problem(), Embedded(), cores=2, watch=unwatched)
    draws = found.posterior["posterior"]
    assert found.convergence.r_hat < 1.15
    for name in ("K", "m", "m_autumn", "L_inf", "k", "l50"):
        assert abs(draws[name].mean() - TRUTH[name]) < 3 * draws[name].std(), name
    assert draws["m"].std() < 0.1
    assert found.posterior["log_likelihood"].sizes["observation"] == 12 + 4


def test_an_early_dome_and_a_link_to_prey_are_found_where_they_are_true():
    config = small_config()
    config["options"] |= {"periods": [2000, 2003], "selectivity": ["dome", "logistic"]}
    config["parameters"] |= {"dome_peak": 550, "dome_left": 0.25, "dome_right": 0.15}
    config = simulated_config(config)
    right = at_mode(problem_of(config)).variables
    assert right["dome_peak"] == pytest.approx([550], rel=0.1)
    for change in ({"options__selectivity": "logistic"}, {"options__migration": "constant"}):
        wrong = at_mode(problem_of(config, **change)).variables
        assert wrong["log_lik"].sum() < right["log_lik"].sum() - 5


def test_catches_that_the_stock_cannot_supply_are_named():
    config = small_config(catch=table("year season catch", (2003, "autumn", 5000)))
    found = run_forward(check_draft(read_draft(config)))
    assert any("too few whales for the catch of 2003" in line for line in found.warnings)


def test_simulated_individuals_keep_their_years_and_whether_they_have_an_age():
    rows = table("year age length", (2001, 5, 700), (2001, 9, 700), (2004, None, 700))
    drawn = simulated_config(small_config(individuals=rows))["data"]["individuals"]
    assert sorted(zip(drawn["year"], drawn["age"].notna(), strict=True)) == [
        (2001, True),
        (2001, True),
        (2004, False),
    ]


def test_a_simulation_refuses_a_share_above_one():
    with pytest.raises(InputError, match=r"parameters\.m: 1.5 is impossible"):
        run_forward(check_draft(read_draft(small_config(), overrides={"parameters.m": 1.5})))


def test_the_examples_tables_are_what_its_config_simulates():
    folder = bundled.EXAMPLES / "iceland-minke"
    drawn = run_forward(check_draft(read_draft(folder / "config.toml"))).observations
    for name, column in [("indices", "value"), ("lengths", "count"), ("age_lengths", "count")]:
        assert list(drawn[name][column]) == list(pd.read_csv(folder / f"{name}.csv")[column])


@pytest.mark.skipif(not ICELAND.is_dir(), reason="../shared/data is absent")
def test_the_growth_of_the_real_whales_agrees_with_a_direct_fit():
    problem = problem_of(
        {
            "model": "age-length",
            "data": {name: ICELAND / f"{name}.csv" for name in ("indices", "individuals")},
            "options": {"migration": "constant", "selectivity": "age"},
            "priors": {"M": 0.085, "maturity_l50": 680},
        }
    )
    assert problem.data["counts"].sum() == 190
    assert any("assumed to be 0" in line for line in problem.design.warnings)

    def curve(age, L_inf, k, t0):
        return L_inf * (1 - np.exp(-k * (age - t0)))

    whales = pd.read_csv(ICELAND / "individuals.csv").dropna(subset="age")
    direct, _ = curve_fit(curve, whales["age"], whales["length"], p0=[800, 0.2, -1])
    caught = at_mode(problem).variables["length_in_catch"]
    expected = curve(np.arange(len(caught)) + 0.5, *direct)  # the model's ages are whole years
    np.testing.assert_allclose(caught[3:], expected[3:], rtol=0.05)  # the youngest whale is 3


def test_reweighting_finds_the_truth_in_data_with_no_noise():
    config = small_config()
    design = problem_of(config).design
    true = run_at(design, TRUTH)
    sizes = design.cells.groupby("sample")["count"].transform("sum")
    seasons = np.array(["spring", "autumn"])[design.cells["season"]]
    cells = design.cells.assign(count=true["shares"] * sizes, season=seasons)
    config["data"]["indices"] = design.surveys.assign(value=true["surveyed"])
    for kind, rows in cells.groupby("kind"):
        config["data"][kind] = rows.drop(columns=["kind", "sample"]).dropna(axis=1)
    problem = problem_of(config, options__method="reweighting")
    found = problem.best_fit(Embedded(), np.random.default_rng(1), None)
    estimates = found.tables["summary"].set_index("parameter")["best_fit"]
    for name in ("k", "L_inf", "K"):
        assert estimates[name] == pytest.approx(TRUTH[name], rel=0.01)


def test_selectivity_by_age_is_simulated_saved_and_drawn(tmp_path):
    config = small_config()
    config["options"] |= {"periods": [2000, 2003], "selectivity": ["logistic", "age"]}
    config["parameters"] |= {"a50": 4.0, "alpha_age": 0.6}
    run = sandlance.simulate(config, tmp_path / "run")
    table = run.table("age_selectivity").set_index("age")
    assert table.loc[4].tolist() == [2003, 0.5]
    assert "selectivity" in run.info["figures"]
    assert run.info["engines"] == {"simulation": "embedded"}
