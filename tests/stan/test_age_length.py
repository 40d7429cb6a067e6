"""The whole program, against a plain statement of the model that keeps every age apart."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from age_length_tools import TRUTH, problem_of, small_config
from sandlance.engines.embedded import Embedded
from sandlance.models.age_length.stan import run_at

LENGTHS = np.arange(250.0, 1000, 100)
DOME = {"dome_peak": 520.0, "dome_left": 0.3, "dome_right": 0.15}
BY_AGE = {"a50": 4.0, "alpha_age": 0.6}


def plain_growth(p):
    matrix = np.zeros((8, 8))
    for i, length in enumerate(LENGTHS):
        mean = max(p["L_inf"] - length, 0) * (1 - np.exp(-p["k"] / 2)) / 100
        a = p["beta"] * mean / (3 - mean)
        for jump in range(4):
            chance = stats.betabinom.pmf(jump, 3, a, p["beta"]) if mean else jump == 0
            matrix[i, min(i + jump, 7)] += chance
    return matrix


def plain_years(p, A, z, prey, catches, selectivity):
    """Whales by year, season, area, age and length: after migration, and before the catch."""
    step = np.exp(-p["M"] / 2) * plain_growth(p)
    maturity = 1 / (1 + np.exp(-p["maturity_alpha"] * (LENGTHS - p["maturity_l50"])))
    calf = stats.norm.pdf(LENGTHS, p["calf_length"], p["calf_sd"])
    calf /= calf.sum()
    unfished = np.array([calf @ np.linalg.matrix_power(step, 2 * age) for age in range(400)])
    unfished[0] = 0
    B = 2 / (unfished @ maturity).sum()
    start = unfished / unfished.sum() * p["K"] * p["initial_depletion"]
    N = np.array([p["initial_share"] * start, (1 - p["initial_share"]) * start])
    history = np.zeros((len(prey), 2, *N.shape))
    for y in range(len(prey)):
        N[1, 0] = calf * B * (N @ maturity).sum() / 2 * (1 + A * (1 - (N.sum() / p["K"]) ** z))
        arrive, leave = prey[y] * p["m"], p["m_autumn"]
        for season, moves in enumerate(
            [[[1, arrive], [0, 1 - arrive]], [[1 - leave, 0], [leave, 1]]]
        ):
            history[y, season] = N = np.tensordot(moves, N, 1)
            rate = catches[y, season] * selectivity[y] / (N[0] * selectivity[y]).sum()
            N[0] *= 1 - np.minimum(rate, 0.95)
            N = N @ step
        N = np.concatenate([0 * N[:, :1], N[:, :-1]], axis=1)
    return history


# The larger catches meet the limit of 95%.
@pytest.mark.parametrize(("scale", "later"), [(1, "logistic"), (12, "logistic"), (1, "age")])
def test_the_program_matches_a_plain_statement(scale, later):
    config = small_config()
    config["data"]["catch"]["catch"] *= scale
    design = problem_of(
        config, options__periods=[2000, 2003], options__selectivity=["dome", later]
    ).design
    truth = TRUTH | DOME
    if later == "age":
        truth = {k: v for k, v in truth.items() if k not in ("l50", "alpha")} | BY_AGE
    found = run_at(design, truth)
    distance = np.log(LENGTHS / 520)
    dome = np.exp(-0.5 * (distance / np.where(distance < 0, 0.3, 0.15)) ** 2)
    ages = np.minimum(np.arange(400), 10)[:, None]
    curves = {"logistic": expit(0.015 * (LENGTHS - 550)), "age": expit(0.6 * (ages - 4.0))}
    selectivity = [dome] * 3 + [curves[later]] * 5
    prey = np.array([4, 8, 10, 6, 2, 1, 3, 5]) / 10
    catches = scale * np.array([[60, 25]] * 3 + [[60, 0]] * 5)
    N = plain_years(TRUTH, found["A"], found["z"], prey, catches, selectivity)

    inside, outside = N[:, 0, :, 1:].sum(axis=(2, 3)).T
    np.testing.assert_allclose(found["abundance_inside"], inside)
    np.testing.assert_allclose(found["surveyed"], [*outside[::2], *inside])
    np.testing.assert_allclose(found["calves"], N[:, 0, :, 0].sum(axis=(1, 2)))
    aged = [
        np.add.reduceat(N[y, s, 0] * selectivity[y], [0, 2, 4, 6, 10]) for y, s in [(5, 0), (6, 1)]
    ]
    measured = [(N[y, s, 0] * selectivity[y]).sum(axis=0) for y, s in [(0, 0), (1, 1)]]
    shares = np.concatenate([sample.ravel() / sample.sum() for sample in aged + measured])
    np.testing.assert_allclose(found["shares"], shares, atol=1.01e-6, rtol=5e-5)
    assert (found["shortfall"].max() > 0.01) == (scale > 1)


def test_an_unfished_stock_stays_at_K_through_migration_growth_and_ageing():
    design = problem_of(small_config(catch=None), options__first_year=1950).design
    found = run_at(design, TRUTH | {"initial_depletion": 1.0})
    assert np.ptp(found["abundance_inside"]) > 500
    np.testing.assert_allclose(found["abundance"], TRUTH["K"], rtol=1e-10)


def test_the_log_likelihood_and_the_sums_of_squares_are_the_stated_ones():
    problem = problem_of(small_config(), options__compositions="multinomial")
    design, point = problem.design, problem.start(np.random.default_rng(1))
    found = Embedded().build("age_length", problem.data).evaluate(point)
    sd = np.sqrt(np.log(1 + 0.1**2) + found["sigma_index"] ** 2)
    surveys = stats.lognorm.logpdf(design.surveys["value"].to_numpy(), sd, scale=found["surveyed"])
    samples = list(design.cells.assign(share=found["shares"]).groupby("sample"))
    counted = [
        stats.multinomial.logpmf(list(s["count"]), s["count"].sum(), list(s["share"]))
        for _, s in samples
    ]
    np.testing.assert_allclose(found["log_lik"], [*surveys, *counted])

    squares = [((s["count"] / s["count"].sum() - s["share"]) ** 2).sum() for _, s in samples]
    residuals = np.log(design.surveys["value"] / found["surveyed"])
    paper = Embedded().build("age_length", problem.data | {"least_squares": 1}).evaluate(point)
    np.testing.assert_allclose(
        paper["squares"], [(residuals**2).sum(), sum(squares[2:]), sum(squares[:2])]
    )


def test_the_shift_of_K_leaves_the_density_as_it_is():
    problem = problem_of(small_config())
    point = problem.start(np.random.default_rng(1))
    shifted = Embedded().build("age_length", problem.data).evaluate(point)
    plain = Embedded().build("age_length", problem.data | {"K_shift": 0.0})
    same = plain.evaluate(point | {"raw_K": np.log([shifted["K"]])})
    assert shifted["K"] > 1.1 * np.exp(point["raw_K"][0])
    for name in ("log_lik", "lprior", "log_jacobian"):
        np.testing.assert_allclose(shifted[name], same[name])


def test_the_best_fits_objective_has_no_prior_and_no_jacobian():
    problem = problem_of(small_config(), options__method="reweighting")
    weights = np.array([3.0, 20, 50])
    sampler = Embedded().build("age_length", problem.data | {"weights": weights})
    found = sampler.optimise(problem.start(np.random.default_rng(1)))
    penalty = 0.5 * np.sum((found.variables["shortfall"] / 0.05) ** 2)
    assert found.log_density == pytest.approx(-weights @ found.variables["squares"] / 2 - penalty)
