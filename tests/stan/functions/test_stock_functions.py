import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance.models.delay_difference.biology import Biology, paper_scenarios
from stan_tools import stan_function


def spawning(adults, r=0.6, K=100.0):
    bracket = 1 + r * (1 - adults / K)
    found = stan_function("with_floor", "delay_difference")(bracket=bracket, low=0.3)
    assert stan_function("with_floors", "delay_difference")(
        bracket=[bracket], low=0.3
    ) == pytest.approx(found)
    return adults * found


@pytest.mark.parametrize("adults", [1.0, 100.0, 215.0])
def test_spawning_is_as_printed_above_the_floor(adults):
    assert spawning(adults) == pytest.approx(adults * (1 + 0.6 * (1 - adults / 100)), rel=1e-12)


def test_the_floor_is_smooth_and_positive():
    join = 100 * (1 + 0.7 / 0.6)
    below, above = (spawning(join + d + 1e-5) - spawning(join + d) for d in (-1e-5, 0))
    assert above == pytest.approx(below, rel=1e-4)
    assert spawning(1e6) > 0


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 1e3))
def test_predators_never_eat_more_than_there_is(wanted):
    share = stan_function("share_eaten", "delay_difference", "predation")(wanted=wanted)
    assert 0 <= share <= min(wanted, 1)
    assert wanted > 0.44 or share >= 0.99 * wanted


@pytest.mark.parametrize("response", [2, 3])
def test_a_saturating_predator_eats_half_its_most_at_half_saturation(response):
    curve = stan_function("functional_response", "delay_difference", "predation")
    at_half, at_one, at_most = curve(depletion=[0.3, 1, 1e9], half=[0.3] * 3, response=response)
    assert (at_half, at_one) == pytest.approx((at_most / 2, 1))


@pytest.mark.parametrize("F", [0.0, 0.083, 0.25, 0.5])
def test_the_constant_scenario_is_where_the_papers_equation_settles(F):
    """Scenario 3's printed equation, run forward with Stan's floor."""
    S, theta, K, w1, spared = 0.741, 0.245, 100.0, 10.33, 0.09 * 30
    f = (1 - S) / (theta * S**0.5)
    N, B = K, 1000.0
    for _ in range(600):
        kept = min(spared, N)
        survivors = (1 - F) * (S * (N - kept) + kept)
        recruits = (1 - F) * theta * S**0.5 * f * spawning(N)
        B = survivors / N * (9.5 * N + 0.2 * B) + w1 * recruits
        N = survivors + recruits
    values = {
        "S_A": S,
        "theta": theta,
        "r": 0.6,
        "K_A": K,
        "w0": 3,
        "w1": w1,
        "alpha": 9.5,
        "rho": 0.2,
    }
    biology = paper_scenarios(Biology.of(values), np.array(0.09), np.array(30.0))["constant"]
    assert biology.equilibrium(F, F)[:2] == pytest.approx((N, B), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("response", range(4))
def test_demand_is_the_sum_of_each_predators_response(response):
    given = {"half": np.array([0.3, 0.8]), "response": response}
    each = stan_function("functional_response", "delay_difference", "predation")(
        depletion=[0.4, 0.4], **given
    )
    h = np.asarray(stan_function("saturation_constant", "delay_difference", "predation")(**given))
    found = stan_function("demand", "delay_difference", "predation")(
        depletion=0.4, abundance=[2.0, 5.0], most=[3.0, 7.0] * (1 + h), h=h, response=response
    )
    assert found == pytest.approx(each @ [6, 35])
