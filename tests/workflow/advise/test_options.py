"""The options and rules, against Schaefer's model worked by hand."""

import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import at_age_tools
from advice_tools import advised, forecast
from production_tools import made_up_stock
from projection_tools import MODELS, config_of, stocks_of
from sandlance import InputError
from sandlance.config.advice import Advice
from sandlance.config.projection import Projection
from sandlance.models.catch_at_age.config import AdviceAtAge
from sandlance.workflow import rules
from sandlance.workflow.advise.wording import MARK, Wording
from sandlance.workflow.project.policies import outcomes
from sandlance.workflow.project.scenarios import scenarios_of


def grown(N, K=1000, r=0.4):
    return N + r * N * (1 - N / K)


def known(depletion=0.6):
    """It starts 2011 at this share of K = 1000, and 60 are then caught. F_MSY is 0.2."""
    return made_up_stock(K=1000, MSYR=0.2, depletion=depletion)


def uncertain(low=0.3, high=0.7, draws=2000, sigma=0.0):
    return made_up_stock(K=1000, MSYR=0.2, sigma=sigma, depletion=np.linspace(low, high, draws))


START = grown(600) - 60  # of 2012


def test_each_option_meets_its_aim():
    keys = {"catches": [10], "rates": [0.25], "changes": [-0.5], "last_quota": 80}
    table = advised(known(), target_msy=1.2, **keys).table
    assert table["catch"].drop(["escapement", "risk"]).to_dict() == pytest.approx(
        {
            "no_catch": 0,
            "same_F": START * 60 / 600,
            "same_catch": 60,
            "same_quota": 80,
            "F_MSY": 0.2 * START,
            "limit": grown(START) - 200,
            "target": grown(START) - 600,
            "catch_10": 10,
            "rate_0.25": 0.25 * START,
            "change_-0.5": 40,
        }
    )
    np.testing.assert_allclose(table["stock"], grown(START) - table["catch"])
    np.testing.assert_allclose(table["F"], table["catch"] / START)
    assert set(table["year"]) == {2012}


@pytest.mark.parametrize(
    ("depletion", "keys", "F"),
    [
        (0.6, {"rule": "ices-msy"}, 0.2),
        (0.6, {"rule": "ices_msy", "trigger_biomass": 2 * START, "rate": 0.3}, 0.15),
        (0.6, {"rule": "hockey_stick", "cutoff": 0.5, "trigger": 0.9}, 0.2 * (START - 500) / 400),
        (0.6, {"rule": "hockey_stick", "cutoff": 0.7, "trigger_msy": 1.8}, 0),
        (0.6, {"rule": "escapement", "target": 0.5}, (grown(START) - 500) / START),
        (0.6, {"rule": "escapement", "target": 0.5, "rate": 0.1}, 0.1),
        (0.6, {}, 0.2),
        (0.6, {"rule": "pbr", "R_max": 0.12, "recovery_factor": 1}, 0.06),
        (0.6, {"rule": "fractile"}, 0.2),
        (0.2, {"rule": "fractile", "limit": 0.1}, 0.2 * (grown(200) - 60) / 250),
        (0.15, {"rule": "fractile", "limit": 0.1}, 0),
    ],
)
def test_each_rule_sets_its_rate(depletion, keys, F):
    assert advised(known(depletion), **keys).advised["F"] == pytest.approx(F)


def test_rules_take_their_quantiles_of_an_uncertain_stock():
    def start(q):
        return grown(300 + 400 * q) - 60

    assert advised(uncertain(), rule="fractile").advised["catch"] == pytest.approx(
        0.2 * start(0.35), rel=1e-3
    )
    assert advised(uncertain(), rule="pbr").advised["catch"] == pytest.approx(
        0.01 * start(0.2), rel=1e-3
    )
    for risk in (0.05, 0.3):
        row = advised(uncertain(), rule="escapement", risk=risk).advised
        assert row["catch"] == pytest.approx(grown(start(risk)) - 200, rel=1e-3)
        assert row["p_below_limit"] == risk


