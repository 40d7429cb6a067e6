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


def crowded(errors, MSYR, shape, sharpness=1e3, known=0.0):
    """The sweep of a path that was drawn from the model made linear about K, with no catch."""
    carried, linear = np.full(len(errors) - 1, 1 - (shape + 1) * MSYR), [errors[0]]
    for error in errors[1:]:
        linear.append(carried[0] * linear[-1] + error)
    x = np.array(linear)
    given = {"linear": (carried - 1) * x[:-1], "precision": np.append(1 + carried**2, 1) + known}
    return x, call(
        "with_crowding", x=x, carried=carried, MSYR=MSYR, shape=shape, sharpness=sharpness, **given
    )


def next_log_depletion(x, MSYR, shape):
    return x + np.log1p(MSYR * (shape + 1) / shape * -np.expm1(shape * x))


@pytest.mark.parametrize(("MSYR", "shape"), [(0.2, 2.39), (0.01, 1.0), (0.2, -0.5), (0.6, -0.1)])
def test_with_no_data_the_sweep_runs_the_model_forward(MSYR, shape):
    errors = np.random.default_rng(1).normal(0, 0.15, 40)
    found = crowded(errors, MSYR, shape)[1]
    assert found[0] == pytest.approx(errors[0])
    assert found[1:] - next_log_depletion(found[:-1], MSYR, shape) == pytest.approx(errors[1:])


def test_the_sweep_leaves_a_year_that_the_data_fix():
    linear, found = crowded(np.full(9, -0.3), 0.2, 2.39, known=1e12 * (np.arange(9) == 6))
    assert found[6] == pytest.approx(linear[6])
    assert found[8] < linear[8] - 0.1


def test_a_stock_that_overshoots_crashes_from_where_it_is_kept():
    """Schaefer's stock with r = 0.5 has nothing left after a year at 3 K."""
    found = crowded(np.log([3.5, 1]), 0.25, 1.0, sharpness=20.0)[1]
    given = {"log_K": 0.0, "MSYR": 0.25, "shape": 1.0, "sharpness": 20.0}
    kept = call("kept_viable", log_N=found, may_move=np.ones(2), C=np.zeros(2), **given)[0]
    assert found[1] == pytest.approx(next_log_depletion(kept, 0.25, 1.0))


def test_a_stock_is_kept_where_something_is_left_of_it():
    """Schaefer's stock with r = 0.5 crashes at 3 K."""
    given = {"log_K": np.log(1000), "MSYR": 0.25, "shape": 1.0, "sharpness": 20.0}
    found = call(
        "kept_viable",
        log_N=np.log([20, 500, 9000, 9000]),
        may_move=np.array([1.0, 1, 1, 0]),
        C=np.array([5.0, 100, 100, 100]),
        **given,
    )
    assert np.exp(found[:4]) == pytest.approx([20, 500, 3000, 9000], rel=1e-6)


def test_a_stock_falls_a_tenth_as_fast_below_what_its_catch_needs():
    """With r = 0.5, a stock of 100 can grow to bear a catch of 150."""
    given = {"log_K": np.log(1e6), "MSYR": 0.25, "shape": 1.0, "sharpness": 20.0}
    found = call(
        "kept_viable",
        log_N=np.log([400, 100 * np.exp(-1), 100 * np.exp(-3), 1]),
        may_move=np.array([1.0, 1, 1, 0]),
        C=np.full(4, 150.0),
        **given,
    )
    assert np.exp(found[:4]) == pytest.approx([400, 100 * np.exp(-0.1), 100 * np.exp(-0.3), 1])
    assert found[4] == pytest.approx(2 * np.log(0.1))


def test_pivots_are_the_squares_of_a_cholesky_diagonal():
    terms, beside = np.array([2.0, 3, 2.5, 4]), np.array([-1.0, 0.5, 1.5])
    root = np.linalg.cholesky(np.diag(terms) + np.diag(beside, 1) + np.diag(beside, -1))
    assert call("pivots", terms=terms, squares=beside**2) == pytest.approx(np.diag(root) ** 2)
