import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from production_tools import EVERY_OPTION, production_config
from sandlance import bundled
from sandlance.config.changed_priors import scaled, widened
from sandlance.config.priors import Parameter, parse_prior
from sandlance.workflow.inputs import check_draft, each_trial, read_draft
from sandlance.workflow.trials.standard import with_standard_trials

POSITIVE, SHARE = Parameter("", None), Parameter("", None, upper=1)
ENDS = np.array([0.05, 0.5, 0.95])


def standard(config):
    """Each trial's problem, and the warnings."""
    draft = read_draft(config)
    draft, warnings = with_standard_trials(draft, check_draft(draft))
    return dict(each_trial(draft, lambda name, inputs: (name, inputs.problem()))), warnings


@pytest.mark.parametrize(
    ("example", "names"),
    [
        ("minke-production", {"wider priors", "start estimated", "Schaefer shape"}),
        ("predation", {"wider priors", "start estimated", "type3 response"}),
        ("sandeel", {"wider priors", "ricker curve", "hockey-stick curve"}),
        ("minke-cpue", {"wider priors", "power of 0.5"}),
        ("iceland-minke", {"wider priors", "MSYR of 0.01"}),
        ("jarpn", set()),
    ],
)
def test_each_model_brings_its_own(example, names):
    problems, warnings = standard(bundled.EXAMPLES / example / "config.toml")
    assert {name for name in problems if not name.startswith("no ")} == names
    assert not warnings


def test_a_series_goes_with_the_priors_that_only_it_needs():
    problems, warnings = standard(production_config(**EVERY_OPTION))
    assert not warnings
    assert list(problems) == ["no cpue", "no survey", "no effort", "wider priors", "start unfished"]
    assert "survey" not in problems["no survey"].stock.observations.series


def test_another_shape_leaves_the_prior_of_F_MSY_as_it_was():
    problems, _ = standard(production_config(priors={"r": "uniform(0.2, 0.6)"}))
    # F_MSY is r / 2 in Schaefer's model, and r in Fox's.
    assert problems["Fox shape"].priors["r"].notation == "uniform(0.1, 0.3)"


@pytest.mark.parametrize(
    ("notation", "parameter", "wider"),
    [
        ("lognormal(-1, 0.5) T[0.1, ]", POSITIVE, "lognormal(-1, 1) T[0.1, ]"),
        ("uniform(0.4, 0.9)", SHARE, "uniform(0.2, 1)"),
        ("loguniform(100, 400)", POSITIVE, "loguniform(50, 800)"),
        ("beta(8, 12)", SHARE, "beta(2, 3)"),
        ("beta(3, 2)", SHARE, "beta(1.5, 1)"),
        ("uniform(0, 1)", SHARE, None),
        (0.3, SHARE, None),
    ],
)
def test_a_prior_is_widened(notation, parameter, wider):
    assert widened(parse_prior(notation, parameter), parameter) == wider


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(["uniform", "loguniform", "normal", "lognormal", "gamma"]),
    st.floats(0.1, 3),
    st.floats(0.1, 3),
    st.floats(0.2, 5),
    st.sampled_from(["", " T[0.05, 50]"]),
)
def test_scaling_moves_every_quantile_and_widening_narrows_none(family, a, more, factor, cut):
    prior = parse_prior(f"{family}({a}, {a + more}){cut}", POSITIVE)
    moved = parse_prior(scaled(prior, factor), POSITIVE)
    np.testing.assert_allclose(moved.quantile(ENDS), factor * prior.quantile(ENDS), rtol=1e-3)
    if wider := widened(prior, POSITIVE):
        low, _, high = parse_prior(wider, POSITIVE).quantile(ENDS) / prior.quantile(ENDS)
        assert low < 1 or high > 1 or math.isclose(low, 1)