def test_the_stated_monte_carlo_error_is_the_spread_between_seeds():
    stock = uncertain(0.5, 0.5, sigma=0.2)
    found = [advised(stock, rule="escapement", seed=seed) for seed in range(60)]
    assert_error_is_the_spread(found)


def test_the_stated_monte_carlo_error_allows_for_chains_that_stick():
    def stuck(seed):
        depletion = np.random.default_rng(seed).normal(0.5, 0.08, 1000).repeat(4)
        return advised(made_up_stock(K=1000, MSYR=0.2, depletion=depletion), rule="escapement")

    assert_error_is_the_spread([stuck(seed) for seed in range(60)])


def assert_error_is_the_spread(found):
    stated = [re.search(r"error of about ([\d.]+)", Wording(x).reasons()[0])[1] for x in found]
    spread = np.std([x.advised["catch"] for x in found])
    assert np.mean(list(map(float, stated))) == pytest.approx(spread, rel=0.25)


def test_a_cap_that_binds_and_a_stock_beyond_belief_are_both_said():
    capped, free = (advised(known(), rule="escapement", target=0.5, rate=F) for F in (0.1, 0.9))
    assert "that cap sets the catch" in Wording(capped).reasons()[0]
    assert "cap sets" not in Wording(free).reasons()[0]
    assert not Wording(capped).warnings()
    vast = " ".join(Wording(advised(made_up_stock(K=1000, MSYR=0.1, depletion=2.0))).warnings())
    assert "put at 154% of its unfished level" in vast  # 2,000 less 400 and the catch of 60
    assert "above any catch on record (180" in " ".join(Wording(advised(known(1.1))).warnings())


def test_wades_example():
    N_min = rules.minimum_abundance(10_000, 0.3)
    assert (round(N_min), round(rules.potential_biological_removal(N_min, 0.04, 0.5), 1)) == (
        7810,
        78.1,
    )


def test_a_bound_holds_the_change_unless_the_risk_forbids():
    assert advised(known(), max_increase=0.1).advised["catch"] == pytest.approx(66)
    assert advised(known(), max_increase=0.1, last_quota=0).advised["F"] == pytest.approx(0.2)
    held = {"rule": "pbr", "max_decrease": 0.2, "last_quota": 500}
    assert advised(known(), **held).advised["catch"] == pytest.approx(400)
    decision = advised(uncertain(), **held)
    assert decision.advised["option"] == "risk"
    assert "That would allow 400 catch units, but at a risk of" in Wording(decision).reasons()[0]
    reckless = advised(uncertain(), **held, precautionary=False)
    assert reckless.advised["catch"] == pytest.approx(400)
    assert "The risk of this advice is above 5%." in Wording(reckless).warnings()[0]


def test_the_years_between_take_their_catch_or_rate():
    def left(**keys):
        return advised(known(), year=2014, **keys).table.at["no_catch", "stock"]

    assert left() == pytest.approx(grown(grown(grown(START) - 50) - 50))  # 40, 50 and 60 before
    assert left(interim_catch=[100, 0]) == pytest.approx(grown(grown(grown(START) - 100)))
    second = grown(START) - 0.1 * START
    assert left(interim_rate=0.1) == pytest.approx(grown(grown(second) - 0.1 * second))
    too_much = advised(known(), year=2013, interim_catch=900)
    assert "too small for the catch assumed before 2013 in >99%" in Wording(too_much).warnings()[0]


def test_zero_is_advised_with_its_reason_and_an_aim_out_of_reach_keeps_its_row():
    decision = advised(uncertain(0.1, 0.3), target=0.9, rule="pbr")
    risk = np.mean(grown(grown(np.linspace(100, 300, 2000)) - 60) < 200)
    assert Wording(decision).sentence() == (
        f"There should be no catch in 2012, for even that leaves a risk of {risk:.0%} that the "
        "abundance starts 2013 below its limit (20% of the unfished stock), where 5% is accepted."
    )
    assert list(decision.table.query("advised")["catch"]) == [0]
    assert decision.table.at["target", "note"] == "It is out of reach even with no catch."
    unreachable = advised(known(), limit=0.01, catches=[2000]).table
    assert unreachable.at["limit", "note"].startswith("More would be left even if 95%")
    assert unreachable.at["catch_2000", "note"] == "It cannot be taken in full in >99% of draws."


