import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stan_tools import stan_model
from trend_tools import Dense, series, trend_inputs


def random_indices(rng):
    """Three series with gaps and some cvs. The last two may share a catchability."""
    groups = ["x", "y", rng.choice(["y", "z"])]
    parts = []
    for name, group in zip("abc", groups, strict=True):
        years = np.sort(rng.choice(np.arange(3, 16), rng.integers(2, 8), replace=False))
        cv = np.where(rng.random(len(years)) < 0.5, rng.uniform(0, 0.4, len(years)), np.nan)
        parts.append(series(name, years, rng.lognormal(0, 0.5, len(years)), cv=cv, group=group))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("trend_prior", ["normal(0.02, 0.1)", "normal(0.02, 0.1) T[-9, ]", 0.02])
@settings(derandomize=True, max_examples=4, deadline=None)
@given(seed=st.integers(0, 2**32), power=st.floats(0.3, 2))
def test_the_log_density_is_that_of_a_dense_normal(trend_prior, seed, power):
    rng = np.random.default_rng(seed)
    rows = random_indices(rng)
    # Flat in the log, so each prior cancels the Jacobian of Stan's own transform.
    flat = "lognormal(0, 1e6)"
    priors = {"lambda": trend_prior, "tau": flat, "sigma_index": flat}
    inputs = trend_inputs(rows, options={"first_year": 1, "power": power}, priors=priors)
    model, dense = stan_model(inputs.problem()), Dense(rows, 1, power)
    differences = []
    for _ in range(4):
        tau, *sigma = scales = rng.uniform(0.05, 0.6, 4)
        point = np.log(scales)
        if "T[" in str(trend_prior):
            trend = rng.normal(0, 0.1)
            point = np.append(np.log(trend + 9), point)
            expected = dense.log_likelihood(tau, sigma, trend, 0)
            expected += stats.norm.logpdf(trend, 0.02, 0.1) + point[0]
        else:
            expected = dense.log_likelihood(tau, sigma, 0.02, 0 if trend_prior == 0.02 else 0.1)
        differences.append(model.log_prob_grad(point)[0] - expected)
    assert np.ptp(differences) < 1e-4
