import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from production_tools import made_up_stock
from sandlance import bundled
from sandlance.config.projection import Projection, Rule
from sandlance.engines.embedded import Embedded
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.project.policies import carry_forward, outcomes
from sandlance.workflow.project.scenarios import scenarios_of

SETTLED = Projection(years=1000, process_error=False)


def decisions(stock, seed=1, **keys):
    return outcomes(stock, Projection(**keys), seed)[0].set_index(["policy", "year"])


@settings(derandomize=True, max_examples=5, deadline=None)
@given(st.floats(-0.5, 3), st.integers(0, 999))
def test_fishing_at_f_msy_settles_at_each_draws_msy(shape, seed):
    rng = np.random.default_rng(seed)
    K, MSYR = rng.uniform(800, 5000, 20), rng.uniform(0.05, 0.45, 20)
    stock = made_up_stock(K=K, MSYR=MSYR, sigma=0.3, shape=round(shape, 3))
    *_, last = carry_forward(stock, SETTLED, 1)
    assert last.catch[2] == pytest.approx(MSYR * stock.B_MSY, rel=1e-6)
    assert last.biomass[0] == pytest.approx(K, rel=1e-6)


def test_the_same_holds_for_the_delay_difference_model_in_each_scenario():
    brief = {"sampler": {"chains": 2, "warmup": 30, "draws": 10, "max_minutes": 0}}
    inputs = check_draft(read_draft(bundled.EXAMPLES / "sanriku" / "config.toml", overrides=brief))
    problem = inputs.problem()  # any plausible parameters will do, so the chains need not converge
    found, _ = estimate(inputs, problem, Embedded(), cores=2, watch=unwatched)
    points = found.derived.tables["reference_points"].set_index(["scenario", "quantity"])
    for scenario, stock in scenarios_of(problem, found.posterior["posterior"].to_dataset()).items():
        *_, last = carry_forward(stock, SETTLED, 1)
        assert last.biomass[2] == pytest.approx(stock.B_MSY, rel=1e-4)
        assert last.catch[2].mean() == pytest.approx(
            points.loc[(scenario, "MSY"), "mean"], rel=1e-4
        )


def test_the_first_year_follows_from_the_last_catch_with_process_error():
    stock = made_up_stock(K=np.full(40000, 1000.0), MSYR=0.2, sigma=0.3, depletion=0.5)
    row = decisions(stock, years=1, limit=0.4).loc["recent_catch", 2012]
    expected = (500 + 100 - 60) / 1000
    assert row["median_depletion"] == pytest.approx(expected, rel=0.01)
    assert row["p_below_limit"] == pytest.approx(
        stats.lognorm.cdf(0.4, 0.3, scale=expected), abs=0.01
    )
    assert row["mean_catch"] == 50


def test_every_policy_meets_the_same_random_numbers():
    stock = made_up_stock(K=np.full(50, 1000.0), MSYR=0.2, sigma=0.3)
    few, many = decisions(stock, years=5), decisions(stock, years=9, catches=[0], rates=[0.2])
    assert many.loc["catch_0"].equals(many.loc["no_fishing"])
    assert many.loc["rate_0.2"].equals(many.loc["F_MSY"])
    assert many.loc[few.index].equals(few)
    assert not decisions(stock, seed=2, years=5).equals(few)


def test_a_catch_that_cannot_be_taken_is_cut_and_counted():
    stock = made_up_stock(K=[1000.0, 1e6], MSYR=0.2, depletion=0.5)
    rows = decisions(stock, years=300, catches=[2000]).loc["catch_2000"]
    assert rows["mean_catch"].iloc[0] == pytest.approx((0.95 * 540 + 2000) / 2)
    assert (rows["p_catch_short"] == 0.5).all()
    assert rows["p_below_limit"].iloc[-1] == 0.5
    assert np.isfinite(rows).all(axis=None)


def test_a_hockey_stick_slopes_between_its_thresholds():
    stock = made_up_stock(K=1e9, MSYR=[1e-9] * 3, depletion=[0.05, 0.25, 0.7])
    rules = {"40-10": Rule(cutoff=0.1, trigger=0.4, rate=0.3)}
    first = next(carry_forward(stock, Projection(rules=rules), 1))
    assert first.rate[3] == pytest.approx([0, 0.15, 0.3], abs=1e-6)


def test_a_stock_that_is_lost_even_unfished_counts_as_below_the_limit():
    stock = made_up_stock(K=[1000.0] * 4, MSYR=0.2)
    stock.unfished = np.array([0, 1e3, 1e3, 1e3])
    assert (decisions(stock, years=2)["p_below_limit"] == 0.25).all()


def test_a_draw_with_no_reference_points_still_counts_towards_the_risk():
    stock = made_up_stock(K=[1000.0] * 4, MSYR=0.2, depletion=[0.07, 0.9, 0.9, 0.3])
    stock.B_MSY[0] = np.nan
    first = decisions(stock, years=1).loc["no_fishing", 2012]
    assert first["p_below_limit"] == 0.25
    assert first["p_below_B_MSY"] == pytest.approx(1 / 3)


def test_the_last_catch_counts():
    stock = made_up_stock(K=[1000.0, 3000.0], MSYR=0.2, depletion=0.5)
    row = decisions(stock, years=1, catches=[500]).loc["catch_500", 2012]
    start = np.array([540.0, 1740.0])
    after = (start + 0.4 * start * (1 - start / [1000, 3000]) - 500) / [1000, 3000]
    assert row["median_depletion_after"] == pytest.approx(after.mean())
    assert (row["p_below_limit"], row["p_below_limit_after"]) == (0, 0.5)
    assert (row["p_ever_below_limit"], row["p_ever_below_limit_after"]) == (0, 0.5)