def test_fits_are_pooled_by_their_weights_and_not_by_their_draws():
    small, large = uncertain(0.3, 0.4, 4000), uncertain(0.6, 0.7, 100)
    row = advised(small, large, shares=[1, 3], rule="escapement").advised
    assert row["catch"] == pytest.approx(grown(grown(320) - 60) - 200, rel=1e-3)  # 5% of 25%
    alone = advised(small, large, shares=[0, 1], rule="escapement").advised
    assert alone["catch"] == advised(large, rule="escapement").advised["catch"]


@settings(max_examples=15, deadline=None, derandomize=True)
@example(0.5 - 1e-16, 0.5, 0.0, 0)
@given(st.floats(0.01, 0.5), st.floats(0.05, 0.6), st.floats(0, 0.3), st.integers(0, 99))
def test_the_risk_option_is_the_largest_catch_within_the_risk(risk, limit, sigma, seed):
    stock, keys = uncertain(draws=300, sigma=sigma), {"risk": risk, "limit": limit, "seed": seed}
    decision = advised(stock, **keys)
    row = decision.table.loc["risk"]
    assert decision.table["advised"].sum() == 1
    assert decision.advised["catch"] <= row["catch"]
    assert row["p_below_limit"] <= risk or row["catch"] == 0
    more = advised(stock, catches=[row["catch"] * 1.00001 + 1e-9], **keys).table.iloc[-1]
    assert more["p_below_limit"] > risk or more["p_catch_short"] > risk
    curve = decision.risk_curve()
    point = advised(stock, catches=[curve["catch"][30]], **keys).table.iloc[-1]
    assert point["p_below_limit"] == pytest.approx(curve["p_below_limit"][30])


def at_age(count, **sections):
    problem, draws = at_age_tools.prior_draws(at_age_tools.inputs(**sections), count)
    return scenarios_of(problem, draws)


@pytest.mark.parametrize("model", [*MODELS, "catch-at-age"])
def test_a_projection_with_another_seed_finds_the_stated_risk(model):
    stocks = at_age(1000) if model == "catch-at-age" else stocks_of(config_of(model), count=2000)
    for stock in stocks.values():
        unfished = forecast(stock, Advice()).biomass_after(0 * stock.unfished)
        limit = {"limit_biomass": float(np.quantile(unfished[unfished > 0], 0.1))}
        row = advised(stock, risk=0.3, **limit).table.loc["risk"]
        policy = Projection(years=1, catches=[row["catch"]], **limit)
        same, other = (outcomes(stock, policy, seed)[0].iloc[-1] for seed in (1, 2))
        assert same["p_below_limit_after"] == pytest.approx(row["p_below_limit"], abs=1e-9)
        assert row["catch"] > 0 and row["p_below_limit"] > 0.05
        assert abs(other["p_below_limit_after"] - row["p_below_limit"]) < 3 * np.sqrt(0.42 / 2000)


@pytest.mark.parametrize("model", ["predation", "catch-at-age"])
def test_predators_keep_their_share(model):
    stocks = at_age(1) if model == "catch-at-age" else stocks_of(config_of(model), count=1)
    table = advised(stocks["base"], predator_share=0.9).table
    start = forecast(stocks["base"], Advice())
    rate = start.take(table.at["predators", "catch"])[1]
    shares = (start.eaten(rate) / start.eaten(0 * rate)).min(axis=0)
    assert shares.max() == pytest.approx(0.9) or shares.min() == pytest.approx(0.9)
    alone = advised(stocks["no_predators"], predator_share=0.9).table
    assert alone["eaten"].max() == 0 < alone.at["predators", "catch"]


def test_what_predators_eat_is_what_the_stock_loses_to_them():
    stocks = stocks_of(config_of("predation"), count=20)
    state, F = stocks["base"].last, 0.2
    adults = {k: x.process.step(state, 2050, F, np.zeros((2, 20)))[0] for k, x in stocks.items()}
    survival = stocks["base"].process.first.S_A
    lost = (adults["no_predators"] - adults["base"]) / survival * state[1] / state[0]
    np.testing.assert_allclose(stocks["base"].process.eaten(state, 2050, F), lost, rtol=1e-9)


