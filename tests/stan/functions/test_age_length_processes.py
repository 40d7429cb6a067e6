"""The age-length model's processes, one at a time, against closed forms and SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stan_tools import stan_function

LENGTHS = np.arange(225.0, 1000, 50)
quick = settings(derandomize=True, max_examples=25, deadline=None)
seeds = st.integers(0, 10_000)


def whales(seed, ages=6):
    return np.random.default_rng(seed).gamma(1, 100, (len(LENGTHS), ages))


def growth_matrix(L_inf=800.0, k=0.17, beta=15.0, max_jump=5):
    mean = np.maximum(L_inf - LENGTHS, 0) * (1 - np.exp(-k / 2))
    return stan_function("growth_matrix", "growth")(
        mean_jump=mean / 50, beta=beta, max_jump=max_jump
    )


@quick
@given(st.floats(300, 1500), st.floats(0.01, 5), st.floats(0.01, 1e4), st.integers(2, 15))
def test_growth_conserves_whales_and_none_shrinks(L_inf, k, beta, max_jump):
    matrix = growth_matrix(L_inf, k, beta, max_jump)
    np.testing.assert_allclose(matrix.sum(axis=0), 1)
    assert (matrix >= 0).all()
    assert not np.triu(matrix, 1).any()


@quick
@given(st.floats(400, 770), st.floats(0.01, 0.6), st.floats(0.05, 1e3))
def test_growth_has_von_bertalanffys_mean(L_inf, k, beta):
    grown = LENGTHS @ growth_matrix(L_inf, k, beta) - LENGTHS
    expected = np.maximum(L_inf - LENGTHS, 0) * (1 - np.exp(-k / 2))
    np.testing.assert_allclose(grown, expected, atol=1e-8)


def test_jumps_are_beta_binomial_and_exact_at_a_mean_of_zero():
    means = np.array([0, 0.01, 0.7, 3.9])
    chances = stan_function("jump_chances", "growth")(mean_jump=means, beta=2.5, n=4)
    np.testing.assert_array_equal(chances[0], [1, 0, 0, 0, 0])
    for mean, row in zip(means[1:], chances[1:], strict=True):
        expected = stats.betabinom.pmf(range(5), 4, 2.5 * mean / (4 - mean), 2.5)
        np.testing.assert_allclose(row, expected)


@quick
@given(seeds, st.integers(1, 6))
def test_ageing_conserves_whales_and_pools_only_the_oldest(seed, columns):
    before = whales(seed)
    after = stan_function("grow_older", "ageing")(whales=before, columns=columns)
    np.testing.assert_allclose(after.sum(axis=1), before.sum(axis=1))
    np.testing.assert_array_equal(after[:, :-1], before[:, : columns - 1])


def test_the_unfished_stock_falls_with_age_as_mortality_says():
    calf, survival = np.eye(len(LENGTHS))[1], 0.9
    stock = stan_function("unfished_per_calf", "ageing")(
        calf=calf, year_matrix=survival * growth_matrix(), columns=4
    )
    np.testing.assert_allclose(stock.sum(axis=0), [0.9, 0.81, 0.729, 0.6561 / 0.1])


@pytest.mark.parametrize(
    ("MSYR", "MSYL", "M"), [(0.04, 0.72, 0.085), (0.01, 0.6, 0.05), (0.1, 0.45, 0.1)]
)
def test_yield_peaks_at_MSYL_with_MSYR(MSYR, MSYL, M):
    calf = stan_function("calf_lengths", "births")(
        lengths=LENGTHS, mean_length=280.0, sd_length=35.0
    )
    year = np.exp(-M) * growth_matrix() @ growth_matrix()
    maturity = stats.logistic.cdf(LENGTHS, 680, 30)
    B, A, z = stan_function("birth_parameters", "births")(
        calf=calf, year_matrix=year, maturity=maturity, MSYR=MSYR, MSYL=MSYL
    )
    # Run stocks to rest under fixed catch rates, with none of the algebra that gave A and z.
    rates = MSYR * np.arange(0, 1.2, 0.005)
    stock = np.full((len(LENGTHS), len(rates)), 0.04)
    for _ in range(12_000):
        calves = B / 2 * (maturity @ stock) * np.maximum(1 + A * (1 - stock.sum(axis=0) ** z), 0)
        stock = year @ (stock * (1 - rates) + np.outer(calf, calves))
    depletion = stock.sum(axis=0)
    best = np.argmax(rates * depletion)
    assert rates[best] == pytest.approx(MSYR)
    assert depletion[best] == pytest.approx(MSYL, rel=1e-4)
    assert depletion[0] == pytest.approx(1, rel=1e-4)


def test_the_dome():
    at = 600 * np.exp([-0.3, 0, 0.2])
    dome = stan_function("andersen_dome", "selectivity")(
        lengths=at, peak=600.0, left=0.3, right=0.1
    )
    np.testing.assert_allclose(dome, np.exp([-0.5, 0, -2]))


@quick
@given(seeds, st.floats(1, 1e4))
def test_the_fleet_takes_its_catch_but_never_more_than_95_percent(seed, caught):
    present, selectivity = whales(seed)[:, 0], stats.logistic.cdf(LENGTHS, 600, 50)
    taken = stan_function("share_taken", "whaling")(
        whales=present, selectivity=selectivity, caught=caught
    )
    assert taken.max() <= 0.95
    if taken.max() < 0.95:
        assert taken @ present == pytest.approx(caught)
        np.testing.assert_allclose(taken / taken[-1], selectivity / selectivity[-1])
    else:
        assert taken @ present < caught


def test_the_likelihoods_of_a_sample_are_scipys():
    counts, shares = np.array([3.0, 0, 5, 1]), np.array([0.2, 0.1, 0.6, 0.1])
    filled = {"counts": counts[counts > 0], "shares": shares[counts > 0]}
    constant = stan_function("log_arrangements", "compositions")(counts=counts)
    plain = stan_function("multinomial_kernel", "compositions")(**filled)
    spread = stan_function("dirichlet_multinomial_kernel", "compositions")(**filled, phi=2.0)
    assert constant + plain == pytest.approx(stats.multinomial.logpmf(counts, 9, shares))
    assert constant + spread == pytest.approx(
        stats.dirichlet_multinomial.logpmf(counts.astype(int), 18 * shares, 9)
    )
