"""The loop: what it shares with a projection, what a rule can see, and what goes wrong."""

import gc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evaluation_tools import histories, source_of, study_of
from sandlance import InputError
from sandlance.config.projection import Projection
from sandlance.workflow.evaluate.loop import manage
from sandlance.workflow.project.policies import carry_forward

source = cache(source_of)
#: No draw of this stock dies out.
LARGE = {"K": "uniform(3000, 4000)", "sigma_process": 0.05}
EVERY_RULE = {
    "constant_rate": {},
    "escapement": {"target": 0.5},
    "ices_msy": {"trigger": 0.8},
    "hockey_stick": {"cutoff": 0.1, "trigger": 0.9},
    "fractile": {},
    "pbr": {},
    "type_2": {},
    "one_over_two": {},
    "chr": {},
}


def recorded(source, quota=10.0, **keys):
    """All that a rule of the user's is given, and the history that follows."""
    seen = []
    study = study_of(source, {"own": lambda data: seen.append(data) or quota}, **keys)
    return seen, histories(study)["own"], study.worlds[0]


@pytest.mark.parametrize(
    ("model", "ahead"),
    [
        ("production", False),
        ("production", True),
        ("delay-difference", True),
        ("predation", False),
        ("sandeel", False),
        ("iceland-minke", False),
    ],
)
def test_with_no_error_and_no_lag_it_is_a_projection(model, ahead):
    stock, stick = source(model, ahead=ahead), {"cutoff": 0.3, "trigger": 0.95}
    scenarios = stock.first.model.scenarios(stock.first.draws)
    catch = 1.2 * scenarios["base"].past_catch[-3:].mean()
    projection = Projection(years=6, catches=[catch], rates=[0.05], rules={"stick": stick})
    rules = {"constant_catch": {}, "more": {"rule": "constant_catch", "catch": catch}}
    for name in scenarios:  # a projection knows its scenario
        rules[f"rate {name}"] = {"rule": "constant_rate", "rate": 0.05, "assumes": name}
        rules[f"stick {name}"] = {"rule": "hockey_stick", "assumes": name, **stick}
    count = 200 if stock.is_fitted else 10
    study = study_of(stock, rules=rules, years=6, lag=0, estimate_error=0, replicates=count)
    for i, world in enumerate(study.worlds):
        years = list(carry_forward(world.stock, projection, 1))
        same = [*study.procedures[:2], *study.procedures[2 * i + 2 : 2 * i + 4]]
        for policy, rule in zip((1, 3, 4, 5), same, strict=True):
            found = manage(world, rule, study.settings, 1)
            for ours, name in ((found.catch, "catch"), (found.biomass[1:], "biomass_after")):
                theirs = [getattr(year, name)[policy] for year in years]
                np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def test_the_interim_catch_is_that_of_the_projection_unless_another_is_stated():
    case = source("production", ahead=True).first
    config = case.inputs.config.model_copy(update={"projection": Projection(interim_catch=7)})
    case = replace(case, inputs=replace(case.inputs, config=config))
    stock = replace(source("production", ahead=True), cases={"base": case})
    for keys, expected in (({}, 7), ({"interim_catch": 9}, 9)):
        first = recorded(stock, **keys)[0][0]
        assert np.median(first.catch[-1]) == first.last_quota[0] == expected


def test_the_replicates_are_the_draws_in_order():
    case = source().first
    world = study_of(source()).worlds[0]
    assert np.array_equal(world.stock.unfished, case.draws["K"].to_numpy().ravel())
    fewer = study_of(source(), replicates=50).worlds[0]
    assert np.array_equal(fewer.stock.unfished, world.stock.unfished[::4])


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_no_rule_responds_to_what_happened_after_its_lag(lag):
    """The stock collapses in one of two worlds. No quota may differ until the lag has passed."""
    rules = EVERY_RULE | {"cla": {}}
    own = {"own": lambda data: 0.01 * (data.stock + data.depletion + data.index["cpue"][-1])}
    absolute = source_of(count=10, options={"absolute": ["cpue"]})
    study = study_of(absolute, own, rules=rules, lag=lag, replicates=10)
    world, struck = study.worlds[0], 3

    class Struck:
        def __getattr__(self, name):
            return getattr(world.stock.process, name)

        def step(self, state, year, rate, noise):
            (after,) = world.stock.process.step(state, year, rate, noise)
            return (after / 20 if year == world.last_fitted + struck else after,)

    other = replace(world, stock=replace(world.stock, process=Struck()))
    for rule in study.procedures:
        one, two = (manage(each, rule, study.settings, 1) for each in (world, other))
        assert (one.biomass[struck] != two.biomass[struck]).all()
        assert np.array_equal(one.quota[: struck + lag], two.quota[: struck + lag]), rule.name
        assert not np.array_equal(one.quota[struck + lag], two.quota[struck + lag]), rule.name


