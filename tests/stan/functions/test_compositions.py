import numpy as np
import pytest

from stan_tools import stan_function


@pytest.mark.parametrize("phi", [1e6, 1e14, 1e200])
def test_a_huge_concentration_gives_the_multinomial(phi):
    counts, shares = np.array([3.0, 40, 7]), np.array([0.1, 0.7, 0.2])
    kernel = stan_function("dirichlet_multinomial_kernel", "compositions")
    assert kernel(counts=counts, shares=shares, phi=phi) == pytest.approx(
        counts @ np.log(shares), abs=1e-4
    )
