"""Whole fits: known truth, the saved run, and the official assessment of a real stock."""

from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sandlance
import stock_tools
from sandlance import bundled
from sandlance.config.projection import Projection
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.policies import carry_forward, policies
from sandlance.workflow.project.scenarios import scenarios_of

SHARED = Path(__file__).parents[4] / "shared" / "data"
TRUTH = stock_tools.TABLE_1 | {
    "r": 1.5,
    "q": 0.01,
    "F_adult": [0.03, 0.3, 0.08],
    "F_juvenile": [0.02, 0.2, 0.0001],
    "sigma_adult": 0.15,
    "sigma_juvenile": 0.4,
    "sigma_index": 0.25,
    "sigma_catch": 0.3,
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock")
    design = stock_tools.config(
        data=stock_tools.tables(list(range(1981, 2011))),
        options={"periods": [1981, 1989, 2001]},
        predation={"consumption": 4000.0, "year": 2005},
        parameters=TRUTH,
    )
    simulated = sandlance.simulate(design, folder / "simulated")
    config = simulated.path / "config.toml"
    return simulated, sandlance.fit(config, folder / "fit", engine="embedded", quiet=True)


def test_a_fit_finds_the_truth(runs):
    simulated, run = runs
    assert run.converged and run.info["simulated"]
    summary = run.summary.set_index("parameter")
    true_MSY = simulated.table("true_reference_points").set_index("quantity").at["MSY", "value"]
    truth = {name: TRUTH[name] for name in ("S_A", "theta", "r", "K_A", "sigma_catch")}
    for name, value in (truth | {"F_adult[1989]": 0.3, "MSY[base]": true_MSY}).items():
        assert abs(summary.at[name, "mean"] - value) < 3 * summary.at[name, "sd"], name
    fitted = run.trajectories.query("quantity == 'adult_biomass'")["median"].to_numpy()
    assert (
        np.corrcoef(np.log(fitted), np.log(simulated.table("truth")["adult_biomass"]))[0, 1] > 0.9
    )


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.long
def test_a_long_lived_stock_in_decline_converges_under_annual_fishing(tmp_path):
    truth = {name: value for name, value in TRUTH.items() if name != "sigma_catch"}
    truth |= {"r": 0.6, "F_adult": 0.15, "F_juvenile": 0.03}
    design = stock_tools.config(
        data=stock_tools.tables(list(range(1976, 2011))),
        options={"fishing": "annual"},
        parameters=truth | {"sigma_F_adult": 0.6, "sigma_F_juvenile": 1.0},
    )
    simulated = sandlance.simulate(design, tmp_path / "simulated")
    run = sandlance.fit(simulated.path / "config.toml", tmp_path / "fit", engine="embedded")
    assert run.converged
    assert run.posterior["sample_stats"]["n_steps"].mean() < 100
    fitted = run.trajectories.query("quantity == 'adult_biomass'")["median"].to_numpy()
    true = simulated.table("truth")["adult_biomass"]
    assert true.iloc[-1] < 0.3 * true.iloc[0]
    assert np.corrcoef(np.log(fitted), np.log(true))[0, 1] > 0.95


def test_the_saved_run_has_the_promised_files(runs):
    run = runs[1]
    quantiles = ["q2.5", "q5", "q25", "median", "q75", "q95", "q97.5"]
    diagnostics = ["r_hat", "ess_bulk", "ess_tail"]
    assert list(run.summary) == ["parameter", "mean", "sd", *quantiles, *diagnostics]
    assert list(run.reference_points["scenario"].unique()) == ["base", "linear", "constant"]
    rates = run.trajectories.query("quantity == 'F_juvenile'").set_index("year")["q97.5"]
    assert rates[1984] == 0 < rates[1985]
    assert len(run.info["figures"]) == 9
    assert run.info["warnings"] == [] or "S_A + R" in run.info["warnings"][0]
    with xr.open_datatree(run.path / "posterior.nc", engine="h5netcdf") as tree:
        assert {"posterior", "sample_stats", "log_likelihood", "log_prior"} <= set(tree.children)
        median = float(tree["posterior"]["F_adult"].sel(period=1989).median())
    assert run.summary.set_index("parameter").at["F_adult[1989]", "median"] == pytest.approx(median)


def test_the_scenarios_take_R_as_the_paper_does(runs, tmp_path):
    draws = runs[1].posterior["posterior"].to_dataset()
    table = draws[list(stock_tools.TABLE_1)].to_dataframe().reset_index(drop=True)
    table["R"] = 4000 / float(draws["adult_biomass"].sel(year=2005).median())
    table["N_reference"] = draws["adult_numbers"].sel(year=2005).to_numpy().ravel()
    by_hand = sandlance.msy(table, tmp_path / "msy").reference_points.query("quantity == 'MSY'")
    saved = runs[1].reference_points.query("quantity == 'MSY'")
    assert list(saved["median"]) == pytest.approx(list(by_hand["median"]))


def test_with_no_process_error_F_MSY_leads_to_MSY(runs):
    saved = runs[1].reference_points.query("quantity == 'MSY'").set_index("scenario")["mean"]
    problem = check_draft(read_draft(runs[1].path / "inputs" / "config.toml")).problem()
    stocks = scenarios_of(problem, runs[1].posterior["posterior"].to_dataset())
    settings = Projection(years=300, process_error=False)
    caught = {}
    for scenario, stock in stocks.items():
        (last,) = deque(carry_forward(stock, settings, 1), maxlen=1)
        caught[scenario] = last.catch[list(policies(settings, stock)).index("F_MSY")].mean()
        assert last.year == 2310
    assert caught == pytest.approx(saved.to_dict(), rel=2e-3)


@pytest.mark.parametrize("example", ["sanriku", "predation"])
@pytest.mark.usefixtures("blank_figures")
def test_the_example_is_what_its_seed_gives(example, tmp_path):
    sandlance.simulate(bundled.EXAMPLES / example / "config.toml", tmp_path / "again")
    for table in (bundled.EXAMPLES / example).glob("*.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(table), pd.read_csv(tmp_path / "again" / table.name)
        )


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real data in ../shared/data are absent")
@pytest.mark.long
def test_a_real_stock_follows_its_official_assessment(tmp_path):
    run = sandlance.fit(SHARED / "sandeel-1r" / "config.toml", tmp_path / "run", quiet=True)
    official = pd.read_csv(SHARED / "sandeel-1r" / "reference.csv", index_col="year")["recruitment"]
    ours = run.trajectories.query("quantity == 'juvenile_numbers'").set_index("year")["median"]
    assert run.converged
    assert np.log(ours).corr(np.log(official)) >= 0.85