def test_no_rule_can_tell_a_stock_from_twice_that_stock_seen_at_half_its_size():
    """The truth of the first managed year differs, and all that reaches the manager is the same."""
    study = study_of(source(), rules=EVERY_RULE, years=1, lag=0)
    world = study.worlds[0]

    class Doubled:
        def __getattr__(self, name):
            return getattr(world.stock.process, name)

        def step(self, *arguments):
            return (2 * world.stock.process.step(*arguments)[0],)

    halved = world.conditions.model_copy(update={"survey_bias": 0.5})
    other = replace(world, stock=replace(world.stock, process=Doubled()), conditions=halved)
    for rule in study.procedures:
        one, two = (manage(each, rule, study.settings, 1) for each in (world, other))
        assert two.biomass[0] == pytest.approx(2 * one.biomass[0])
        assert two.quota == pytest.approx(one.quota), rule.name


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 5), st.integers(1, 4))
def test_a_function_is_given_only_arrays_that_end_at_its_lag(lag, interval):
    def own(data):
        assert data.index_years["cpue"][-1] == data.year - lag
        assert data.catch_years[-1] == data.year - max(lag, 1)
        for values in (data.catch, data.index["cpue"]):
            assert not values.flags.writeable and not values.base[len(values) :].any()
        reached = list(vars(data).values())
        while reached:
            if not isinstance(each := reached.pop(), int | str | np.ndarray):
                assert type(each).__name__ in ("dict", "mappingproxy")
                reached += gc.get_referents(each)
        return data.year % 100

    study = study_of(source(), {"own": own}, lag=lag, interval=interval, replicates=3)
    first = study.worlds[0].last_fitted + 1
    expected = [(first + i - i % interval) % 100 for i in range(8)]
    assert histories(study)["own"].quota[:, 0].tolist() == expected


def test_a_rule_changes_no_random_number_of_another():
    keys = {"catch_error": 0.2, "poor_recruitment": {"share": 0.5, "years": 2, "every": 3}}
    together = histories(study_of(source(), rules=EVERY_RULE, **keys))
    for name in ("fractile", "chr"):
        alone = histories(study_of(source(), rules={name: {}}, **keys))[name]
        assert np.array_equal(alone.catch, together[name].catch)
    errors = [
        np.where(x.short | (x.quota == 0), np.nan, x.catch) / x.quota for x in together.values()
    ]
    assert np.nanmax(np.abs(np.diff(errors, axis=0))) < 1e-12
    assert np.nanstd(np.log(errors[-1])) == pytest.approx(0.2, abs=0.02)


def test_surveys_have_the_fits_error_and_any_bias_and_creep():
    stock = source_of(sigma_index=0.3, **LARGE)
    seen, history, _ = recorded(stock, survey_bias=1.5, creep=0.1, replicates=2000, lag=0)
    errors = np.log(seen[-1].index["cpue"][-8:] / (0.8 * history.biomass[:-1]))
    assert errors.mean(axis=1) == pytest.approx(np.log(1.5 * 1.1 ** np.arange(1, 9)), abs=0.03)
    cv = seen[0].cv["cpue"][-1, 0]
    assert errors.std(axis=1) == pytest.approx(np.sqrt(0.09 + np.log1p(cv**2)), rel=0.06)


def test_a_survey_can_be_made_rarer_and_better():
    seen, _, world = recorded(source(), surveys={"cpue": {"every": 3, "cv": 0.05}})
    assert (seen[-1].index_years["cpue"][-3:] - world.last_fitted).tolist() == [0, 3, 6]
    assert seen[-1].cv["cpue"][-1, 0] == 0.05


def test_an_estimate_has_the_stated_error_and_autocorrelation():
    keys = {"estimate_error": 0.4, "estimate_autocorrelation": 0.7, "lag": 0, "years": 20}
    seen, history, _ = recorded(source_of(**LARGE), 0.0, replicates=2000, **keys)
    errors = np.log([data.stock for data in seen] / history.biomass[:-1])[-2:]
    assert errors.std(axis=1) == pytest.approx(0.4, rel=0.05)
    assert np.corrcoef(errors)[0, 1] == pytest.approx(0.7, abs=0.04)


