from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sandlance.results.check_statistics import (
    autocorrelation_test,
    bias_test,
    chance_of_so_few,
    chance_of_so_few_runs,
    count_runs,
    mase,
    mohns_rho,
)
from sandlance.results.sensitivity import THRESHOLD, sensitivities


def test_mohns_rho_is_the_mean_of_signed_relative_differences():
    # +20%, -10% and +50%.
    assert mohns_rho(np.array([120, 45, 3]), np.array([100, 50, 2])) == pytest.approx(0.2)


def test_mase_by_hand():
    # In doublings, the model misses by 1, 0 and 2, and the last value by 2, 1 and 1.
    observed, predicted, last = np.array([[8.0, 4, 8], [4, 4, 32], [2, 8, 4]])
    assert mase(observed, predicted, last) == pytest.approx(3 / 4)
    assert np.isnan(mase(observed, predicted, observed))


def test_runs_are_counted_without_zeros():
    assert count_runs(np.array([0.2, 0.1, 0, 0.3, -1, -2, 4])) == (4, 2, 3)
    assert count_runs(np.zeros(3)) == (0, 0, 0)


@pytest.mark.parametrize(
    ("above", "below", "runs", "chance"),
    [(5, 5, 2, 2 / 252), (5, 5, 3, 10 / 252), (3, 3, 4, 14 / 20), (4, 0, 1, 1)],
)
def test_the_runs_test_by_hand(above, below, runs, chance):
    assert chance_of_so_few_runs(above, below, runs) == pytest.approx(chance)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.booleans(), min_size=2, max_size=11))
def test_the_runs_test_matches_a_count_of_every_order(signs):
    def runs(order):
        return 1 + sum(order[i] != order[i - 1] for i in range(1, len(order)))

    places = range(len(signs))
    orders = [[i in chosen for i in places] for chosen in combinations(places, sum(signs))]
    share = np.mean([runs(order) <= runs(signs) for order in orders])
    assert chance_of_so_few_runs(*count_runs(np.where(signs, 1.0, -1.0))) == pytest.approx(share)


def test_the_chance_of_few_hits_by_hand():
    assert chance_of_so_few(1, 3, 0.9) == pytest.approx(0.1**3 + 3 * 0.9 * 0.1**2)


@pytest.mark.parametrize(
    ("prior_mean", "prior_sd", "data_sd", "flags"),
    [(0, 10, 1, [False, True]), (5, 1, 1, [True, True]), (0, 1, 10, [True, False])],
    ids=["weak prior", "conflict", "weak data"],
)
def test_power_scaling_on_a_conjugate_normal(prior_mean, prior_sd, data_sd, flags):
    variance = 1 / (prior_sd**-2 + data_sd**-2)
    mean = variance * prior_mean / prior_sd**2
    draws = np.random.default_rng(1).normal(mean, variance**0.5, (4, 1000))
    parts = stats.norm.logpdf(draws, prior_mean, prior_sd), stats.norm.logpdf(0, draws, data_sd)
    assert [sensitivities([draws], part)[0] >= THRESHOLD for part in parts] == flags


def test_power_scaling_matches_the_distance_between_exact_posteriors():
    """A normal(5, 1) prior to the power p, and one observation of 0 with an sd of 1."""

    def posterior(power):
        return stats.norm(5 * power / (1 + power), (1 + power) ** -0.5)

    even = posterior(1).ppf((np.arange(40_000) + 0.5) / 40_000)
    x = np.linspace(even[0], even[-1], 5000)

    def distance(P, Q):  # the cumulative Jensen-Shannon distance
        both = P * np.log2(2 * P / (P + Q)) + Q * np.log2(2 * Q / (P + Q))
        return np.sqrt(both.sum() / (P + Q).sum())

    base, scaled = posterior(1), posterior(1.01)
    exact = max(distance(base.cdf(x), scaled.cdf(x)), distance(base.sf(x), scaled.sf(x)))
    draws = np.random.default_rng(1).permutation(even).reshape(4, -1)
    (found,) = sensitivities([draws], stats.norm.logpdf(draws, 5, 1))
    assert found == pytest.approx(exact / np.log2(1.01), rel=0.03)


@pytest.mark.filterwarnings("error")
def test_a_chain_that_stuck_in_a_tail_still_gets_a_sensitivity():
    draws = np.random.default_rng(1).normal(size=(4, 500))
    draws[0, :60], draws[1, :60] = 2.0, -2.0
    assert sensitivities([draws], 3 * draws)[0] > THRESHOLD


def test_a_flat_prior_and_undefined_draws_do_not_break_power_scaling():
    draws = np.random.default_rng(1).normal(size=(4, 500))
    assert sensitivities([draws], np.zeros_like(draws)) == [0]
    holed = np.where(np.arange(500) % 50, draws, np.nan)
    whole, partial = sensitivities([draws, holed], 3 * draws)
    assert partial == pytest.approx(whole, rel=0.1)


def test_the_bias_test_is_students():
    residuals = np.random.default_rng(1).normal(0.3, 1, (5, 12))
    assert bias_test(residuals)[1] == pytest.approx(stats.ttest_1samp(residuals, 0, axis=1).pvalue)


@pytest.mark.parametrize("count", [8, 20, 100])
def test_the_autocorrelation_test_fails_about_1_in_20_independent_series(count):
    noise = np.random.default_rng(count).normal(size=(20_000, count))
    assert 0.03 < (autocorrelation_test(noise)[1] < 0.05).mean() < 0.055
    correlation, chance = autocorrelation_test(np.arange(count, dtype=float))
    assert correlation == pytest.approx(1 - 3 / count)  # the closed form for a straight line
    assert chance < 0.05
