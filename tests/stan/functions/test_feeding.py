import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stan_tools import stan_function


def feeding(name):
    return stan_function(name, "feeding", "compositions")


def test_a_minke_whale_needs_about_149600_kcal_a_day():
    assert feeding("daily_energy")(weight=[4500.0])[0] == pytest.approx(149_600, rel=1e-3)


def test_tonnes_eaten_by_hand():
    # A diet of 1 part at 2000 kcal/kg to 3 parts at 1000 holds 1250 kcal/kg: 5e6 kcal is 4 t.
    eaten = feeding("tonnes_eaten")(
        need=[5e6, 0], suitable_biomass=[[10, 30], [0, 0]], energy=[2000, 1000]
    )
    np.testing.assert_allclose(eaten, [[1, 3], [0, 0]])


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 2**31), st.integers(1, 6))
def test_energy_eaten_is_energy_needed(seed, groups):
    rng = np.random.default_rng(seed)
    need, energy = rng.lognormal(20, 3, 4), rng.uniform(500, 3000, groups)
    eaten = feeding("tonnes_eaten")(
        need=need, suitable_biomass=rng.lognormal(0, 8, (4, groups)), energy=energy
    )
    np.testing.assert_allclose(1000 * eaten @ energy, need)


def test_diet_shares_pool_months_by_weight_and_groups_by_class():
    shares = feeding("diet_shares")(
        eaten=[[1, 1, 2], [0, 6, 0], [9, 9, 9]],
        in_sample=[[1, 1, 0]],
        in_class=[[1, 0], [1, 0], [0, 1]],
    )
    np.testing.assert_allclose(shares, [[0.8, 0.2]])


def test_diet_probability_is_dirichlet_multinomial():
    counts, expected = np.array([7, 0, 13]), np.array([0.3, 0.1, 0.6])
    found = feeding("diet_log_probability")(stomachs=counts, expected=expected, concentration=25)
    assert found == pytest.approx(stats.dirichlet_multinomial.logpmf(counts, 25 * expected, 20))


@pytest.mark.parametrize("concentration", [1e7, 1e12, 1e18, 1e300])
def test_a_huge_concentration_gives_the_multinomial(concentration):
    counts, expected = np.array([7, 0, 13]), np.array([0.3, 0.1, 0.6])
    found = feeding("diet_log_probability")(
        stomachs=counts, expected=expected, concentration=concentration
    )
    assert found == pytest.approx(stats.multinomial.logpmf(counts, 20, expected), abs=1e-4)
