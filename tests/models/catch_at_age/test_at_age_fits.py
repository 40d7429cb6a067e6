"""The example from simulation to report, and what its reader is told."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sandlance
from at_age_tools import config, inputs, tables
from sandlance import bundled
from sandlance.workflow import saving
from sandlance.workflow.check.refits import reopen, simulated
from sandlance.workflow.simulate import run_forward

EXAMPLE = bundled.EXAMPLES / "sandeel"
pytestmark = pytest.mark.filterwarnings("ignore::sandlance.ConvergenceWarning")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return sandlance.simulate(EXAMPLE / "config.toml", tmp_path_factory.mktemp("made") / "run")


@pytest.fixture(scope="module")
def run(made, tmp_path_factory):
    """A short fit, with the truth as the other assessment."""
    truth = made.table("truth").pivot(index="year", columns="quantity", values="value")
    return sandlance.fit(
        EXAMPLE / "config.toml",
        tmp_path_factory.mktemp("fit") / "run",
        data={"other_assessment": truth[["ssb", "recruitment"]].reset_index()},
        overrides={"sampler": {"chains": 2, "warmup": 100, "draws": 200, "max_minutes": 0}},
        engine="embedded",
        quiet=True,
    )


def test_the_example_is_what_its_seed_gives(made):
    for name in ("catch_at_age", "surveys"):
        ours, again = (pd.read_csv(folder / f"{name}.csv") for folder in (EXAMPLE, made.path))
        pd.testing.assert_frame_equal(ours, again)


def test_the_fit_finds_the_truth(run, made):
    both = run.trajectories.merge(made.table("truth"))
    assert set(both["quantity"]) == {
        "ssb",
        "recruitment",
        "F_bar",
        "total_biomass",
        "catch",
        "eaten",
    }
    assert both["value"].between(both["q2.5"], both["q97.5"]).mean() > 0.85
    assert np.log(both["median"] / both["value"]).std() < 0.25
    assert {"summary", "residuals", "selectivity", "stock_recruitment", "predation"} <= set(
        run.info["figures"]
    )


def test_the_findings_say_which_year_and_which_draws(run):
    said, draws = " ".join(run.info["findings"]), run.posterior["posterior"]
    assert run.info["headline"]["ssb_next"] == "Spawning stock in 2025 (t)"
    assert run.info["headline"]["F_bar_last"] == "Mean F of ages 1 to 2 in 2024"
    for pattern, expected in (
        (r"spawning stock in 2024 is estimated at ([\d,]+)", draws["ssb"].sel(year=2024)),
        (r"In 2022–2024 predators ate ([\d,]+)", draws["eaten"][..., -3:].mean("year")),
    ):
        shown = float(re.search(pattern, said)[1].replace(",", ""))
        assert shown == pytest.approx(float(expected.median()), rel=0.005)
    catches = pd.read_csv(EXAMPLE / "catch_at_age.csv").merge(pd.read_csv(EXAMPLE / "biology.csv"))
    caught = catches.query("year > 2021").eval("number * weight").sum() / 3
    assert f"the fishery caught {float(f'{caught:.3g}'):,.0f} t" in said
    assert "the spawning stock in 2025 is below Blim (110,000 t)" in said
    assert "hold predation mortality fixed, as Okamura's linear scenario does" in said
    assert "Beside the other assessment" in said
    MSY = run.reference_points.query("quantity == 'MSY'").set_index("scenario")["median"]
    assert MSY["no_predators"] > MSY["base"] > MSY["double_predators"]


@pytest.mark.usefixtures("blank_figures")
def test_it_is_projected_and_reported(run, tmp_path):
    shutil.copytree(run.path, tmp_path / "run")
    projected = sandlance.project(tmp_path / "run", years=2, catches=[9e4], rates=[1.5], quiet=True)
    first = projected.table("decision_table").query("scenario == 'base' and year == 2025")
    first = first.set_index("policy")
    assert first.at["catch_90000", "mean_catch"] == pytest.approx(9e4)
    assert (
        first.at["rate_1.5", "p_below_limit_after"] > first.at["no_fishing", "p_below_limit_after"]
    )
    said = " ".join(projected.info["projection"]["findings"])
    assert "the limit is 110,000 t" in said and "mean F of ages 1 to 2" in said
    sandlance.report(projected)
    page = (projected.path / "report.html").read_text(encoding="utf-8")
    assert "Beverton and Holt" in page and "Simulated data" in page


@pytest.mark.usefixtures("blank_figures")
def test_it_is_checked(run, tmp_path):
    shutil.copytree(run.path, tmp_path / "run")
    checks = sandlance.check(tmp_path / "run", only=["runs", "coverage"], quiet=True).table(
        "checks"
    )
    verdicts = checks.set_index(["check", "target"])["verdict"]
    assert verdicts["coverage", "all series"] == "pass"
    assert ("runs", "surveys: dredge age 0") in verdicts


def test_a_self_test_scatters_about_its_draw(run):
    found = reopen(run, {})
    new, truth = simulated(found, found.model.checks(found.problem()), run.posterior, 1, 1)
    fitted = run.posterior["fitted"].to_dataset().sel(chain=truth["chain"], draw=truth["draw"])
    values = new.problem().stock.observations["value"].to_numpy()
    errors = (np.log(values / fitted["median"]) / fitted["log_sd"]).to_numpy().ravel()
    assert stats.kstest(errors, "norm").pvalue > 0.001


def test_a_simulation_takes_a_given_mean_F():
    F_bar = [0.1 + 0.05 * i for i in range(13)]
    true = {"R_max": 1e6, "ssb_half": 900, "sigma_R": 0.5, "F_initial": 0.2, "sigma_F": 0.1}
    true |= dict.fromkeys(("selectivity", "sigma_selectivity", "sigma_catch", "sigma_survey"), 0.3)
    made = run_forward(inputs(parameters=true | {"F_bar": F_bar}))
    np.testing.assert_allclose(made.true_trajectories["F_bar"][:12], F_bar[:12])
    assert (
        made.observations["catch_at_age"].query("year == 2005 and season == 2")["number"] == 0
    ).all()


def test_the_priors_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "save_with_help", lambda *_: {})
    sections = {"sampler": {"draws": 100}, "units": {"biomass": "{kt}"}}
    found = sandlance.fit(
        config(tables(), **sections), tmp_path / "run", prior_only=True, quiet=True
    )
    assert found.info["headline"]["ssb_last"] == "Spawning stock in 2013 ({kt})"
    assert "ssb_next" not in found.info["headline"]
    sigma = found.summary.set_index("parameter").at["sigma_R", "median"]
    assert sigma == pytest.approx(np.exp(-0.4), rel=0.1)
