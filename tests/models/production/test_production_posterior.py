from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from production_tools import production_config, whaled
from sandlance import bundled
from sandlance.engines.embedded import Embedded
from sandlance.startup import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

SHARED = Path(__file__).resolve().parents[4] / "shared" / "data"
needs_data = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")


def fitted(config, **overrides):
    inputs = check_draft(read_draft(config, overrides=overrides))
    cores = available_cores()
    found, _ = estimate(inputs, inputs.problem(), Embedded(), cores=cores, watch=unwatched)
    assert not found.convergence.shortfalls
    return found


@needs_data
def test_albacore_matches_meyer_and_millar():
    posterior = fitted(SHARED / "albacore" / "config.toml").posterior
    draws = posterior["posterior"]
    for name, mean in {"K": 279.8, "r": 0.293, "q": 0.2389, "MSY": 19.26}.items():
        assert float(draws[name].mean()) == pytest.approx(mean, rel=0.05)
    median, sd = (posterior["fitted"][name].to_numpy() for name in ("median", "log_sd"))
    density = stats.lognorm.logpdf(posterior["observed_data"]["value"], sd, scale=median)
    assert np.abs(posterior["log_likelihood"]["value"].to_numpy() - density).max() < 1e-3


@needs_data
def test_humpback_matches_zerbini_and_others():
    draws = fitted(SHARED / "humpback" / "config.toml", **{"sampler.draws": 500}).posterior[
        "posterior"
    ]
    assert float(draws["K"].median()) == pytest.approx(23152, rel=0.03)
    assert float(draws["r"].median()) == pytest.approx(0.096, abs=0.005)
    assert float(draws["depletion"].median()) == pytest.approx(0.951, abs=0.02)


def test_one_survey_under_a_flat_prior_gives_back_its_own_error():
    config = bundled.EXAMPLES / "minke-production" / "config.toml"
    draws = fitted(config, **{"sampler.draws": 500}).posterior["posterior"]
    logs = np.log(draws["N_reference"].to_numpy())
    assert logs.mean() == pytest.approx(np.log(25049), abs=0.04)
    assert logs.std() == pytest.approx(np.sqrt(np.log1p(0.315**2)), rel=0.1)


def test_a_fit_with_everything_fixed_says_so():
    priors = {"K": 1000, "r": 0.4, "sigma_index": 0.1}
    found = fitted(production_config(options={"process_error": False}, priors=priors))
    assert np.allclose(found.posterior["posterior"]["MSY"], 1000 * 0.4 / 4)
    assert "nothing was estimated" in found.derived.warnings[0]


def weighted_histories(catch, count, cv, rng, draws=200_000):
    """MSYR and the last depletion, simulated from the priors, with each draw's weight."""
    MSYR, sigma = rng.uniform(0, 0.07, draws), rng.uniform(0.04, 0.12, draws)
    K = rng.lognormal(np.log(20_000), 1, draws)
    stock, weight = K * rng.lognormal(0, sigma), np.ones(draws)
    for taken in catch[:-1]:
        left = stock * (1 + MSYR * 3.39 / 2.39 * (1 - (stock / K) ** 2.39)) - taken
        weight *= left > 0
        stock = np.where(left > 0, left, K) * rng.lognormal(0, sigma)
    weight *= stats.norm.pdf(np.log(count), np.log(stock), np.sqrt(np.log1p(cv**2)))
    return MSYR, stock / K, weight


@pytest.mark.long
def test_a_sparse_history_gives_each_of_two_modes_its_share():
    """The stock that is counted is a slow one that is still depleted, or a fast one near K."""
    catch = [0] * 5 + [500] * 40 + [0] * 105
    config = production_config(
        pd.DataFrame({"year": range(1870, 2020), "catch": catch}),
        pd.DataFrame({"year": [2019], "series": "count", "value": 7000, "cv": 0.2}),
        options={"shape": 2.39, "absolute": ["count"]},
        priors={
            "MSYR": "uniform(0, 0.07)",
            "K": f"lognormal({np.log(20_000)}, 1)",
            "sigma_process": "uniform(0.04, 0.12)",
            "sigma_index": 0,
        },
    )
    draws = fitted(config).posterior["posterior"]
    MSYR, depletion, weight = weighted_histories(catch, 7000, 0.2, np.random.default_rng(1))
    for ours, theirs in (
        (draws["MSYR"] > 0.03, MSYR > 0.03),
        (draws["depletion"] > 0.5, depletion > 0.5),
    ):
        share = np.average(theirs, weights=weight)
        assert 0.2 < share < 0.8
        assert float(ours.mean()) == pytest.approx(share, abs=0.07)


def share_recovered(fastest):
    """Of the `whaled` stock's posterior, by quadrature over log MSYR and log K."""
    MSYR = np.geomspace(0.001, fastest, 300)[:, None]
    stock = K = np.geomspace(3000, 1e5, 4000)
    for taken in [600] * 60 + [0] * 79:
        stock = np.maximum(stock * (1 + MSYR * 3.39 / 2.39 * (1 - (stock / K) ** 2.39)) - taken, 0)
    weight = stats.lognorm.pdf(stock, np.sqrt(np.log1p(0.2**2)), scale=8000) * stock
    return np.average(stock > 0.7 * K, weights=weight)


@pytest.mark.parametrize("fastest", [0.11, 0.25])
def test_two_modes_far_apart_get_their_shares(fastest):
    found = fitted(production_config(**whaled(MSYR=f"loguniform(0.001, {fastest})")))
    share = share_recovered(fastest)
    assert 0.05 < share < 0.95
    assert float((found.posterior["posterior"]["depletion"] > 0.7).mean()) == pytest.approx(
        share, abs=3 * np.sqrt(share * (1 - share) / 400)
    )


def test_a_few_counts_of_unknown_error_give_the_tails_of_importance_sampling():
    """The smaller `sigma_index` is, the more tightly the counts hold the stock."""
    catch, at = [500] * 30 + [0] * 30, np.array([45, 50, 55, 59])
    counts = np.array([9_000, 10_400, 10_100, 11_500])
    config = production_config(
        pd.DataFrame({"year": range(1960, 2020), "catch": catch}),
        pd.DataFrame({"year": 1960 + at, "series": "count", "value": counts, "cv": 0.02}),
        options={"absolute": ["count"], "process_error": False},
        priors={
            "r": "uniform(0, 0.06)",
            "K": f"lognormal({np.log(20_000)}, 0.3)",
            "sigma_index": "lognormal(-2, 1)",
        },
    )
    draws = fitted(config).posterior["posterior"]
    rng, size = np.random.default_rng(1), 300_000
    r, K = rng.uniform(0, 0.06, size), rng.lognormal(np.log(20_000), 0.3, size)
    sigma, stock, weight = rng.lognormal(-2, 1, size), K, np.ones(size)
    for year, taken in enumerate([0, *catch[:-1]]):
        stock = np.maximum(stock * (1 + r * (1 - stock / K)) - taken, 1e-9)
        for count in counts[at == year]:
            sd = np.sqrt(np.log1p(0.02**2) + sigma**2)
            weight *= stats.norm.pdf(np.log(count), np.log(stock), sd)
    for ours, theirs in ((draws["abundance"].sel(year=2019), stock), (draws["sigma_index"], sigma)):
        for share in (0.05, 0.5, 0.95):
            below = np.average(theirs < np.quantile(ours, share), weights=weight)
            assert below == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 400))
