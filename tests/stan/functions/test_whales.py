import numpy as np
import pytest

from stan_tools import stan_function


def whales(start, catches, z=2.389):
    births = 1.0 * (np.arange(1, 13) == 4)[:, None]
    return stan_function("whale_numbers", "pella_tomlinson", "whales")(
        start=[start], K=[1000], MSYR=[0.04], z=z, births=births, catches=np.array(catches)[:, None]
    )[:, 0]


def test_a_stock_grows_by_msyr_at_six_tenths_of_k_and_then_is_hunted():
    numbers = whales(600, [0] * 6 + [24] + [0] * 6)
    assert numbers[3] == 600
    assert numbers[4] == pytest.approx(624, abs=0.01)
    assert numbers[12] == pytest.approx(600, abs=0.01)


@pytest.mark.parametrize("z", [0.0, 2.389])
def test_an_emptied_stock_stays_at_zero(z):
    np.testing.assert_array_equal(whales(10, [50] + [0] * 23, z)[1:], 0)
