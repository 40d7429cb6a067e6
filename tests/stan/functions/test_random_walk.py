import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from stan_tools import stan_function

cases = given(st.integers(0, 2**32), st.integers(2, 9))
quick = settings(derandomize=True, max_examples=15, deadline=None)


def call(name, **arguments):
    return np.asarray(stan_function(name, "random_walk")(**arguments))


@quick
@cases
def test_the_filter_is_the_cholesky_factor_of_the_dense_covariance(seed, n):
    rng = np.random.default_rng(seed)
    steps, errors = rng.uniform(0.01, 2, (2, n))
    observed = rng.normal(size=(n, 3))
    factor = np.linalg.cholesky(np.minimum.outer(steps.cumsum(), steps.cumsum()) + np.diag(errors))
    variance = call("prediction_variance", step_variance=steps, error_variance=errors)
    found = call("prediction_errors", observed=observed, gain=1 - errors / variance)
    np.testing.assert_allclose(variance, np.diag(factor) ** 2)
    np.testing.assert_allclose(
        found / np.sqrt(variance)[:, None], np.linalg.solve(factor, observed)
    )


@quick
@cases
def test_the_smoothed_walk_has_the_conditional_mean_and_covariance(seed, n):
    rng = np.random.default_rng(seed)
    observed, step = rng.normal(size=n), rng.uniform(0.01, 2)
    precision = rng.uniform(0.1, 9, n) * (rng.random(n) < 0.6)
    time = np.arange(1, n)
    covariance = np.linalg.inv(
        np.linalg.inv(step * np.minimum.outer(time, time)) + np.diag(precision[1:])
    )
    known = {"observed": observed, "precision": precision, "step_variance": step}
    mean = call("smoothed_walk", **known, noise=np.zeros(n - 1))
    root = np.array([call("smoothed_walk", **known, noise=z) - mean for z in np.eye(n - 1)])
    assert mean[0] == 0
    np.testing.assert_allclose(mean[1:], covariance @ (precision * observed)[1:], atol=1e-10)
    np.testing.assert_allclose((root.T @ root)[1:, 1:], covariance, atol=1e-10)
