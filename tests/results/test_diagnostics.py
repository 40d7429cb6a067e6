import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from sandlance.results.diagnostics import Convergence, diagnose


def autoregressive(phi, seed=1):
    noise = np.random.default_rng(seed).standard_normal((4, 5000))
    return lfilter([1], [1, -phi], noise)


def shortfalls(values, divergences=0):
    return " ".join(Convergence(diagnose([("x", values)]), divergences, 20_000).shortfalls)


def test_ess_matches_the_closed_form_for_an_autoregression():
    found = diagnose([("x", autoregressive(0.6))]).at["x", "ess_bulk"]
    assert found == pytest.approx(20_000 * 0.4 / 1.6, rel=0.1)


def test_each_shortfall_is_named():
    assert shortfalls(autoregressive(0.5), divergences=20) == ""
    assert "21 of 20000 transitions diverged" in shortfalls(autoregressive(0.5), divergences=21)
    assert "Bulk ESS is below 400" in shortfalls(autoregressive(0.99))
    assert "R-hat is above 1.01" in shortfalls(autoregressive(0) + np.array([[0], [0], [0], [0.6]]))


def test_chains_that_never_move_have_not_converged():
    assert "R-hat" in shortfalls(np.repeat([[1.0], [2.0], [3.0], [4.0]], 100, axis=1))
    assert "did not move" in shortfalls(np.ones((4, 100)))


def test_undefined_draws_and_fixed_values_do_not_block_convergence():
    holed = autoregressive(0.2)
    holed[holed > 1] = np.nan
    table = diagnose([("holed", holed), ("fixed", np.full((4, 5000), 3.0))])
    assert Convergence(table, 0, 20_000).shortfalls == []
    assert table.loc["fixed"].isna().all()


@pytest.mark.parametrize("length", [10, 11, 101, 1000])
@pytest.mark.parametrize("rho", [-0.6, 0, 0.9, 0.999])
@pytest.mark.parametrize("has_ties", [False, True])
def test_the_diagnostics_are_those_of_arviz(length, rho, has_ties):
    values = lfilter([1], [1, -rho], np.random.default_rng(length).normal(size=(3, length)))
    values = values.round() if has_ties else values
    theirs = [
        array_stats.rhat(values),
        array_stats.ess(values, method="bulk"),
        array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
    ]
    np.testing.assert_allclose(diagnose([("x", values)]).loc["x"], theirs, rtol=1e-9)
