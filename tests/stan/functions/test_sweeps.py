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


def crowded(errors, shape=2.0):
    """Changes under linear crowding, under the true curve, and as the sweep gives them."""
    linear, curved = [errors[0]], [errors[0]]
    for error in errors[1:]:
        linear.append(0.7 * linear[-1] + error)
        growth = -0.3 * np.expm1(shape * curved[-1]) / shape
        curved.append(curved[-1] + np.log1p(growth) + error)
    crowding = np.full(len(errors) - 1, 0.3)
    given = {"precision": np.append(1 + (1 - crowding) ** 2, 1), "carried": 1 - crowding}
    found = call("with_crowding", y=np.array(linear), crowding=crowding, shape=shape, **given)
    return np.array(linear), np.array(curved), found


@pytest.mark.parametrize("shape", [2.0, -0.5])
def test_with_no_data_the_sweep_follows_crowding_to_second_order(shape):
    """So with errors a tenth the size, it misses by a thousandth as much."""
    errors = np.random.default_rng(1).normal(0, 0.001, 40)
    misses = [np.abs(np.subtract(*crowded(x, shape)[1:])).max() for x in (errors, errors / 10)]
    assert misses[0] / misses[1] == pytest.approx(1000, rel=0.1)


def test_a_run_of_bad_years_does_not_send_the_sweep_down_without_end():
    """The correction is at most 0.15 (1 + 0.15) a year, and 0.7 of each is carried on."""
    linear, curved, found = crowded(np.full(60, -0.6))
    assert curved[-1] < -20
    assert linear[-1] - 0.15 * 1.15 / (1 - 0.7) < found[-1] < linear[-1]


def test_a_stock_is_kept_where_something_is_left_of_it():
    """Schaefer's stock with r = 0.5 crashes at 3 K."""
    given = {"log_K": np.log(1000), "MSYR": 0.25, "shape": 1.0, "sharpness": 20.0}
    found = call(
        "kept_viable",
        log_N=np.log([20, 500, 9000, 9000]),
        may_move=np.array([1.0, 1, 1, 0]),
        **given,
    )
    assert np.exp(found[:4]) == pytest.approx([20, 500, 3000, 9000], rel=1e-6)


def test_pivots_are_the_squares_of_a_cholesky_diagonal():
    terms, beside = np.array([2.0, 3, 2.5, 4]), np.array([-1.0, 0.5, 1.5])
    root = np.linalg.cholesky(np.diag(terms) + np.diag(beside, 1) + np.diag(beside, -1))
    assert call("pivots", terms=terms, squares=beside**2) == pytest.approx(np.diag(root) ** 2)
