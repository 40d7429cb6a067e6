"""The rules that need only data, against their sources' worked values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from advice_tools import advised
from evaluation_tools import CPUE, source_of
from production_tools import CATCH
from sandlance import InputError
from sandlance.config.rules import HarvestRule
from sandlance.workflow import index_rules
from sandlance.workflow.data_rules import data_rule
from sandlance.workflow.stock_data import StockData

QUICK = settings(max_examples=20, deadline=None, derandomize=True)
PLAICE = np.array([1.332366, 1.132760, 0.840728, 0.599633, 1.028430])
#: The IWC program's limits, with the catches from year 1 and each survey's log-scale sd.
CLA_CHECKS = {
    54.798: ([100] * 30, {30: (10_000, 0.2)}),
    16.285: ([200] * 30 + [20] * 10, {30: (5000, 0.2), 35: (6500, 0.3), 40: (6000, 0.25)}),
}


def data_of(catches, surveys, last_quota=1.0, stocks=1, year=None):
    def columns(values):
        return np.tile(np.array(values, dtype=float)[:, None], stocks)

    values, sds = zip(*surveys.values(), strict=True)
    return StockData(
        year or len(catches) + 1,
        np.arange(len(catches)) + 1,
        columns(catches),
        {"a": np.array(list(surveys))},
        {"a": columns(values)},
        {"a": columns(np.sqrt(np.expm1(np.square(sds))))},
        np.full(stocks, last_quota),
    )


def yearly(index):
    return {year: (value, 0.2) for year, value in enumerate(index, 1)}


def following(rule, **keys):
    return data_rule(HarvestRule(rule=rule, **keys), "a", "advice")


@pytest.mark.parametrize(("stocks", "within"), [(1, 0.001), (2, 0.01)])
@pytest.mark.parametrize("limit", CLA_CHECKS)
def test_the_catch_limit_algorithm_gives_the_iwc_programs_limits(limit, stocks, within):
    """One stock has a finer grid than many."""
    found = following("cla")(data_of(*CLA_CHECKS[limit], stocks=stocks))
    assert found == pytest.approx([limit] * stocks, rel=within)


@QUICK
@given(st.integers(31, 39), st.floats(1e-3, 1e3))
def test_a_limit_depends_on_neither_earlier_decisions_nor_the_unit(stop, unit):
    catches, surveys = CLA_CHECKS[16.285]
    at_once = following("cla")(data_of(catches, surveys, stocks=2))
    catches = [unit * catch for catch in catches]
    surveys = {year: (unit * value, sd) for year, (value, sd) in surveys.items()}
    rule = following("cla")
    rule(data_of(catches[:stop], {k: x for k, x in surveys.items() if k <= stop}, stocks=2))
    assert rule(data_of(catches, surveys, stocks=2)) == pytest.approx(unit * at_once, rel=1e-3)


def test_a_limit_stands_for_five_years_and_is_phased_out_without_surveys():
    rule, surveys = following("cla"), {30: (10_000, 0.2)}
    limits = np.array([rule(data_of([100] * n, surveys, stocks=2))[0] for n in range(30, 44)])
    assert len(set(limits[:5])) == 1 and limits[5] != limits[0]
    assert limits[5:10] / limits[5] == pytest.approx([1, 1, 1, 0.8, 0.6])
    assert limits[11] / limits[10] == pytest.approx(0.5) and not limits[12:].any()


def test_a_catch_that_is_not_yet_reported_counts_as_the_last_quota():
    catches, surveys = [100] * 30, {30: (10_000, 0.2)}
    late = following("cla")(data_of(catches, surveys, 500.0, stocks=2, year=33))
    assert late == pytest.approx(following("cla")(data_of([*catches, 500, 500], surveys, stocks=2)))


def test_an_unfished_stock_has_the_limit_of_one_that_was_barely_touched():
    none, tiny = (data_of([0, 0, x], {3: (10_000, 0.2)}, stocks=2) for x in (0, 1e-3))
    assert following("cla")(none) == pytest.approx(following("cla")(tiny), rel=1e-3)


def test_a_survey_that_sees_nothing_ends_the_catch():
    assert not following("cla")(data_of([1] * 9, {3: (1e4, 0.2), 8: (0, 0.2)}, stocks=2)).any()


def test_japans_rule():
    data = data_of([10, 5, 10, 3, 2, 1, 3], yearly([11, 10, 2, 3, 2, 5, 2]))
    assert following("type_2")(data) == pytest.approx([1.8941908], rel=1e-7)


def test_one_over_two_acts_once_on_each_trend():
    rule, index = following("one_over_two"), yearly([100, 140, 60, 120, 80, 40])
    assert rule(data_of([1] * 6, index, 1000.0)) == pytest.approx([289.7], abs=0.05)
    assert rule(data_of([1] * 7, index, 289.7)) == [289.7]


def test_plaice_is_held_to_seven_tenths_of_its_last_advice():
    assert index_rules.rfb(PLAICE, 1742, 0.280337, 0.927225, 0.95).round() == 1219
    assert index_rules.constant_harvest_rate(PLAICE, 1742, 0.280337, 2212.27, 0.5).round() == 1219


def test_plaice_without_that_bound():
    unbound = index_rules.constant_harvest_rate(PLAICE, 1138, 0.280337, 2212.27, 0.5)
    assert unbound.round() == 1138
    # Below its trigger rfb has no bound, so the safeguard can be divided out again.
    halved = index_rules.rfb(PLAICE, 1742, 2 * PLAICE[-1] / 1.4, 0.927225, 0.95)
    assert (2 * halved).round() == 1134


def test_the_harvest_rate_is_that_of_the_reference_years():
    data = data_of([10, 40, 90, 7], yearly([10, 20, 30, 50]), 55.0)
    assert following("chr")(data) == pytest.approx([0.5 * 50 * (1 + 2 + 3) / 3])
    assert following("chr", reference_years=[2, 3])(data) == pytest.approx([0.5 * 50 * 2.5])


@QUICK
@given(st.lists(st.floats(0.01, 100), min_size=5, max_size=12), st.floats(1e-3, 1e3))
def test_no_rule_depends_on_the_unit_of_its_index(index, unit):
    index = [*index, 2 * max(index)]
    for rule, keys in {
        "type_2": {},
        "one_over_two": {},
        "chr": {},
        "rfb": {"length_ratio": 1},
    }.items():
        one, other = (
            following(rule, **keys)(data_of([5] * len(index), yearly(np.multiply(index, k)), 5.0))
            for k in (1, unit)
        )
        assert one == pytest.approx(other) and one > 0


def test_advice_from_the_real_data_alone():
    case = source_of().first
    decision = advised(case.scenarios(case.draws)["base"], rule="1-over-2", precautionary=False)
    index, last = CPUE["value"].to_numpy(), CATCH["catch"].iloc[-1]
    trigger = np.exp(np.log(index[:-1]).mean() - 1.645 * np.log(index[:-1]).std(ddof=1))
    expected = last * index[-1] / index[-3:-1].mean() * min(1, index[-1] / trigger)
    assert decision.advised["catch"] == pytest.approx(expected)
    assert f'"cpue", whose last value is for {CPUE["year"].max()}.' in decision.rule.definition


def test_advice_by_the_catch_limit_algorithm_counts_the_interim_catch():
    case = source_of(options={"absolute": ["cpue"]}).first
    stock = case.scenarios(case.draws)["base"]
    keys = {"rule": "cla", "year": int(stock.years[-1]) + 2}
    rows = CPUE.assign(year=CPUE["year"] - CATCH["year"].min() + 1)
    surveys = {
        year: (x, np.sqrt(np.log1p(cv**2)))
        for year, x, cv in rows[["year", "value", "cv"]].to_numpy()
    }
    expected = following("cla")(data_of([*CATCH["catch"], 3.0], surveys))
    assert advised(stock, interim_catch=3.0, **keys).rule.catch == pytest.approx(expected.item())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": "cla"}, "advice.rule: cla needs data, and this stock has no absolute estimates"),
        ({"rule": "chr", "series": "cpeu"}, 'no index called "cpeu". Did you mean "cpue"'),
        ({"rule": "chr", "reference_years": [1, 2]}, "reference_years: they hold fewer than two"),
        ({"rule": "rfb"}, "advice.length_ratio: is missing"),
        ({"rule": "pbr", "series": "cpue"}, "advice.series: would be ignored"),
        ({"rule": "type_2", "rate": 0.1}, "advice.rate: would be ignored"),
    ],
)
def test_a_rule_that_cannot_be_followed_says_why(keys, message):
    case = source_of(count=5).first
    with pytest.raises(InputError, match=message):
        advised(case.scenarios(case.draws)["base"], **keys)
