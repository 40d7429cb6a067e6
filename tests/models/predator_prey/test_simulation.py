import shutil
from pathlib import Path

import numpy as np
import pytest

import sandlance
from sandlance import bundled
from sandlance.errors import InputError
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import constant_rate, escapement, hockey_stick
from sandlance.models.predator_prey.parameters import derive
from sandlance.models.predator_prey.reference import reference_points, search_rates
from sandlance.models.predator_prey.statistics import long_run
from sandlance.models.predator_prey.variants import sweep
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

SHORT = {"sigma_R": [0, 0.5], "years": 5000}
#: The seed of the noise, as a run draws it from sampler.seed = 1.
SEED = int(np.random.default_rng(1).integers(2**63))


def forward(**sections):
    return run_forward(check_draft(read_draft({"model": "predator-prey", **sections})))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    overrides = {"options": SHORT | {"F": [0, 0.2]}}
    config = bundled.EXAMPLES / "forage-fish" / "config.toml"
    return sandlance.simulate(config, tmp_path_factory.mktemp("run"), overrides=overrides)


@pytest.fixture(scope="module")
def estimates(run):
    return run.summary.set_index("parameter")["median"]


def test_the_yield_curves_hold_the_rates_asked_for(run):
    curves = run.table("yield_curves")
    assert list(curves)[:5] == ["sigma_R", "F", "catch", "prey", "predator"]
    assert curves[["sigma_R", "F"]].to_numpy().tolist() == [[0, 0], [0, 0.2], [0.5, 0], [0.5, 0.2]]
    assert curves["catch"][1] == pytest.approx(0.2 * curves["prey"][1])
    assert set(run.info["figures"]) == {"series", "yield_curves", "noise", "rules", "bad_years"}


def test_with_no_noise_msy_is_0_0749_near_0_38(estimates):
    assert estimates["MSY[0]"] == pytest.approx(0.0749, abs=5e-5)
    assert estimates["F_MSY[0]"] == pytest.approx(0.38, abs=0.005)


def test_predators_at_75_percent_prey_follow_equation_a4(estimates):
    B = 0.75 * 0.7
    N = (np.log(1 + 2.9988 * B / (1 + 7.1429 * B)) / 0.2 - 1) / 0.5
    assert estimates["predator_at_75[0]"] == pytest.approx(N, abs=1e-3)


def test_msy_with_noise_is_the_top_of_a_dense_search(estimates):
    options = Options(**SHORT | {"sigma_R": [0.5]})
    (dense,) = long_run(
        [options], [constant_rate(np.linspace(0, 0.7, 700))], SEED, percentiles=False
    )
    assert estimates["MSY[0.5]"] == pytest.approx(dense.columns["catch"].max(), rel=5e-4)


def test_each_rule_at_its_setting_gives_the_catch_and_predators_reported(run, estimates):
    rows = run.table("rules").query("sigma_R == 0.5 & share_of_MSY == 0.75")
    rate, level, top = rows[["setting"]].to_numpy()
    rules = [constant_rate(rate), escapement(level), hockey_stick(top, 0.175, 0.7)]
    again = long_run([Options(**SHORT)], rules, SEED, percentiles=False)
    catch, predator = ([one.columns[name][1, 0] for one in again] for name in ("catch", "predator"))
    np.testing.assert_allclose(catch, 0.75 * estimates["MSY[0.5]"], rtol=3e-3)
    np.testing.assert_allclose(predator, rows["predator"], rtol=5e-3)


def test_with_no_noise_the_rule_does_not_matter(run):
    assert run.table("rules").query("sigma_R == 0")["predator_gain"].abs().max() < 0.002


def test_a_rule_that_cannot_reach_the_catch_is_blank_and_named():
    found = forward(
        options={"sigma_R": 0, "years": 400}, rules={"limit": 1.5, "trigger": 2, "catch": 0.9}
    )
    assert found.tables["rules"]["setting"].isna().tolist() == [False, False, True]
    assert any('"hockey stick" cannot give' in line for line in found.findings)


def test_the_statements_are_judged_from_the_run(run):
    verdicts = run.table("statements").set_index("statement")["verdict"]
    assert verdicts["With no noise, predators persist at any F below 0.5."] == "Nearly"
    assert verdicts["With more noise, predators fall faster as the prey is fished down."] == "Agree"
    derived = forward(options={"sigma_R": 0, "years": 200, "steepness": "usual", "h": 0.3})
    assert derived.tables["statements"]["verdict"][2] == "Disagree"


def test_cycles_with_no_noise_are_warned_of():
    found = forward(options={"sigma_R": 0, "years": 500, "M_predator": 1.0, "omega": 3.0, "F": 0})
    assert found.tables["yield_curves"]["predator_cv"][0] > 0.1
    assert "unstable" in found.warnings[0]


@pytest.mark.parametrize(("key", "value"), [("M", 0.7), ("autocorrelation", 0.5)])
def test_a_saved_variant_is_what_a_run_with_that_setting_finds(run, key, value):
    options = Options(**SHORT, **{key: value})
    F = search_rates(derive(options))
    (curves,) = long_run([options], [constant_rate(F)], SEED, percentiles=False)
    alone = reference_points([options], F, curves, SEED)
    saved = run.table("variants").set_index("change").loc[f"{key} = {value}"]
    assert saved["MSY"] == pytest.approx(alone["MSY"][0, 1] / alone["MSY"][0, 0] - 1)
    assert saved["cost_noisy"] == pytest.approx(1 - alone["predator_at_75"][0, 1])


def test_the_report_shows_the_saved_tables_or_says_that_the_run_lacks_them(run, tmp_path):
    released = Path(__file__).parents[2] / "release" / "runs-10a9159" / "predator-prey"
    new, old = (
        " ".join(sandlance.report(each, quiet=True).read_text(encoding="utf-8").split())
        for each in (run, shutil.copytree(released, tmp_path / "old"))
    )
    assert "other_food = 0.6" in new and "the first 1,000" in new and "did not save" not in new
    assert "other_food = 0.6" not in old and old.count("did not save") == 3


def test_the_sweep_skips_a_change_with_no_valid_parameters():
    changes = sweep(Options(sigma_R=[0, 0.3], years=100, h=1.0), 1)["change"].tolist()
    assert "h = 0.8" in changes and "h = 1.2" not in changes


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"options": {"M": 2.0}}, r"options\.h: .*With M = 2 .*from 1\.2779 to 2\.0778"),
        ({"options": {"sigma_R": [0.1, -0.2]}}, r"sigma_R\[2\]"),
        ({"options": {"F": [0.1, 0.1]}}, "appears twice"),
        ({"options": {"F": []}}, "list is empty"),
        ({"options": {"autocorrelation": 1.0}}, "less than 1"),
        ({"rules": {"limit": 1.5}}, "above rules.limit"),
        ({"priors": {"M": 1}}, "would be ignored"),
        ({"sampler": {"draws": 100}}, "sampler.draws: would be ignored"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(sections, message):
    with pytest.raises(InputError, match=message):
        forward(**sections)


def test_a_run_too_short_to_settle_says_so():
    found = forward(options={"sigma_R": 0, "years": 100, "M_predator": 0.01, "h": 0.35})
    assert "not settled" in found.warnings[0]
