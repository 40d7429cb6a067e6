import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from production_tools import made_up_stock
from sandlance.models.production.process import msy_level
from stan_tools import stan_function

SHAPES = st.sampled_from([-0.4, 0.0, 0.2, 1.0, 2.389])


def call(name, **arguments):
    return stan_function(name, "pella_tomlinson")(**arguments)


def test_the_papers_form_and_its_factor_of_1_42():
    rate = call("growth_rate", depletion=0.3, MSYR=0.04, shape=2.389)
    assert rate == pytest.approx(0.04 * 1.42 * (1 - 0.3**2.389), rel=2e-3)
    assert msy_level(2.389) == pytest.approx(0.6, abs=1e-4)


def test_fox_is_the_limit_of_small_shapes():
    fox, near = (call("growth_rate", depletion=0.3, MSYR=0.2, shape=z) for z in (0.0, 1e-7))
    assert fox == pytest.approx(near, rel=1e-6)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(SHAPES, st.floats(0.01, 0.6))
def test_production_peaks_at_the_msy_level_and_its_slope_is_right(shape, MSYR):
    depletion = np.linspace(0.05, 1, 1901)
    rate = call("growth_rates", log_depletion=np.log(depletion), MSYR=MSYR, shape=shape)
    peak = np.argmax(depletion * rate)
    assert depletion[peak] == pytest.approx(msy_level(shape), abs=5e-4)
    assert rate[peak] == pytest.approx(MSYR, rel=3e-3)
    slope = call("growth_slopes", rate=rate, MSYR=MSYR, shape=shape)
    numerical = np.gradient(depletion * (1 + rate), depletion, edge_order=2)
    assert slope == pytest.approx(numerical, abs=1e-3)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(SHAPES, st.floats(0.01, 0.6), st.floats(0.01, 1.5), st.floats(0, 0.95), st.floats(-2, 2))
def test_the_projections_step_is_the_stan_function(shape, MSYR, depletion, rate, noise):
    stock, now = made_up_stock(K=900.0, MSYR=MSYR, sigma=0.2, shape=shape), 900 * depletion
    (found,) = stock.process.step((np.array([now]),), 2012, np.array([rate]), np.array([[noise]]))
    left = call("next_abundance", abundance=now, taken=rate * now, K=900.0, MSYR=MSYR, shape=shape)
    assert found[0] == pytest.approx(max(left, 0) * np.exp(0.2 * noise))
