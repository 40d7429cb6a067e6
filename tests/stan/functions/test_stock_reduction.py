import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from sandlance import bundled
from sandlance.models.production.process import growth_rate
from stan_tools import stan_function


def run_down(catches, *, K, MSYR, shape, initial):
    path = [K * initial]
    for catch in catches:
        if (left := path[-1] * (1 + growth_rate(path[-1] / K, MSYR, shape)) - catch) <= 0:
            break
        path.append(left)
    return np.array(path)


def call(name, **arguments):
    files = ("priors", "soft_bounds", "pella_tomlinson", "tridiagonal", "stock_reduction")
    return stan_function(name, *files)(**arguments)


def path_through(abundance, year, catches, guess, *, initial=1.0, **growth):
    """The log depletions and log K. `year` counts from 0."""
    return call(
        "path_through",
        log_size=np.log(abundance),
        weight=np.eye(len(guess))[year],
        log_initial=np.log(initial),
        catches=catches,
        guess=guess,
        **growth,
    )


@settings(derandomize=True, max_examples=25, deadline=None)
@example(1.0, 0.5, 1.0, 2)  # at K the slope is exactly zero
@given(
    st.sampled_from([0.0, 1.0, 2.389]),
    st.floats(0.02, 0.45),
    st.floats(0.4, 1),
    st.integers(0, 999),
)
def test_the_path_through_an_abundance_is_the_one_that_led_there(shape, MSYR, initial, seed):
    rng = np.random.default_rng(seed)
    catches, anchor = rng.uniform(0, 700 * MSYR, 25), int(rng.integers(26))
    growth = {"MSYR": MSYR, "shape": shape}
    path = run_down(catches, K=1e3, initial=initial, **growth)
    assume(len(path) == 26 and path.min() > 50)
    guess = np.log(path / 1e3) * rng.uniform(0.3, 2) + rng.normal(0, 0.05, 26)
    found = path_through(path[anchor], anchor, catches, guess, initial=initial, **growth)
    assert np.exp(found) == pytest.approx([*path / 1e3, 1e3], rel=1e-5)
    given = {"log_initial": np.log(initial), "catches": catches}
    assert call("depletion_path", K=1e3, **given, **growth) == pytest.approx(path / 1e3)


def test_no_path_is_invented_where_a_later_catch_cannot_be_taken():
    found = path_through(100.0, 1, [5.0, 500.0, 5.0], np.zeros(4), MSYR=0.1, shape=1.0)
    assert np.isnan(found).all()


@pytest.mark.parametrize("years", [2, 31, 32, 33, 400])
def test_the_recurrences_solve_their_bidiagonal_systems(years):
    rng = np.random.default_rng(years)
    carried = rng.choice([-0.5, 0.0, 0.002, 0.9, 1.1], years - 1)
    added, system = rng.normal(size=years), np.eye(years) - np.diag(carried, -1)
    given = {"added": added, "products": call("running_products", carried=carried)}
    assert call("recurrence", **given) == pytest.approx(np.linalg.solve(system, added), abs=1e-7)
    assert call("recurrence_back", **given) == pytest.approx(
        np.linalg.solve(system.T, added), abs=1e-7
    )


#: Kawahara's Table 2: K, and the abundance in 2001, 2006 and 2007, at MSYR 0.02, 0.04 and 0.06.
TABLE_2 = {
    ("minke", 1990, 25049): [
        [30300, 26800, 26700, 26700],
        [27400, 26400, 26000, 25900],
        [26400, 25900, 25400, 25300],
    ],
    ("sei", 1999, 28369): [
        [46200, 28100, 30000, 30400],
        [35200, 27900, 30600, 31000],
        [28900, 26700, 27900, 28000],
    ],
    ("sei", 2003, 68000): [
        [77300, 69000, 70900, 71200],
        [69000, 68200, 68400, 68400],
        [68100, 68000, 67900, 67800],
    ],
}


@pytest.mark.parametrize(("whale", "year", "survey"), TABLE_2)
def test_table_2(whale, year, survey):
    table = pd.read_csv(bundled.EXAMPLES / f"{whale}-production" / "catch.csv")
    catches, first = table["catch"].to_numpy(float), int(table["year"][0])
    assert (len(catches), catches.sum()) == {"minke": (77, 14828), "sei": (61, 41806)}[whale]
    for_K, for_abundance = (0.015, 0.015) if whale == "minke" else (0.045, 0.09)
    for MSYR, (K, *abundances) in zip(
        (0.02, 0.04, 0.06), TABLE_2[whale, year, survey], strict=True
    ):
        guess = np.zeros(len(catches) + 1)
        found = path_through(survey, year - first, catches, guess, MSYR=MSYR, shape=2.389)
        assert np.exp(found[-1]) == pytest.approx(K, rel=for_K)
        later = np.exp(found[-1] + found[np.array([2001, 2006, 2007]) - first])
        assert later == pytest.approx(abundances, rel=for_abundance)


@pytest.mark.parametrize("shape", [0.0, 1.0, 2.389])
def test_a_stock_that_starts_where_it_can_recover_is_near_K_by_then(shape):
    catches, growth = np.full(30, 0.004), {"MSYR": 0.06, "shape": shape}
    to_regain, prior = np.append(catches, 1), [4, 0, 1, 0, np.inf]
    (start,) = np.exp(call("start_to_recover", to_regain=to_regain, prior=prior, **growth))
    assert 0.5 < run_down(catches, K=1, initial=start, **growth)[30] < 0.85
