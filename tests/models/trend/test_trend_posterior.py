from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sandlance import bundled
from sandlance.workflow.inputs import check_draft, read_draft
from trend_tools import Dense, fit_in_memory, series, trend_inputs, two_series

YEARS = {"first_year": 1, "last_year": 20}
EXAMPLE = bundled.EXAMPLES / "minke-cpue" / "config.toml"
SEALS = bundled.EXAMPLES.parents[1] / "shared" / "data" / "harbour-seal" / "config.toml"
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def draws(found, name):
    return found.posterior["posterior"][name].to_numpy()


def assert_levels(found_levels):
    """Within four Monte Carlo errors, at an effective sample of 2,000."""
    assert (np.abs(found_levels - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / 2000)).all()


@pytest.fixture(scope="module")
def fitted():
    return fit_in_memory(trend_inputs(two_series(), options=YEARS))


def test_depletion_agrees_with_quadrature_over_the_variances(fitted):
    dense, years = Dense(two_series(), 1), (2, 10, 20)  # before, among and after the data
    weights, moments = [], []
    for point in product(np.linspace(np.log(0.002), np.log(2), 13), repeat=3):
        tau, *sigma = np.exp(point)
        prior = stats.norm.logpdf(point, [-2.3, -1.6, -1.6]).sum()
        weights.append(prior + dense.log_likelihood(tau, sigma, 0, 0.25))
        moments.append([dense.log_abundance(year - 1, tau, sigma, 0, 0.25) for year in years])
    weights = np.exp(np.array(weights) - max(weights))
    for year, (mean, sd) in zip(years, np.transpose(moments, (1, 2, 0)), strict=True):
        quantiles = np.quantile(np.log(draws(fitted, "relative_abundance")[..., year - 1]), LEVELS)
        assert_levels(stats.norm.cdf(quantiles[:, None], mean, sd) @ weights / weights.sum())
    assert (draws(fitted, "depletion") == draws(fitted, "relative_abundance")[..., -1]).all()


def test_half_the_power_doubles_log_depletion(fitted):
    doubled = {"lambda": "normal(0, 0.5)", "tau": f"lognormal({-2.3 + np.log(2)}, 1) T[0.002, ]"}
    root = fit_in_memory(trend_inputs(two_series(), options=YEARS | {"power": 0.5}, priors=doubled))
    quantiles = 2 * np.quantile(np.log(draws(fitted, "depletion")), LEVELS)
    assert_levels((np.log(draws(root, "depletion")).reshape(-1, 1) < quantiles).mean(axis=0))


def test_with_known_errors_and_no_process_error_it_is_weighted_regression():
    rows = two_series().assign(cv=np.linspace(0.1, 0.3, 12))
    priors = {"lambda": "normal(0, 100)", "tau": 0, "sigma_index": 0}
    found = fit_in_memory(trend_inputs(rows, priors=priors, sampler={"draws": 2000}))
    sd = np.sqrt(np.log1p(rows["cv"].to_numpy() ** 2))
    x = np.column_stack([rows["year"] - 3, rows["series"] == "a", rows["series"] == "b"])
    covariance = np.linalg.inv(x.T @ (x / sd[:, None] ** 2))
    mean = covariance @ x.T @ (np.log(rows["value"]) / sd**2)
    ours = [draws(found, "lambda"), *np.moveaxis(np.log(draws(found, "q")), -1, 0)]
    for values, centre, variance in zip(ours, mean, np.diag(covariance), strict=True):
        assert_levels(stats.norm.cdf(np.quantile(values, LEVELS), centre, np.sqrt(variance)))
    np.testing.assert_allclose(np.log(draws(found, "depletion")), 12 * draws(found, "lambda"))


def test_the_pointwise_log_likelihood_is_lognormal(fitted):
    tree = fitted.posterior
    expected = stats.lognorm.logpdf(
        tree["observed_data"]["value"], tree["fitted"]["log_sd"], scale=tree["fitted"]["median"]
    )
    np.testing.assert_allclose(tree["log_likelihood"]["value"], expected, atol=1e-3)


def test_units_do_not_reach_stan():
    rows = two_series()
    rescaled = rows.assign(value=rows["value"] * np.where(rows["series"] == "a", 1e12, 1e-9))
    one, other = (trend_inputs(each).problem().data for each in (rows, rescaled))
    for key in one:
        np.testing.assert_allclose(one[key], other[key], atol=1e-12)


def test_a_constant_series_shows_no_change_and_is_flagged():
    found = fit_in_memory(trend_inputs(series("flat", range(1990, 2010), 7.0)))
    assert not found.convergence.shortfalls
    assert np.abs(np.log(draws(found, "depletion"))).max() < 0.05
    assert "same value in every year" in found.derived.warnings[0]


def test_a_single_series_of_two_points_converges_with_a_warning():
    found = fit_in_memory(trend_inputs(series("short", [2000, 2001], [1, 1.1])))
    assert not found.convergence.shortfalls
    assert "rest on the priors" in found.derived.warnings[0]


def test_a_series_of_one_point_is_left_out_unless_it_shares_a_catchability():
    lone = series("once", [30], [5.0])
    alone = trend_inputs(pd.concat([two_series(), lone])).problem()
    shared = trend_inputs(pd.concat([two_series().assign(group="g"), lone.assign(group="g")]))
    assert (alone.data["S"], alone.data["T"]) == (2, 28)
    assert shared.problem().data["S"] == 3


@pytest.mark.parametrize("config", [EXAMPLE, SEALS], ids=["minke-cpue", "harbour-seal"])
def test_it_converges_with_no_divergence(config):
    if not config.exists():
        pytest.skip(f"{config} is absent")
    found = fit_in_memory(check_draft(read_draft(config)))
    assert (found.convergence.shortfalls, found.convergence.divergences) == ([], 0)
