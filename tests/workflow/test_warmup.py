"""The metric that weighs curvature, on normal distributions whose curvature is known."""

import numpy as np
import pytest

from sandlance.workflow.fit.warmup import balanced_metric

SD = np.array([2.0, 0.1, 5.0])
LIKE = {"x": np.zeros(3)}


class Normal:
    """The first two variables are correlated. There is no gradient beyond `limit` sds."""

    def __init__(self, correlation, limit=np.inf):
        shape = np.array([[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]])
        self.covariance, self.limit = shape * np.outer(SD, SD), limit

    def gradients(self, points):
        x = np.array([point["x"] for point in points])
        found = -np.linalg.solve(self.covariance, x.T).T
        return np.where(np.abs(x[:, 2:]) > self.limit * SD[2], np.nan, found)

    def metric(self):
        draws = np.random.default_rng(1).multivariate_normal(np.zeros(3), self.covariance, (4, 125))
        return balanced_metric(self, {"x": draws}, LIKE, SD**2)


@pytest.mark.parametrize("correlation", [0, 0.8, -0.99])
@pytest.mark.parametrize("limit", [np.inf, 2])
def test_it_is_the_marginal_times_the_conditional_sd(correlation, limit):
    given_the_others = SD * np.sqrt([1 - correlation**2, 1 - correlation**2, 1])
    np.testing.assert_allclose(
        Normal(correlation, limit).metric(), SD * given_the_others, rtol=0.15
    )


def test_with_no_gradient_it_is_the_variance():
    np.testing.assert_array_equal(Normal(0.8, limit=0).metric(), SD**2)
