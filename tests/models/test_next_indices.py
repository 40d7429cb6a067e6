"""A prediction one year ahead is what a longer run of the same stock gives, with no noise."""

import numpy as np
import pytest
import xarray as xr

import age_length_tools
import stock_tools
from production_tools import CATCH, TIMED, production_config
from sandlance.workflow.check.refits import peeled
from sandlance.workflow.inputs import check_draft, read_draft
from trend_tools import trend_inputs, two_series


def ahead(inputs, year):
    """Draws of the whole course, and the predictions from the part of it up to `year`."""
    history = inputs.model.checks(inputs.problem())
    draws = history.from_priors((2, 3), np.random.default_rng(1)).draws
    if inputs.config.model == "trend":
        draws["q"] = xr.DataArray([2.0, 3.0], {"group": ["a", "b"]}) * xr.ones_like(draws["tau"])
        draws["q"] = draws["q"].transpose("chain", "draw", "group")
    early = inputs.model.checks(peeled(inputs, history, year).problem())
    found = early.next_indices(draws.sel(year=slice(year)), inputs.tables)
    return draws.sel(year=year + 1), {name: each.reshape(2, 3) for name, each in found.items()}


def test_trend():
    inputs = trend_inputs(two_series(), priors={"tau": 0}, options={"power": 0.5})
    then, found = ahead(inputs, 12)
    np.testing.assert_allclose(found["b"], 3 * np.sqrt(then["relative_abundance"]))


@pytest.mark.parametrize("model", ["delay-difference", "predation"])
def test_stocks(model):
    priors = {"sigma_adult": 0, "sigma_juvenile": 0, "K_A": 12000}
    priors |= {"intake": 1.0} if model == "predation" else {}
    then, found = ahead(stock_tools.inputs(model, priors=priors), 2010)
    for series, stage in (("trawl", "adult"), ("light", "juvenile")):
        expected = then["q"].sel(series=series) * then[f"{stage}_biomass"]
        np.testing.assert_allclose(found[series], expected)


def test_age_length():
    then, found = ahead(check_draft(read_draft(age_length_tools.small_config())), 2006)
    np.testing.assert_allclose(found["shelf"], then["abundance_inside"], rtol=1e-6)
    np.testing.assert_allclose(found["ocean"], then["abundance_outside"], rtol=1e-6)


def test_production_at_each_years_own_timing_and_with_creep():
    indices = TIMED.assign(timing=np.where(TIMED["year"] == 2009, 0.25, TIMED["timing"]))
    options = {"process_error": False, "creep": {"cpue": 0.02}}
    priors = {"K": 2000, "q": "uniform(0.5, 2)"}
    config = production_config(CATCH, indices, options=options, priors=priors)
    inputs = check_draft(read_draft(config))
    then, found = ahead(inputs, 2008)
    N, q = then["abundance"], then["q"].sel(relative_series="cpue")
    end = N + then["r"] * N * (1 - N / 2000) - 40
    np.testing.assert_allclose(found["cpue"], q * 1.02**9 * N**0.75 * end**0.25)
    # The survey has no value that year, and keeps the timing of its last, which was 0.
    np.testing.assert_allclose(found["survey"], then["q"].sel(relative_series="survey") * N)
