"""What a reader is told when two histories of a stock fit the data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sandlance
from production_tools import production_config, production_problem, whaled
from sandlance.models.production.modes import mode_warnings


def draws_of(*groups):
    """Each group is a count of draws, and their K, MSYR and depletion."""
    K, MSYR, depletion = (
        np.concatenate([np.broadcast_to(group[i], group[0]) for group in groups]) for i in (1, 2, 3)
    )
    log_N = np.log(K * depletion)[:, None].repeat(140, axis=1)
    ones = np.ones((len(K), 1))
    return {"K": K, "MSYR": MSYR, "log_N": log_N, "sigma_index": 0.2 * ones, "in_mode": ones}


STOCK = production_problem(**whaled()).stock
SLOW, FAST = (40_000, 0.004, 0.2), (8_000, 0.15, 1.0)


def test_each_history_is_given_with_its_share():
    (said,) = mode_warnings(STOCK, draws_of((700, *SLOW), (300, *FAST)), draws_of((200, *SLOW)))
    assert said.startswith(
        "Two histories fit these data. In 70% of draws, the stock is at about 20% of K in 1999, "
        "with a K of 40,000 and an MSYR of 0.0040. In 30%, the stock is at about 100% of K in "
        "1999, with a K of 8,000 and an MSYR of 0.15."
    )
    assert "sigma_index" not in said


@pytest.mark.parametrize(("modes", "rough"), [(1, True), (2, False)])
def test_the_shares_are_called_rough_unless_the_chains_could_jump(modes, rough):
    draws = draws_of((700, *SLOW), (300, *FAST)) | {"in_mode": np.zeros((1000, modes))}
    (said,) = mode_warnings(STOCK, draws, draws)
    assert ("those shares are rough" in said) == rough


def test_a_history_that_needs_the_count_to_be_wrong_says_so():
    draws = draws_of((700, *SLOW), (300, 40_000, 0.05, 1.0))
    (said,) = mode_warnings(STOCK, draws, draws)
    assert 'The one at 100% of K needs a stock 5.0 times what "count" found.' in said
    (said,) = mode_warnings(STOCK, draws | {"sigma_index": 0 * draws["sigma_index"]}, draws)
    assert "sigma_index" not in said


@pytest.mark.parametrize(("found", "missed", "level"), [(SLOW, FAST, "100%"), (FAST, SLOW, "20%")])
def test_a_history_that_the_chains_missed_is_described(found, missed, level):
    rough = draws_of((180, *found), (20, *missed))
    (said,) = mode_warnings(STOCK, draws_of((990, *found), (10, *missed)), rough)
    assert said.startswith("THESE RESULTS MAY LEAVE OUT A SECOND HISTORY.")
    assert f"one in which the stock is at about {level} of K" in said


def test_a_slow_stock_that_wanders_up_to_K_does_not_pass_for_the_fast_one():
    wandering = draws_of((1000, 40_000, 0.004, np.linspace(0.1, 1.1, 1000)))
    (said,) = mode_warnings(STOCK, wandering, draws_of((150, *SLOW), (50, *FAST)))
    assert "LEAVE OUT" in said
    assert "an MSYR of 0.15" in said


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(1, 30), st.floats(1, 30), st.integers(0, 999))
def test_one_mode_of_any_shape_gets_no_warning(a, b, seed):
    rng = np.random.default_rng(seed)
    draws, rough = (draws_of((n, 20_000, 0.03, rng.beta(a, b, n))) for n in (3000, 200))
    assert mode_warnings(STOCK, draws, rough) == []


@pytest.mark.filterwarnings("ignore::sandlance.ConvergenceWarning")
@pytest.mark.parametrize(("fastest", "warned"), [(0.25, True), (0.03, False)])
def test_a_fit_warns_only_if_the_priors_allow_both_histories(fastest, warned, tmp_path):
    config = production_config(**whaled(MSYR=f"loguniform(0.001, {fastest})"))
    short = {"sampler.draws": 100, "sampler.max_minutes": 1e-6}
    run = sandlance.fit(
        config, tmp_path / "run", overrides=short, figures=False, engine="embedded", quiet=True
    )
    assert any("rules one out" in line for line in run.info["warnings"]) == warned
