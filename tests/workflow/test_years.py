"""A survey that is a year ahead of the catches, or that began before them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import age_length_tools
import sandlance
from check_tools import CATCH, QUICK, YEARS, in_this_process, stock
from projection_tools import MODELS, config_of, decided, drawn, stocks_of
from sandlance import InputError
from sandlance.config.files import merge
from sandlance.config.projection import Projection
from sandlance.workflow.check.refits import peeled
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.policies import carry_forward
from sandlance.workflow.project.scenarios import scenarios_of

ALBACORE = Path(__file__).parents[3] / "shared" / "data" / "albacore"


def problem_of(config, **options):
    return check_draft(read_draft(merge(config, {"options": options}))).problem()


def ahead():
    """The catches and one index end in 2018, and the survey in 2019."""
    config = stock()
    catch, cpue = config["data"]["catch"], config["data"]["indices"]
    config["data"] = {
        "catch": catch[:-1],
        "indices": pd.concat([cpue[:-1], cpue.assign(series="survey")]),
    }
    return config


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    in_this_process(monkeypatch)


@pytest.mark.parametrize("model", MODELS)
def test_the_recent_catch_is_taken_in_a_year_with_none_known(model):
    config = config_of(model, ahead=True)
    yearly = config["data"]["catch"].groupby("year")["catch"].sum()
    recent, year = yearly.iloc[-3:].mean(), yearly.index[-1] + 1
    stocks = stocks_of(config)
    table, found = decided(stocks, years=1)
    assert table.equals(decided(stocks, years=1, interim_catch=recent)[0])
    unfished = decided(stocks, years=1, interim_catch=0)[0]
    assert (table["median_depletion"] < unfished["median_depletion"]).all()
    assert found["findings"][1].startswith(f"The catch of {year} is unknown. It is assumed to be")
    assert "the interim catch in 100%" in decided(stocks, interim_catch=1e9)[1]["warnings"][-1]


def test_the_interim_catch_acts_as_a_known_one_would():
    problem, draws = drawn(config_of("production"))
    known = next(carry_forward(scenarios_of(problem, draws)["base"], Projection(), 1))
    unknown = scenarios_of(problem_of(config_of("production", ahead=True)), draws)["base"]
    assumed = next(carry_forward(unknown, Projection(interim_catch=60), 1))
    np.testing.assert_allclose(assumed.biomass, known.biomass, atol=1e-3)  # one has died out


def test_only_a_stated_last_year_means_no_catch():
    config = merge(config_of("production", ahead=True), {"options": {"last_year": 2011}})
    (found,) = stocks_of(config).values()
    assert found.last_catch_known and not found.past_rate[-1].any()


@pytest.mark.parametrize("model", MODELS)
def test_no_fishing_rate_is_given_for_that_year(model, tmp_path):
    config = config_of(model, ahead=True)
    last = config["data"]["indices"]["year"].max()
    run = sandlance.fit(
        config | {"sampler": {"draws": 25}}, tmp_path / "run", prior_only=True, **QUICK
    )
    ends = run.trajectories.groupby("quantity")["year"].max()
    of_fishing = ends.index.str.match("F|eaten|consumption")
    assert set(ends[of_fishing]) == {last - 1} and set(ends[~of_fishing]) == {last}
    assert run.info["headline"]["F_over_F_MSY"] == f"F / F_MSY in {last - 1}"
    assert run.info["headline"]["B_over_B_MSY"] == f"B / B_MSY in {last}"
    assert any(f"no catch for {last}, so that catch is unknown" in x for x in run.info["notes"])


def test_nor_for_whales_by_age_and_length(tmp_path):
    config = age_length_tools.small_config()
    config["data"]["catch"] = config["data"]["catch"].query("year < 2007")
    rows = sandlance.simulate(config, tmp_path / "run").trajectories
    ends = rows.groupby("quantity")["year"].max()
    assert (ends["whaling_mortality"], ends["abundance"]) == (2006, 2007)


@pytest.mark.skipif(not ALBACORE.is_dir(), reason="../shared/data is absent")
def test_albacore_without_its_last_catch(tmp_path):
    catch = pd.read_csv(ALBACORE / "catch.csv")
    run = sandlance.fit(
        ALBACORE / "config.toml", tmp_path / "a", data={"catch": catch[:-1]}, **QUICK
    )
    real = {"projection.interim_catch": catch["catch"].iloc[-1]}
    run = sandlance.project(run, years=5, catches=[20], overrides=real, quiet=True)
    # A fit that has the catch gives 42%.
    assert run.table("decision_table")["p_below_limit"].iloc[-1] == pytest.approx(0.42, abs=0.04)
    assert not any("catch_20 catches most" in x for x in run.info["projection"]["findings"])


@pytest.mark.parametrize("model", [*MODELS, "age-length"])
def test_a_peel_has_the_same_pattern_of_data(model):
    config = config_of(model, ahead=True) if model in MODELS else age_length_tools.small_config()
    data, last = config["data"], config["data"]["indices"]["year"].max()
    leader = data["indices"].query("year == @last")["series"].iloc[0]
    data["indices"] = data["indices"].query("year < @last or series == @leader")
    data["catch"] = data["catch"].query("year < @last")
    inputs = check_draft(read_draft(config))
    peel = peeled(inputs, inputs.model.checks(inputs.problem()), last - 1)
    assert peel.tables["catch"].frame["year"].max() == last - 2
    assert list(peel.tables["indices"].frame.query("year == @last - 1")["series"]) == [leader]
    assert inputs.model.checks(peel.problem()).series_ahead == [leader]


def test_the_checks_of_a_stock_with_a_survey_ahead(tmp_path):
    run = sandlance.fit(ahead(), tmp_path / "run", **QUICK)
    run = sandlance.check(run, only=["retrospective", "hindcast"], peels=2, **QUICK)
    ends = run.table("retrospective").astype({"peel": str}).groupby(["peel", "quantity"])["year"]
    assert ends.max()["2017"].to_dict() == {
        "F": 2016,
        "F_over_F_MSY": 2016,
        "abundance": 2017,
        "B_over_B_MSY": 2017,
    }
    assert run.table("checks").query("check == 'retrospective'")["value"].abs().max() < 0.05
    # A catch of 190 is over a third of the stock, so a prediction without it would be far off.
    found = run.table("hindcast").set_index(["series", "year"])
    np.testing.assert_allclose(found["predicted"], found["observed"], rtol=0.15)
    index = ahead()["data"]["indices"].set_index(["series", "year"])["value"]
    assert found.at[("cpue", 2018), "last_observed"] == pytest.approx(index["cpue", 2016])


def test_trials_are_compared_in_one_year(tmp_path):
    trials = {"no_survey": {"options": {"drop": ["survey"]}}}
    run = sandlance.trials(ahead() | {"trials": trials}, tmp_path / "out", jobs=1, **QUICK)
    rows = run.table("trials").query("parameter == 'depletion'")
    assert list(rows["year"]) == [2019, 2019]
    assert rows["median"].iloc[1] == pytest.approx(rows["median"].iloc[0], rel=0.1)

    trials["earlier"] = {"options": {"last_year": 2014}}
    run = sandlance.trials(ahead() | {"trials": trials}, tmp_path / "out", jobs=1, **QUICK)
    rows = run.table("trials").query("parameter == 'depletion'")
    assert list(rows["year"]) == [2014] * 3
    assert run.info["quantities"]["depletion"] == "Depletion in 2014 (share of K)"
    truth = sandlance.load(run.path / "base").trajectories.set_index(["quantity", "year"])
    assert rows["median"].iloc[0] == pytest.approx(truth.at[("depletion", 2014), "median"])
    assert "where earlier ends" in run.info["warnings"][0]


def test_an_interim_catch_that_would_be_ignored_is_refused(tmp_path):
    run = sandlance.fit(stock(), tmp_path / "run", prior_only=True, **QUICK)
    with pytest.raises(InputError, match=f"has the catch of its last year, {YEARS[-1]}"):
        sandlance.project(run, overrides={"projection.interim_catch": CATCH[-1]})


@pytest.mark.parametrize("model", MODELS)
def test_first_year_leaves_earlier_rows_out(model):
    config = config_of(model)
    catch = config["data"]["catch"]
    first = catch["year"].min() + 3
    assert "unfished" in problem_of(config, first_year=first).warnings[0]
    config["data"]["catch"] = catch[catch["year"] >= first]
    with pytest.raises(InputError, match=f"options.first_year = {first}"):
        problem_of(config)
    problem = problem_of(config, first_year=first)
    assert problem.stock.years[0] == first and not problem.warnings
    assert any("indices" in x and f"before {first}" in x for x in problem.notes)
    with pytest.raises(InputError, match=f"the catches run from {first}"):
        problem_of(config, first_year=first - 1)
