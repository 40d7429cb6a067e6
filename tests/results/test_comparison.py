import numpy as np
import pytest
from scipy import stats

from sandlance.results.comparison import Loo, comparison_findings, comparison_table, leave_one_out


def normal_mean_fit(y):
    """The log likelihood under the exact posterior of a mean, with sd 1 and a flat prior."""
    means = np.random.default_rng(1).normal(y.mean(), len(y) ** -0.5, (4, 1000, 1))
    return stats.norm.logpdf(y, means)


def test_it_matches_exact_leave_one_out():
    y = np.random.default_rng(2).normal(size=20)
    found = leave_one_out(normal_mean_fit(y))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 19, np.sqrt(1 + 1 / 19))
    np.testing.assert_allclose(found.pointwise, exact, atol=0.03)
    assert found.unreliable_points == 0


def test_an_outlier_is_unreliable():
    assert leave_one_out(normal_mean_fit(np.append(np.zeros(29), 30))).unreliable_points == 1


def test_a_point_that_no_draw_affects_is_exact():
    found = leave_one_out(np.full((4, 100, 1), -2.0))
    assert (found.pointwise[0], found.unreliable_points) == (-2, 0)


def test_only_a_large_and_certain_difference_is_called_clear():
    scores = {
        "worse": [-3, -2, -3, -2],
        "best": [0, 0, 0, 0],
        "close": [-0.5, -0.5, -0.5, -0.5],
        "noisy": [-15, 3, 3, 3],
    }
    table = comparison_table({name: Loo(np.array(each), 0) for name, each in scores.items()})
    assert list(table["elpd_difference"]) == [0, -2, -6, -10]
    assert table["se_difference"].iloc[-1] == pytest.approx(1)
    clear, unclear = comparison_findings(table)
    assert clear.endswith('better than "worse".')
    assert 'cannot tell "best" apart from "close", "noisy"' in unclear
