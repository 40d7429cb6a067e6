"""functions/numbers_at_age.stan and functions/recruitment.stan, against closed forms."""

import numpy as np
import pytest

from at_age_tools import curve
from stan_tools import stan_function


def test_constant_recruitment_and_mortality_keep_their_equilibrium():
    expected = 100 * np.array([1, np.exp(-0.5), np.exp(-1.2) / (1 - np.exp(-0.3))])
    Z = np.array([0.5, 0.7, 0.3])
    left = stan_function("log_survivorship", "numbers_at_age")(Z=Z)
    np.testing.assert_allclose(100 * np.exp(left), expected[1:])
    log_N = stan_function("log_numbers_at_age", "numbers_at_age")(
        log_R=np.log(np.full(4, 100.0)),
        log_initial=np.log(expected[1:]),
        Z=np.repeat(Z, 4),
        error=np.zeros(6),
    )
    np.testing.assert_allclose(np.exp(log_N), np.repeat(expected, 4))


@pytest.mark.parametrize(
    ("code", "name"), list(enumerate(["mean", "hockey-stick", "beverton-holt", "ricker"]))
)
def test_each_curve_is_the_textbooks(code, name):
    ssb = np.array([3.0, 40, 500])
    found = stan_function("log_share_of_height", "recruitment")(x=ssb / 40, curve=code)
    np.testing.assert_allclose(7 * np.exp(found), [curve(name, 7, 40, x) for x in ssb])