def test_by_default_the_manager_starts_from_the_fit_and_is_as_unsure():
    stock = source_of(options={"process_error": False}, K="uniform(1500, 3000)")
    seen, history, world = recorded(stock, 0.0, estimate_autocorrelation=1, lag=0, years=1)
    last, before = np.log(stock.first.draws["abundance"].to_numpy()[0].T[[-1, -2]])
    assert np.log(seen[0].stock / history.biomass[0]) == pytest.approx(np.median(last) - last)
    error = study_of(stock).worlds[0].error
    assert error.sd[:2] == pytest.approx([last.std(), np.std(last - np.log(world.stock.unfished))])
    assert error.autocorrelation == pytest.approx(np.corrcoef(last, before)[0, 1])


def test_an_exact_estimate_is_carried_through_the_lag_by_the_catches():
    stock = source_of(options={"process_error": False}, K="uniform(1500, 3000)")
    seen, history, _ = recorded(stock, 50.0, estimate_error=0, lag=3)
    assert np.array([data.stock for data in seen]) == pytest.approx(history.biomass[:-1])


def test_unreported_catch_comes_from_the_stock_and_not_to_the_manager():
    stock = source_of(**LARGE)
    seen, hidden, _ = recorded(stock, 20.0, unreported_catch=0.5)
    _, declared, _ = recorded(stock, 30.0)
    assert hidden.biomass == pytest.approx(declared.biomass)
    assert seen[-1].catch[-7:] == pytest.approx(20) and hidden.catch == pytest.approx(20)


def test_poor_years_come_in_runs_of_the_stated_length():
    stock = source_of(options={"process_error": False}, K=2000, r=0.4)
    poor = {"share": 0.0, "years": 4, "every": 12}
    rules = {"constant_rate": {"rate": 0.05}}
    keys = {"lag": 0, "estimate_error": 0, "years": 100, "poor_recruitment": poor}
    history = histories(study_of(stock, rules=rules, **keys))["constant_rate"]
    barren = np.isclose(history.biomass[1:], history.biomass[:-1] - history.catch)
    assert barren.mean() == pytest.approx(4 / 16, abs=0.02)
    assert (barren[:-1] & ~barren[1:]).sum() / barren[:-1].sum() == pytest.approx(1 / 4, abs=0.02)


def test_a_model_that_keeps_no_recruits_refuses_poor_years():
    poor = {"share": 0, "years": 2, "every": 2}
    with pytest.raises(InputError, match="the age-length model does not keep its recruits apart"):
        study_of(source("iceland-minke", ahead=False), poor_recruitment=poor, replicates=1)


def test_rules_settle_where_schaefers_model_says():
    stock = source_of(count=2, options={"process_error": False}, K=2000, r=0.4)
    rules = {
        "pbr": {"R_max": 0.4, "recovery_factor": 0.5},
        "escapement": {"target": 0.7},
        "capped": {"rule": "escapement", "target": 0.1, "rate": 0.04},
        "ices_msy": {},
        "fractile": {},
    }
    found = histories(study_of(stock, rules=rules, years=120, replicates=2))
    ends = [history.biomass[-1, 0] / 2000 for history in found.values()]
    assert ends == pytest.approx([1 - 0.5 / 2, 0.7, 1 - 0.04 / 0.4, 0.5, 0.5], abs=1e-4)


def test_uncertainty_makes_the_cautious_rules_take_less():
    stock = source_of(count=2, options={"process_error": False}, K=2000, r=0.4)
    rules = {"constant_rate": {}, "fractile": {"fractile": 0.2}, "pbr": {"R_max": 0.4}}
    keys = {"years": 1, "replicates": 2, "estimate_error": 0.1}
    plain, fractile, pbr = (
        x.quota for x in histories(study_of(stock, rules=rules, **keys)).values()
    )
    assert fractile == pytest.approx(plain * np.exp(-0.0842), rel=1e-3)
    assert pbr == pytest.approx(plain / 2 * np.exp(-0.0842), rel=1e-3)


def test_a_bound_holds_each_quota_near_the_last():
    rules = {"constant_rate": {"max_increase": 0.1, "max_decrease": 0.2}}
    study = study_of(source(), rules=rules, estimate_error=0.5)
    quota = histories(study)["constant_rate"].quota
    change = quota / [np.full(200, study.worlds[0].stock.process.past_catch[-1]), *quota[:-1]]
    assert (change.min(), change.max()) == pytest.approx((0.8, 1.1))
