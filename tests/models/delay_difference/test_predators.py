import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sandlance import InputError
from sandlance.models.delay_difference.biology import Fish
from sandlance.models.delay_difference.predation import WithPredators
from sandlance.models.delay_difference.reference_points import common_optimum
from stock_tools import TABLE_1, consumption, inputs, problem


def preyed(response, intake=12000.0, half=0.1, **changes):
    values = TABLE_1 | {"S_A": 0.85, "r": 1.5} | changes
    values |= {"intake": np.array([intake]), "half_saturation": np.array([half])}
    return WithPredators.among(np.ones(1), response, values)


def settle(biology, fish, F, years=1500):
    for _ in range(years):
        fish = biology.advance(fish, F, F)
    return fish


def test_missing_abundance_is_filled_and_recorded():
    table = consumption()
    whale = table["predator"] == "whale"
    table.loc[whale & table["year"].isin([2001, 2005, 2006]), "predator_abundance"] = np.nan
    predators = problem("predation", data={"consumption": table}).stock.predators
    assert list(predators.abundance.loc[[2001, 2005, 2006], "whale"]) == [405, 420, 425]
    assert sorted(predators.filled["year"]) == [2001, 2005, 2006]
    assert "whale in 2005–2006 was interpolated" in predators.notes[0]


@pytest.mark.parametrize(
    ("column", "rows", "value", "message"),
    [
        ("predator_abundance", slice(0, 11), np.nan, '"seal" has no predator_abundance'),
        ("consumption", slice(12, None), np.nan, '"whale" has no consumption'),
        ("predator_abundance", [0], 0.0, 'row 1: "seal" eats in a year when its abundance is 0'),
        ("year", [0], 2014, "outside the catches"),
    ],
)
def test_a_predator_that_cannot_be_fitted_is_refused_by_name(column, rows, value, message):
    table = consumption()
    table.loc[rows, column] = value
    with pytest.raises(InputError, match=message):
        problem("predation", data={"consumption": table})


def test_a_prior_that_the_response_would_ignore_is_refused():
    with pytest.raises(InputError, match="type1 response does not saturate"):
        problem("predation", options={"response": "type1"}, priors={"half_saturation": 0.3})


@pytest.mark.parametrize("response", ["constant", "type2"])
def test_the_stock_collapses_below_the_threshold_and_recovers_above_it(response):
    biology = preyed(response)
    stable, threshold = biology.equilibrium(0.05, 0.05), biology.collapse_biomass(0.05)
    assert 0 < threshold < stable.biomass
    tipping = biology._sustained(threshold, 0.05, 0.05)
    assert tipping.biomass == pytest.approx(threshold, rel=1e-3)
    above, below = (settle(biology, Fish(*(k * x for x in tipping)), 0.05) for k in (1.03, 0.97))
    assert above.biomass == pytest.approx(stable.biomass, rel=1e-4)
    assert below.biomass < 1


def test_a_proportional_predator_has_no_threshold():
    assert preyed("type1").collapse_biomass(0.05) == 0


def test_too_many_predators_leave_no_yield():
    crowded = preyed("constant").with_predators(np.array([8.0]))
    assert common_optimum(crowded)["MSY"] == 0
    assert crowded.collapse_biomass(0.0) == np.inf


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    response=st.sampled_from(["constant", "type1", "type2", "type3"]),
    multiple=st.sampled_from([0.0, 1.0, 2.0]),
    half=st.floats(0.05, 2),
    intake=st.floats(1000, 9000),
)
def test_MSY_is_the_most_that_a_long_run_yields(response, multiple, half, intake):
    biology = preyed(response, intake, half).with_predators(np.array([multiple]))
    points = common_optimum(biology)
    F = np.append(np.linspace(0, 0.4, 81), points["F_MSY"])
    fish = settle(biology, biology.equilibrium(0.0, 0.0), F)
    caught = F * (fish.biomass + biology.w0 * fish.juveniles)
    assert caught[-1] == pytest.approx(points["MSY"], rel=1e-3)
    assert caught.max() <= 1.005 * points["MSY"]


def test_a_table_of_consumption_turns_the_predators_on():
    named = inputs("predation", options={"response": "type3"})
    option = inputs(data={"consumption": consumption()}, options={"response": "type3"})
    assert option.model_name == named.model_name == "predation"
    np.testing.assert_equal(option.problem().data, named.problem().data)


@pytest.mark.parametrize(
    ("model", "sections"),
    [
        ("delay-difference", {"options": {"response": "type1"}}),
        ("delay-difference", {"predation": {"multiples": [3]}}),
        ("delay-difference", {"priors": {"intake": 1}}),
        ("predation", {"predation": {"consumption": 100, "year": 2005}}),
    ],
)
def test_a_key_of_the_other_kind_of_predation_is_refused(model, sections):
    with pytest.raises(InputError, match="would be ignored"):
        problem(model, **sections)
