import numpy as np
import pandas as pd
import pytest

from sandlance import InputError, bundled
from sandlance.models.trend.results import hypothesis_findings, hypothesis_table
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward
from trend_tools import series, trend_inputs, two_series


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"options": {"drop": ["a", "b"]}}, "leaves no series"),
        ({"options": {"first_year": 4}}, "options.first_year: found 4, but .* starts in 3"),
        ({"options": {"last_year": 14}}, "options.last_year: found 14, but .* ends in 15"),
        ({"options": {"last_year": 2015}}, "mistyped year"),
        ({"options": {"power": 0}}, "options.power"),
        ({"compare": {"A": [0.8, 0.7]}}, "compare.A: .* low below high"),
        ({"compare": {"A": [0.8]}}, "compare.A"),
        ({"priors": {"q": 1}}, "priors.q: would be ignored"),
        ({"priors": {"sigma_index": 0}}, "no error at all"),
        ({"priors": {"sigma_index": 1, "tau": 1, "lambda": 0}}, "every parameter is fixed"),
    ],
)
def test_bad_config(sections, message):
    with pytest.raises(InputError, match=message):
        trend_inputs(two_series(), **sections).problem()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (series("a", [2000], 1.0), "two years"),
        (series(["a", "b"], [2000, 2001], 1.0), "two years"),
        (series("a", [1, 2], 1.0, group=["x", "y"]), "row 2: .* two groups"),
        (series(list("aabb"), [1, 2, 1, 2], 1.0, group=["", "", "a", "a"]), "has no group"),
    ],
)
def test_bad_table(rows, message):
    with pytest.raises(InputError, match=message):
        trend_inputs(rows).problem()


def test_a_constant_series_is_refused_where_it_has_no_posterior():
    priors = {"tau": "normal(0, 1)", "sigma_index": "uniform(0, 1)"}
    with pytest.raises(InputError, match="never varies"):
        trend_inputs(series("flat", range(1990, 2010), 7.0), priors=priors).problem()


def test_dropping_the_first_series_keeps_the_first_year():
    data = trend_inputs(two_series(), options={"drop": ["a"]}).problem().data
    assert (data["T"], data["year"][0]) == (13, 6)


def test_hypotheses_against_a_uniform_posterior():
    depletion = (np.arange(1000) + 0.5) / 1000  # its 90% interval is 0.05 to 0.95
    compare = {"in": [0.2, 0.5], "edge": [0.9, 1.2], "out": [0, 0.04], "around": [0, 2]}
    table = hypothesis_table(depletion, compare)
    assert list(table["verdict"]) == ["contains", "overlaps", "misses", "overlaps"]
    expected = [[0.2, 0.3, 0.5], [0.9, 0.1, 0], [0, 0.04, 0.96], [0, 1, 0]]
    np.testing.assert_allclose(table[["p_below", "p_inside", "p_above"]], expected)
    assert hypothesis_findings(table)[2].endswith(
        "The probability is under 1% that depletion lies below it, 4% inside and 96% above."
    )


def test_the_example_is_what_its_seed_gives():
    inputs = check_draft(read_draft(bundled.EXAMPLES / "minke-cpue" / "config.toml"))
    again = run_forward(inputs).observations["indices"]
    pd.testing.assert_frame_equal(again, inputs.tables["indices"].frame)


def test_without_noise_a_simulated_index_is_the_exponential_trend():
    truth = {"lambda": 0.1, "tau": 0, "sigma_index": 0, "q": {"a": 3, "b": 5}}
    rows = two_series().drop(columns="cv")
    result = run_forward(trend_inputs(rows, options={"power": 0.5}, parameters=truth))
    expected = np.where(rows["series"] == "a", 3, 5) * np.exp(0.05 * (rows["year"] - 3))
    np.testing.assert_allclose(result.observations["indices"]["value"], expected, rtol=1e-5)


def test_simulated_noise_has_the_stated_variances():
    truth = {"lambda": 0, "tau": 0.1, "sigma_index": 0.3}
    result = run_forward(
        trend_inputs(series("a", range(1001, 2000), 1.0, cv=0.4), parameters=truth)
    )
    log_abundance = np.log(result.tables["truth"]["value"].to_numpy())
    errors = np.log(result.observations["indices"]["value"].to_numpy()) - log_abundance
    assert np.diff(log_abundance).std() == pytest.approx(0.1, rel=0.08)
    assert errors.std() == pytest.approx(np.sqrt(0.09 + np.log(1.16)), rel=0.08)


def test_simulating_needs_a_value_for_each_series():
    truth = {"lambda": 0, "tau": 0.1, "sigma_index": {"a": 0.1}}
    with pytest.raises(InputError, match="one for each of: a, b"):
        run_forward(trend_inputs(two_series(), parameters=truth))
