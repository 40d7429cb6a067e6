import numpy as np
import pytest

from stan_tools import stan_function


def call(name, **arguments):
    files = ("priors", "soft_bounds", "pella_tomlinson", "tridiagonal", "sweeps")
    return stan_function(name, *files)(**arguments)


def test_with_no_growth_a_stock_was_what_is_left_plus_the_catches():
    path, catches = np.array([1000.0, 600, 150, 100]), np.array([400.0, 450, 50])
    needed, last = 1 + catches / path[1:], np.log([1, 1, 1, 0.01])
    y = call("with_catches", expected=last, noise=np.zeros(4), gain=1 / needed, needed=needed)
    assert path * np.exp(y) == pytest.approx([901, 501, 51, 1])


def test_with_no_data_crowding_follows_its_curve():
    shape, crowding, errors = 2.0, np.full(9, 0.3), np.random.default_rng(1).normal(0, 0.3, 10)
    linear, curved = [errors[0]], [errors[0]]
    for error in errors[1:]:
        linear.append(0.7 * linear[-1] + error)
        curved.append(curved[-1] - 0.3 * np.expm1(shape * curved[-1]) / shape + error)
    given = {"precision": np.append(np.full(9, 1.49), 1), "carried": 1 - crowding}
    found = call("with_crowding", y=np.array(linear), crowding=crowding, shape=shape, **given)
    assert found == pytest.approx(curved)


def test_a_stock_is_kept_where_something_is_left_of_it():
    """Schaefer's stock with r = 0.5 needs 100 for a catch of 150, and crashes at 3 K."""
    N = np.array([20.0, 500, 9000, 9000])
    given = {"log_K": np.log(1000), "MSYR": 0.25, "shape": 1.0, "sharpness": 20.0}
    given |= {"may_move": np.array([1.0, 1, 1, 0]), "catches": np.full(4, 150.0)}
    found = call("kept_viable", log_N=np.log(N), **given)
    assert np.exp(found[:4]) == pytest.approx([100, 500, 3000, 9000], rel=1e-6)


def test_pivots_are_the_squares_of_a_cholesky_diagonal():
    terms, beside = np.array([2.0, 3, 2.5, 4]), np.array([-1.0, 0.5, 1.5])
    root = np.linalg.cholesky(np.diag(terms) + np.diag(beside, 1) + np.diag(beside, -1))
    assert call("pivots", terms=terms, squares=beside**2) == pytest.approx(np.diag(root) ** 2)