def test_the_chosen_years_set_the_biology_selectivity_and_recruitment():
    problem, draws = at_age_tools.prior_draws(at_age_tools.inputs(options={"process_error": False}))
    stock = scenarios_of(problem, draws)["base"]
    years = {"selectivity_years": [2002, 2003], "recruitment_years": [2001, 2010]}
    process = stock.process.assuming(AdviceAtAge(biology_years=[2004, 2006], **years), stock.past)
    state = process.step(stock.last, 2020, np.full(6, 0.4), np.ones((1, 6)))
    first = draws.isel(chain=0, draw=0)
    F = first["F"].sel(year=[2002, 2003]).mean("year")
    F = (0.4 * F / F.sel(age=[1, 2]).sum("season").mean()).to_series().swaplevel().to_dict()
    biology = at_age_tools.mean_biology(at_age_tools.tables()["biology"], [2004, 2005, 2006])
    numbers, _ = at_age_tools.one_year(first["numbers"].sel(year=2013).to_numpy(), F, biology)
    logs = np.log(first["numbers"].sel(age=0, year=slice(2001, 2010)))
    numbers[0] = np.exp(logs.mean() + logs.std(ddof=1))
    np.testing.assert_allclose([n[0] for n in process.numbers(state)], numbers, rtol=1e-4)
    said = " ".join(process.assumptions)
    assert all(span in said for span in ("2002–2003", "2004–2006", "2001–2010"))
    with pytest.raises(InputError, match=r"advice.biology_years: found \[1990, 2003\]"):
        at_age_tools.inputs(advice={"biology_years": [1990, 2003]}).problem()


def test_every_number_of_an_unconverged_fit_is_marked():
    decision = advised(uncertain(), catches=[2000])
    words = Wording(decision, MARK)
    assert all(
        cell.endswith("*") for row in words.options("base", decision)["rows"] for cell in row[1:]
    )
    sentence = words.sentence()
    assert (
        sentence.startswith("NOT CONVERGED") and "* catch units" in sentence and "%* " in sentence
    )


@pytest.mark.parametrize(
    ("value", "shown"), [(72997.9, "72,997"), (5000, "5,000"), (78.19, "78.1"), (0.29, "0.290")]
)
def test_a_catch_is_never_rounded_up(value, shown):
    assert Wording(advised(known())).catch(value) == shown


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": "escapment"}, 'advice.rule: found "escapment". Did you mean "escapement"'),
        ({"R_max": 0.1}, "advice.R_max: would be ignored: the rule is escapement"),
        ({"rule": "pbr", "rate": 0.1}, "advice.rate: would be ignored"),
        ({"rule": "hockey_stick"}, "advice.trigger: is missing"),
        ({"rule": "hockey_stick", "trigger": 0.4, "cutoff_biomass": 500}, "advice.cutoff_biomass"),
        ({"limit": 0.3, "limit_biomass": 5}, "limit and limit_biomass state the same level"),
        ({"limit": 105809}, "advice.limit: found 105809.* use the key limit_biomass"),
        ({"Fcap": 0.33}, 'advice.Fcap: unknown key. Did you mean "rate"'),
        ({"risk": 5}, "advice.risk: found 5"),
        ({"rates": [1.5]}, "advice.rates: found 1.5"),
        ({"rate": "Fmsy"}, 'Give a number above zero, or "F_MSY"'),
        ({"year": 2011}, "the catch is known up to 2011. Give a year from 2012"),
        ({"interim_catch": 5}, "advice.interim_catch: would be ignored: every catch before 2012"),
        ({"year": 2015, "interim_rate": [0.1, 0.2]}, "one for each of 2012–2014"),
        ({"predator_share": 0.5}, "advice.predator_share: would be ignored"),
        ({"biology_years": [2001, 2002]}, "advice.biology_years: unknown key"),
        ({"weights": {"base": -1}}, "advice.weights: found"),
    ],
)
def test_bad_settings_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        advised(known(), **keys)
