import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stan_tools import stan_function

seeded = settings(derandomize=True, max_examples=15, deadline=None)


def call(name, **arguments):
    return stan_function(name, "priors", "soft_bounds")(**arguments)


@pytest.mark.parametrize(("u", "slope"), [(-20.0, 0.15), (2.0, 0.575), (20.0, 1)])
def test_a_value_is_stretched_only_below_the_edge(u, slope):
    behind, at, ahead = (
        call("stretch_below", u=x, edge=2.0, scale=0.5) for x in (u - 1e-4, u, u + 1e-4)
    )
    assert (ahead[0] - behind[0]) / 2e-4 == pytest.approx(slope)
    assert np.exp(at[1]) == pytest.approx(slope)


@seeded
@given(st.floats(-6, 6), st.floats(-0.8, 0.8))
def test_the_jacobian_of_a_skewed_scale_is_its_slope(raw, skew):
    ends = call("skewed", raw=raw + np.array([-1e-4, 1e-4]), skew=np.full(2, skew))
    found = call("log_skewed_jacobian", raw=np.array([raw]), skew=np.array([skew]))
    assert np.exp(found) == pytest.approx(np.diff(ends)[0] / 2e-4, rel=1e-6)
