"""The statistics, their errors, tuning, and what is said of them."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays

from evaluation_tools import histories, outcome_of, source_of, study_of, values
from sandlance import InputError
from sandlance.workflow.evaluate.performance import average_annual_variation, risks

source = cache(source_of)
CALM = {"options": {"process_error": False}, "K": 2000, "r": 0.4}


def evenly(measure, count):
    return measure(np.full((1, count), 1 / count)).item()


def test_average_annual_variation_survives_a_closure():
    assert evenly(average_annual_variation(np.array([[10.0], [0], [20], [10]])), 1) == 40 / 30
    assert evenly(average_annual_variation(np.zeros((4, 1))), 1) == 0


def test_the_three_risks_by_hand():
    below = np.array([[1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0]], dtype=bool)
    assert [evenly(x, 4) for x in risks(below).values()] == pytest.approx([1 / 3, 3 / 4, 1 / 2])


@settings(max_examples=30, deadline=None, derandomize=True)
@given(arrays(bool, (5, 7)))
def test_the_risks_keep_their_order(below):
    one, two, three = (evenly(x, 7) for x in risks(below).values())
    assert one <= three + 1e-12 <= two + 2e-12


def test_each_statistic_and_its_error():
    keys = {"rules": {"constant_rate": {"rate": 0.3}}, "replicates": 1000, "limit": 0.25}
    stock = source("production", 1000)
    study, outcome = study_of(stock, **keys), outcome_of(stock, **keys)
    history, K = histories(study)["constant_rate"], study.worlds[0].stock.unfished
    found, se, q5 = (values(outcome, x)["base", "constant_rate"] for x in ("value", "se", "q5"))
    depletion = history.biomass / K
    ever = (depletion[1:] < 0.25).any(axis=0).mean()
    assert found["total_catch"] == pytest.approx(np.median(history.catch.sum(axis=0) / K))
    assert q5["lowest_depletion"] == pytest.approx(np.quantile(depletion.min(axis=0), 0.05))
    assert found["final_depletion"] == pytest.approx(np.median(depletion[8]))
    assert 0.1 < ever < 0.9 and found["risk_2"] == pytest.approx(ever)
    assert se["risk_2"] == pytest.approx(np.sqrt(ever * (1 - ever) / 1000), rel=0.15)
    low, high = np.quantile(depletion[8], [0.45, 0.55])  # a median's error is 1 / (2 f sqrt(n))
    assert se["final_depletion"] == pytest.approx((high - low) / 0.2 / np.sqrt(1000), rel=0.4)
    last = int(study.worlds[0].last_fitted) + 9
    late = values(outcome_of(stock, risk_from=last, **keys))["base", "constant_rate"]
    assert late["risk_1"] == late["risk_3"] == pytest.approx((depletion[8] < 0.25).mean())


def test_shared_random_numbers_tell_close_rules_apart_and_twins_are_named():
    rates = {"a": 0.1, "b": 0.1, "c": 0.105}
    rules = {name: {"rule": "constant_rate", "rate": rate} for name, rate in rates.items()}
    outcome = outcome_of(source(), rules=rules)
    gaps = outcome.tables["comparisons"].query("statistic == 'mean_catch'")
    assert gaps["distinct"].tolist() == [False, True, True]
    assert gaps["se"].max() < values(outcome, "se")["base", "a", "mean_catch"] / 2
    said = "With 200 replicates, these cannot be told apart in catch or in risk 3 in base: a and b."
    assert said in outcome.findings.record()["findings"]


def test_the_best_rule_and_the_worst_world_are_named():
    rates = {"light": 0.05, "medium": 0.2, "heavy": 0.39}
    rules = {name: {"rule": "constant_rate", "rate": rate} for name, rate in rates.items()}
    worlds = {"poaching": {"unreported_catch": 1.0}}
    keys = {"rules": rules, "worlds": worlds, "years": 40, "replicates": 2, "lag": 0}
    outcome = outcome_of(source_of(count=2, **CALM), **keys)
    first, second = outcome.findings.record()["findings"][:2]
    assert "below the limit to 5% in base, medium catches most" in first
    assert second.startswith(
        "The rule light holds the yearly risk of being below the limit to 5% in"
    )
    worst = outcome.tables["worst_worlds"]
    assert set(worst["world"]) == {"poaching"} and worst["risk_3"].tolist() == [0, 1, 1]


def test_a_rule_that_ties_with_the_best_is_named_too():
    rates = {"a": 0.2, "b": 0.19999, "c": 0.05}
    rules = {name: {"rule": "constant_rate", "rate": rate} for name, rate in rates.items()}
    outcome = outcome_of(source_of(count=2, **CALM), rules=rules, replicates=2)
    assert ", a catches most, as does b: a median of" in outcome.findings.record()["findings"][0]


def test_predators_eat_less_where_there_is_a_fishery():
    rules = {"none": {"rule": "constant_catch", "catch": 0}, "constant_rate": {"rate": 0.3}}
    found = values(outcome_of(source("predation"), rules=rules))
    assert found["base", "none", "eaten_share"] == 1 > found["base", "constant_rate", "eaten_share"]
    assert found["base", "none", "closures"] == 1 and found["no_predators", "none", "eaten"] == 0


def test_ignoring_predators_is_priced_in_catch_and_risk():
    rules = {
        "aware": {"rule": "constant_rate"},
        "blind": {"rule": "constant_rate", "assumes": "linear"},
    }
    outcome = outcome_of(source("delay-difference"), rules=rules, years=30)
    stocks = outcome.findings.first.scenarios
    assert np.nanmedian(stocks["linear"].F_MSY) > np.nanmedian(stocks["base"].F_MSY)
    blind, aware = (values(outcome)["base", name] for name in ("blind", "aware"))
    assert blind["final_depletion"] < aware["final_depletion"]
    (said,) = (line for line in outcome.findings.record()["findings"] if "cost" in line)
    assert said.startswith("The cost of assuming the scenario linear where base is true: blind")
    assert f"({blind['mean_catch'] / aware['mean_catch'] - 1:+.0%})" in said
    assert (
        f"depletion {blind['final_depletion']:.2f} against {aware['final_depletion']:.2f}" in said
    )


def test_tuning_finds_the_rate_that_schaefers_model_gives():
    tune = {"between": [0.01, 0.3], "statistic": "final_depletion", "target": 0.72}
    rules = {
        "constant_rate": {"tune": tune | {"parameter": "rate"}},
        "hockey_stick": {
            "tune": tune | {"parameter": "trigger", "between": [0.3, 1], "target": 0.6}
        },
        "own": {"tune": tune | {"parameter": "share"}},
    }
    own = {"own": lambda data, share: share * data.stock}
    outcome = outcome_of(source_of(count=2, **CALM), own, rules=rules, years=60, replicates=2)
    # At rest the rate is r (1 - depletion). The hockey stick's is F_MSY depletion / trigger.
    expected = [0.4 * 0.28, 0.2 * 0.6 / (0.4 * 0.4), 0.4 * 0.28]
    assert [x.value for x in outcome.findings.tuned] == pytest.approx(expected, abs=5e-4)


def test_a_tuned_risk_is_reported_on_fresh_random_numbers():
    tune = {"parameter": "rate", "between": [0.01, 0.5], "statistic": "risk_3", "target": 0.05}
    stock = source_of(count=1000, K="uniform(2500, 3500)", sigma_process=0.15)
    rules = {"constant_rate": {"tune": tune}}
    outcome = outcome_of(stock, rules=rules, replicates=500, years=15)
    (tuned,), fresh = outcome.findings.tuned, values(outcome)["base", "constant_rate", "risk_3"]
    assert 0.044 <= tuned.reached <= 0.05 and fresh == pytest.approx(0.05, abs=0.035)
    fixed = {"constant_rate": {"rate": tuned.value}}
    again = outcome_of(stock, rules=fixed, replicates=500, years=15)
    assert values(again).equals(values(outcome)) and fresh != tuned.reached
    said = f"On the fresh random numbers of all these results it is {fresh:.3g}, with a standard"
    assert any(said in line for line in outcome.findings.record()["findings"])


def tuned(**keys):
    tune = {"parameter": "rate", "between": [0.01, 0.02], "statistic": "aav", "target": 9} | keys
    return {"rules": {"ices_msy": {"tune": tune}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (tuned(), r"tune: aav is .* at rate = 0.01, and .* The target, 9, is not between them"),
        (tuned(parameter="rat"), 'ices_msy has no number "rat". Did you mean "rate"'),
        (tuned(between=[-1, 0.5]), "ices_msy.rate: found -1"),
        (tuned(between=[0.1, 2]), "ices_msy.rate: found 2. It should be at most 0.95"),
        (tuned(world="other"), 'tune.world: found "other"'),
        (tuned(statistic="eaten_share"), "base has no figure for what predators eat"),
        ({"rules": {"mine": {}}}, "rules.mine.rule: is missing"),
        ({"rules": {"mine": {"rule": "function"}}}, "a config never loads code"),
        ({"rules": {"rfb": {}}}, "rules.rfb.rule: is missing"),
        ({"rules": {"chr": {"length_ratio": 1}}}, "length_ratio: would be ignored"),
        ({"rules": {"chr": {"refit": True}}}, "chr.refit: would be ignored"),
        ({"rules": {"pbr": {"assumes": "linear"}}}, 'there is no scenario "linear"'),
        ({"rules": {"constant_catch": {"lag": 2}}}, "a constant catch uses no data"),
        ({"rules": {"hockey_stick": {}}}, "trigger: is missing"),
        ({"rules": {"hockey_stick": {"cutoff": 0.5, "trigger": 0.4}}}, "not below the trigger"),
        ({"rules": {"chr": {}}, "estimate_error": 0.1}, "no rule is fed an estimate"),
        ({"rules": {"chr": {"lag": 2}}, "lag": 3}, "every rule has its own"),
        ({"rules": {"chr": {}}, "surveys": {"cpue": {"every": 0}}}, "surveys.cpue.every = 5"),
        ({"surveys": {"cpue": {"every": 2}}}, "no rule reads a survey"),
        ({"surveys": {"cpeu": {}}}, 'no such series. Did you mean "cpue"'),
        ({"worlds": {"base": {}}}, '"base" is taken'),
        ({"interim_catch": 5}, "interim_catch: would be ignored"),
        ({"risk_from": 3}, "risk_from: found 3. Give a year from"),
    ],
)
def test_bad_settings_name_the_key_and_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        outcome_of(source(), replicates=5, **keys)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda data: -1, "gave -1 in replicate 1. Return one quota of zero or more"),
        (lambda data: None, "gave nothing"),
        (lambda data: data.catch, r"gave the shape \(\d+, 5\)"),
        (lambda data: "many", "gave 'many'"),
        (lambda data: data.index["cpeu"], "raised KeyError: 'cpeu'"),
        (lambda data, other: 1, "its function must take the data"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(InputError, match=f"own.*{message}"):
        outcome_of(source(), {"own": function}, replicates=5)
