import numpy as np
import pytest
from scipy import stats

import age_length_tools
import sandlance
import stock_tools
from check_tools import QUICK, in_this_process, schaefer
from production_tools import CATCH, production_config
from report_tools import KeptPage
from sandlance import InputError
from sandlance.bundled import EXAMPLES
from sandlance.reports.sections import SECTIONS
from sandlance.reports.sections.opening import masthead
from sandlance.workflow.saving import stamp
from trend_tools import two_series


@pytest.fixture
def priors_of(tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    return lambda config: sandlance.fit(config, tmp_path / "run", prior_only=True, **QUICK)


def test_a_trend_follows_its_closed_form_and_is_marked(tmp_path):
    priors = {"lambda": "normal(0.02, 0.03)", "tau": 0.1}
    config = {"model": "trend", "data": {"indices": two_series()}, "priors": priors}
    run = sandlance.fit(config, tmp_path / "run", prior_only=True, **QUICK)
    exact = stats.norm(12 * 0.02, np.sqrt((12 * 0.03) ** 2 + 12 * 0.1**2))
    found = np.log(run.posterior["posterior"]["depletion"].values.ravel())
    assert stats.kstest(found, exact.cdf).pvalue > 0.01
    assert run.info["method"] == run.posterior["posterior"].attrs["method"] == "prior only"
    assert "PRIORS ONLY" in stamp(run.info)
    assert set(run.info["figures"]) == {"priors", "trajectories"}
    page = KeptPage(run.path)
    for section in (masthead, *(each for name, each in SECTIONS.items() if name != "base case")):
        section(page)
    assert "**Priors only.** No observation was fitted" in page.words
    assert "-o ../again --prior-only" in page.words
    assert "posterior medians" not in page.words
    table = sandlance.check(run, **QUICK).table("checks")
    assert list(table["verdict"]) == ["not applicable"] * 7


def test_production_runs_each_draw_through_the_catches_and_counts_collapses(priors_of):
    priors = {"K": "uniform(200, 2000)", "r": 0.3}
    run = priors_of(production_config(priors=priors, options={"process_error": False}))
    draws = run.posterior["posterior"]
    K = draws["K"].values.ravel()
    assert stats.kstest(K, stats.uniform(200, 1800).cdf).pvalue > 0.01
    with np.errstate(all="ignore"):
        paths = schaefer(K, 0.3, CATCH["catch"])[:-1].T
    lasts = (0.95 * paths > CATCH["catch"].to_numpy()).all(axis=1)
    np.testing.assert_allclose(draws["abundance"].values.reshape(paths.shape)[lasts], paths[lasts])
    assert f"In {1 - lasts.mean():.1%} of draws" in run.info["warnings"][0]


def test_a_prior_on_a_recent_abundance_holds_in_its_year(priors_of):
    priors = {"N_reference": "lognormal(6.5, 0.3)"}
    run = priors_of(production_config(priors=priors, options={"reference_year": 2008}))
    found = np.log(run.posterior["posterior"]["abundance"].sel(year=2008).values.ravel())
    assert stats.kstest(found, stats.norm(6.5, 0.3).cdf).pvalue > 0.01


@pytest.mark.parametrize("model", ["delay-difference", "predation"])
def test_a_stock_with_no_noise_and_next_to_no_deaths_stays_at_K_A(priors_of, model):
    priors = {"sigma_adult": 0, "sigma_juvenile": 0, "F_adult": 1e-9, "F_juvenile": 1e-9, "r": 0.5}
    priors |= {"intake": 1e-9} if model == "predation" else {}
    run = priors_of(stock_tools.config(model, priors=priors, sampler={"draws": 50}))
    draws = run.posterior["posterior"]
    np.testing.assert_allclose(draws["adult_numbers"] / draws["K_A"], 1, rtol=1e-4)
    assert float(draws["w1"].median()) == pytest.approx(10.3, rel=0.1)


def test_the_observations_change_nothing(priors_of):
    config = stock_tools.config(options={"fishing": "annual"}, sampler={"draws": 50})
    first = priors_of(config).trajectories
    config["data"]["indices"] = config["data"]["indices"].assign(value=lambda rows: rows["year"])
    assert priors_of(config).trajectories.equals(first)


def test_age_length_starts_each_draw_where_its_parameters_say(priors_of):
    run = priors_of(age_length_tools.small_config() | {"sampler": {"draws": 20}})
    draws = run.posterior["posterior"]
    start = draws["K"] * draws["initial_depletion"]
    np.testing.assert_allclose(draws["abundance"].isel(year=0), start, rtol=1e-6)


def test_a_model_with_no_stock_through_time_is_refused(priors_of):
    with pytest.raises(InputError, match="--prior-only: the multispecies model"):
        priors_of(EXAMPLES / "jarpn" / "config.toml")


def test_no_report_cites_a_figure_that_only_a_fit_has(tmp_path):
    config = age_length_tools.small_config() | {"sampler": {"chains": 2, "draws": 20}}
    run = sandlance.fit(config, tmp_path / "run", prior_only=True, quiet=True)
    page = sandlance.report(run, renderer="embedded", quiet=True).read_text(encoding="utf-8")
    assert "Priors only" in page
