import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stan_tools import stan_function


def cohorts(name):
    return stan_function(name, "feeding", "cohorts")


def test_baranov_by_hand_and_with_no_death():
    killed = cohorts("baranov")(numbers=[[100, 100]], rate=[[0.2, 0]], total=[[0.5, 0]])
    np.testing.assert_allclose(killed, [[40 * (1 - np.exp(-0.5)), 0]])


def test_a_cohort_decays_ages_in_january_and_dies_at_the_last_age():
    recruits = np.zeros((24, 2))
    recruits[3, 0] = 1000
    numbers = cohorts("cohort_numbers")(
        start=[0, 50],
        recruits=recruits,
        total=np.tile([0.1, 0.2], (24, 1)),
        ageing=[[0, 1], [0, 0]],
    )
    np.testing.assert_allclose(numbers[3], [1000, 50 * np.exp(-0.6)])
    np.testing.assert_allclose(numbers[14], [0, 1000 * np.exp(-0.9 - 0.4)])
    np.testing.assert_array_equal(numbers[24], 0)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(0, 0.95), st.floats(0, 100))
def test_predation_rate_inverts_baranov(share, other):
    rate, none = cohorts("predation_rate")(share=[share, 0], other=[other, 0])
    total = max(rate + other, 1e-250)
    assert rate / total * -np.expm1(-total) == pytest.approx(share, abs=1e-11)
    assert none == 0


def test_a_lone_prey_loses_just_what_is_needed_until_too_little_is_left():
    # 100 million fish of 10 g at 1000 kcal/kg hold 1e9 kcal, and each month takes 4e8.
    numbers, _ = cohorts("projected_cohorts")(
        start=[100],
        recruits=np.zeros((4, 1)),
        other=np.zeros((4, 1)),
        ageing=[[0]],
        weight=np.full((12, 1), 10),
        constant=np.empty(0),
        energy=[1000],
        need=np.full((4, 1), 4e8),
        suitability=np.ones((12, 1, 1)),
        max_share=0.95,
    )
    np.testing.assert_allclose(numbers[:, 0], [100, 60, 20, 1])
