"""What a projection tells a manager."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from production_tools import made_up_stock
from projection_tools import MODELS, config_of, decided, drawn, stocks_of
from sandlance.cli.printing import console, table
from sandlance.config.projection import Projection, Rule
from sandlance.results.summary import describe, rounded
from sandlance.workflow.project.policies import carry_forward
from sandlance.workflow.project.scenarios import scenarios_of
from sandlance.workflow.project.stochastic_msy import stochastic_msy

QUICK = settings(derandomize=True, max_examples=4, deadline=None)


def said(**keys):
    """For a stock that starts 2012 at 540 of 1,000, and whose MSY is 100."""
    return decided({"base": made_up_stock(K=[1000.0] * 2, MSYR=0.2, depletion=0.5)}, **keys)[1]


def test_a_last_catch_that_ruins_the_stock_is_not_named():
    found = said(years=1, catches=[80, 500])
    assert found["findings"][1].endswith(
        "below the limit in 2013 to 5%, catch_80 catches most: 80.0 catch units in 2012."
    )
    assert found["display"][0]["rows"][-1][:4] == ["catch_500", "500", "0.14", "100%"]


def test_the_policy_that_needs_each_draws_own_rate_is_never_named():
    assert "recent_catch catches most" in said(years=5)["findings"][1]


@pytest.mark.parametrize(
    "keys", [{"rates": [0.15]}, {"rules": {"catch_more": Rule(trigger=0.3, rate=0.15)}}]
)
def test_a_rate_is_named_with_what_it_assumes(keys):
    assert "81.0 catch units in 2012" in said(years=5, **keys)["findings"][1]
    assert "known exactly" in said(years=5, **keys)["findings"][1]


def test_the_table_has_next_years_catch_and_calls_the_mean_a_mean(monkeypatch):
    shown = said(years=2, rates=[0.5])["display"][0]
    row = dict(zip(shown["header"], shown["rows"][-1], strict=True))
    second = 0.5 * (270 + 0.4 * 540 * 0.46)
    assert row["Catch in 2012"] == "270"
    assert row["Mean catch to 2013"] == rounded((270 + second) / 2)
    monkeypatch.setenv("COLUMNS", "80")
    with (out := console()).capture() as printed:
        out.print(table(shown["header"], shown["rows"]))
    assert "recent_catch" in printed.get() and "Depletion" in printed.get()


@pytest.mark.parametrize("model", MODELS[1:])
def test_the_first_years_risk_is_the_same_in_every_scenario(model):
    found, _ = decided(stocks_of(config_of(model)), years=2, limit=0.6)
    first = found[found["year"] == 2013]
    assert first["scenario"].nunique() == 3
    assert first["p_below_limit"].nunique() == first["median_depletion"].nunique() == 1
    assert 0 < first["p_below_limit"].iloc[0] < 1


@pytest.mark.parametrize("model", MODELS[1:])
def test_fewer_predators_never_raise_the_risk(model):
    found, _ = decided(stocks_of(config_of(model)), years=10, limit=0.6)
    risks = found.query("policy == 'no_fishing'").groupby("scenario")["p_below_limit_after"].last()
    fewer = "no_predators" if model == "predation" else "linear"
    assert risks[fewer] < risks["base"]


def test_the_last_fitted_year_is_stepped_with_its_own_predators():
    config = config_of("predation")
    config["priors"] |= {"sigma_adult": 0, "sigma_juvenile": 0}
    _, whole = drawn(config)
    config["data"] = {name: rows[rows["year"] < 2012] for name, rows in config["data"].items()}
    stock = scenarios_of(drawn(config)[0], whole.sel(year=slice(2011)))["double_predators"]
    first = next(carry_forward(stock, Projection(), 1))
    np.testing.assert_allclose(first.biomass[0], whole["adult_biomass"].sel(year=2012)[0])


def test_draws_whose_stock_dies_count_as_the_worst():
    config = config_of("predation")
    config["options"] = {"response": "constant"}
    config["priors"]["intake"] = "uniform(2, 3)"
    problem, draws = drawn(config)
    found = problem.derive(draws, np.random.default_rng(1))
    dead = (found.draws["MSY"].sel(scenario="double_predators") == 0).mean()
    assert 0.3 < dead < 0.9
    points = found.tables["reference_points"].set_index(["scenario", "quantity"])
    assert not points["undefined_draws"].any()
    doubled = points.loc["double_predators"]
    assert doubled.at["B_over_B_MSY", "q25"] == 0
    assert doubled.at["F_over_F_MSY", "q75"] == doubled.at["B_collapse", "q75"] == np.inf
    assert doubled.loc["depletion"].equals(points.loc["base"].loc["depletion"])
    assert doubled.at["depletion", "year"] == 2012 and pd.isna(doubled.at["MSY", "year"])


def test_infinite_draws_are_the_highest():
    row = describe(np.array([[1.0], [2], [3], [np.inf], [np.inf]])).iloc[0]
    assert row[["q25", "median", "q75", "mean"]].tolist() == [2, 3, np.inf, np.inf]
    assert rounded(np.inf) == "infinite"


def test_a_stock_whose_mean_has_no_bound_has_no_stochastic_msy():
    config = config_of("delay-difference")
    config["priors"]["sigma_adult"] = 0.6
    problem, draws = drawn(config, count=60)
    stocks = scenarios_of(problem, draws)
    found = stochastic_msy(stocks["base"], 1)["MSY_stochastic"]
    # The mean of a lognormal error is exp(sigma^2 / 2).
    grows = draws["S_A"].to_numpy()[0] * np.exp(0.18) >= 1
    assert 0 < grows.sum() < 60
    assert (np.isnan(found) == grows).all()
    warnings = decided(stocks, years=1)[1]["warnings"]
    assert any(f"In {grows.sum()} of 60 draws (scenario base), process" in x for x in warnings)


@pytest.mark.parametrize("model", MODELS)
@QUICK
@given(st.integers(0, 999), st.booleans(), st.floats(0.01, 3))
def test_a_larger_catch_never_leaves_more_adults(model, seed, ahead, size):
    for stock in stocks_of(config_of(model, ahead=ahead), seed, 40).values():
        catches = (
            size * np.median(stock.process.biomass(stock.past)) * np.array([0, 0.1, 0.11, 0.5, 1])
        )
        first = next(carry_forward(stock, Projection(catches=list(catches)), seed))
        assert (np.diff(first.biomass_after[3:], axis=0) <= 1e-9 * first.biomass[0]).all()
        assert (first.biomass_after[-1] < first.biomass_after[3]).any()


@pytest.mark.parametrize("model", MODELS)
@QUICK
@given(st.integers(0, 999), st.booleans(), st.sampled_from([2.0**-10, 2.0**20]))
def test_a_change_of_units_changes_only_units(model, seed, ahead, unit):
    def decisions(unit):
        stocks = stocks_of(config_of(model, unit, ahead), seed, 40)
        keys = {"catches": [80 * unit], "rates": [0.2], "rules": {"a": Rule(trigger=0.5)}}
        return decided(stocks, years=4, **keys)[0].select_dtypes("number")

    scaled = decisions(unit)
    scaled["mean_catch"] /= unit
    np.testing.assert_allclose(scaled, decisions(1.0), rtol=1e-5)
