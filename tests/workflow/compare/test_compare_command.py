import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sandlance
from check_tools import in_this_process
from production_tools import production_config
from sandlance import ConvergenceWarning, InputError
from sandlance.cli.printing import show
from sandlance.engines import choose_engine
from sandlance.results.store import amending
from sandlance.results.summary import rounded
from sandlance.workflow.batch.jobs import make_job, perform, unpack
from sandlance.workflow.batch.spare import save_with_help
from sandlance.workflow.inputs import check_draft, read_draft

RELEASED = Path(__file__).parents[2] / "release" / "runs-10a9159"
SERIES = "=<b>cpue</b>"


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    in_this_process(monkeypatch)


def schaefer(years):
    """A stock with K = 1,000 and r = 0.4, from 1970."""
    catch = np.round(np.interp(range(51), [0, 20, 30, 50], [20, 125, 70, 60]))
    biomass = [1000.0]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 1000) - taken)
    index = np.round(biomass * np.random.default_rng(1).lognormal(0, 0.15, 51) / 100, 2)
    frame = pd.DataFrame({"year": range(1970, 2021), "catch": catch, "value": index})[:years]
    return frame[["year", "catch"]].copy(), frame[["year", "value"]].assign(series=SERIES)


def fitted(folder, catch, indices, r, seed):
    """With no figures, which take longer than the fit."""
    sections = {"options": {"process_error": False}, "priors": {"r": r}, "sampler": {"seed": seed}}
    inputs = check_draft(read_draft(production_config(catch, indices, **sections)))
    unpack(perform(make_job("fit", inputs, choose_engine("embedded")[0], "draws"), 1), folder)
    return sandlance.load(folder)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    old = fitted(folder / "old", *schaefer(50), "lognormal(-1, 0.5)", 1)
    catch, indices = schaefer(50)[0], schaefer(51)[1]
    catch.loc[catch["year"] == 2010, "catch"] = 65.5
    return old, fitted(folder / "new", catch, indices, "lognormal(-1.6, 0.05)", 2)


def bridge(runs, folder, **given):
    options = {"bridge": True, "engine": "embedded", "jobs": 1, "seed": 3, "quiet": True}
    return sandlance.compare(*runs, folder, **options | given)


@pytest.fixture(scope="module")
def bridged(runs, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        in_this_process(patch)
        patch.setattr("sandlance.workflow.saving.save_with_help", save_with_help)
        return bridge(runs, tmp_path_factory.mktemp("update") / "bridge")


def test_one_revised_catch_in_50_years_and_a_changed_prior_are_found(bridged):
    table = bridged.table("changes")
    assert list(table.columns[:5]) == ["table", "series", "year", "old", "new"]
    assert table.iloc[:, :6].astype(object).fillna("").to_numpy().tolist() == [
        ["catch", "catch", 2010, "65", "65.5", "revised"],
        ["indices", SERIES, 2020, "", f"{schaefer(51)[1]['value'].iloc[-1]:g}", "new year"],
        ["config", "priors.r", "", "lognormal(-1, 0.5)", "lognormal(-1.6, 0.05)", "changed"],
        ["config", "sampler.seed", "", "1", "2", "changed"],
    ]
    assert f"'{SERIES}" in (bridged.path / "changes.csv").read_text(encoding="utf-8")


def test_the_bridge_ends_at_the_new_run_and_names_the_step_that_mattered(runs, bridged):
    """The steps have a seed of their own, so the last is no copy of the new run."""
    ours, theirs = (
        run.summary.set_index("parameter").loc[["K", "MSY", "B_over_B_MSY", "F_over_F_MSY"]]
        for run in (sandlance.load(bridged.path / "bridge" / "step-3"), runs[1])
    )
    error = np.hypot(*(x["sd"] / np.sqrt(x["ess_bulk"]) for x in (ours, theirs)))
    assert (ours["mean"] - theirs["mean"]).abs().between(1e-9, 3 * error).all()
    findings = bridged.info["conclusions"]
    assert "The bridge ends at the new run, within Monte Carlo error." in findings
    [largest] = [x for x in findings if x.startswith("The largest move in the advised catch")]
    assert largest.endswith("step 3: priors.r from lognormal(-1, 0.5) to lognormal(-1.6, 0.05).")
    advice = bridged.table("bridge").query("quantity == 'advised_catch'")
    assert advice["year"].tolist() == [2020, 2020, 2021, 2021, 2021]
    whole = advice["median"].iloc[-1] / advice["median"].iloc[0]
    assert (1 + advice["change"]).prod() == pytest.approx(whole)


def test_status_is_for_the_year_that_is_named(runs, bridged):
    old, new = (run.posterior["posterior"]["B_over_B_MSY_by_year"] for run in runs)
    was, now, latest = (
        float(draws.sel(year=year).median())
        for draws, year in ((old, 2019), (new, 2019), (new, 2020))
    )
    rows = bridged.table("status").query("quantity == 'B_over_B_MSY'")
    assert rows[["old_year", "new_year", "old", "new", "change"]].to_numpy() == pytest.approx(
        np.array(
            [[2019, 2019, was, now, now / was - 1], [2019, 2020, was, latest, latest / was - 1]]
        ),
        rel=1e-6,
        abs=1e-7,  # a change comes from medians that are saved to eight figures
    )
    assert bridged.info["conclusions"][1] == (
        f"B / B_MSY in 2019 was estimated at {was:#.3g}, and is now estimated at {now:#.3g} "
        f"({now / was - 1:+.1%}). The new run puts it at {latest:#.3g} in 2020."
    )


def test_the_report_holds_the_findings_and_both_figures(bridged):
    page = (bridged.path / "report.html").read_text(encoding="utf-8")
    words = " ".join(html.unescape(re.sub("<[^>]*>", "", page)).split())
    assert "catch: the value in 2010 revised from 65 to 65.5 (+0.8%)" in words
    assert bridged.info["conclusions"][0] in words and page.count("<img") == 2


def test_only_a_missing_step_is_fitted_again_and_its_failure_is_told(
    runs, bridged, tmp_path, monkeypatch
):
    folder = shutil.copytree(bridged.path, tmp_path / "again")
    shutil.rmtree(folder / "bridge" / "step-2")
    monkeypatch.setattr("sandlance.workflow.batch.runs.perform", lambda *_: 1 / 0)
    with pytest.warns(ConvergenceWarning, match="step-2 failed: division by zero"):
        again = bridge(runs, folder, report=False)
    found = [step["status"] for step in again.info["steps"].values()]
    assert found == ["up to date", "failed", "up to date"]
    assert not any("bridge ends" in line for line in again.info["findings"])
    pd.testing.assert_frame_equal(*(x.table("status") for x in (again, bridged)))
    assert not (folder / "report.html").exists()


def test_advice_is_that_which_was_given_or_else_what_advise_would_give(runs, bridged, tmp_path):
    assert all("advice" not in sandlance.load(run.path).info for run in runs)
    copy = shutil.copytree(runs[1].path, tmp_path / "copy")
    plain = sandlance.advise(copy, sheet=False, quiet=True).info["advice"]["catch"]
    assert bridged.table("advice")["catch"].iloc[-1] == pytest.approx(plain)
    given = sandlance.advise(copy, rule="pbr", sheet=False, quiet=True).info["advice"]["catch"]
    run = sandlance.compare(runs[1], copy, tmp_path / "out", report=False, quiet=True)
    assert run.table("advice")["catch"].tolist() == pytest.approx([plain, given])
    assert run.info["changes"] == ["advice.rule from the default fractile to pbr"]


def test_a_released_run_is_compared_and_its_faults_are_marked(tmp_path):
    old, new = RELEASED / "delay-difference", RELEASED / "predation"
    with pytest.warns(ConvergenceWarning, match="The old run: R-hat"):
        run = sandlance.compare(old, new, tmp_path / "out", report=False, quiet=True)
    assert re.match(r"B / B_MSY in 2008 was estimated at [\d.]+\*, ", run.info["conclusions"][1])
    assert "new table" in set(run.table("changes")["change"])
    for name in ("changes", "status", "advice"):
        assert run.table(name)["simulated"].all() and not run.table(name)["converged"].any()


def test_bad_input(runs, tmp_path):
    old, new = runs
    edited = shutil.copytree(old.path, tmp_path / "edited")
    with (edited / "inputs" / "catch.csv").open("a") as file:
        file.write("2020,60\n")
    for arguments, options, message in [
        ((edited, new, tmp_path / "out"), {}, r"catch\.csv: edited or removed since the fit"),
        ((RELEASED / "trials", new, tmp_path / "out"), {}, "Name one trial, such as"),
        ((RELEASED / "prior-only", new, tmp_path / "out"), {}, "without --prior-only"),
        ((old, new, new.path), {}, "holds the results of `sandlance fit`"),
        ((old, new, tmp_path / "out"), {"jobs": 2}, "--jobs: only a bridge fits anything"),
    ]:
        with pytest.raises(InputError, match=message):
            sandlance.compare(*arguments, quiet=True, **options)
    assert not (tmp_path / "out").exists()


def test_a_change_in_msy_is_a_percentage_wherever_it_is_read(tmp_path, capsys):
    run = sandlance.load(RELEASED / "delay-difference")
    share = run.summary.set_index("parameter").loc["MSY_change[linear]", "median"]
    label, median = "Change in MSY, linear (%)", rounded(100 * share)
    with pytest.warns(ConvergenceWarning):  # the released run is a short one
        compared = sandlance.compare(run, run, tmp_path / "same", quiet=True)
    rows = [row for shown in compared.info["display"] for row in shown["rows"]]
    [[_, old, new, change]] = [row for row in rows if row[0] == label]
    assert old == new and old.startswith(median) and "+0.0 points" in change
    assert any(x.startswith("The advised catch stays at ") for x in compared.info["findings"])
    show(run, quiet=False)
    for text in (capsys.readouterr().out, re.sub("<[^>]*>", "", run._repr_html_())):
        assert re.search(rf"{re.escape(label)}\s+{re.escape(median)}\s", text)


@pytest.mark.parametrize(("was", "points"), [(-0.25, "+75.0"), (0.0, "+50.0"), (0.8, "-30.0")])
def test_a_change_in_msy_moves_by_points_whatever_its_sign(tmp_path, was, points):
    for name, share in (("old", was), ("new", 0.5)):
        run = shutil.copytree(RELEASED / "delay-difference", tmp_path / name)
        table = pd.read_csv(run / "summary.csv", index_col="parameter")
        table.loc["MSY_change[linear]", ["q5", "q25", "median", "q75", "q95"]] = share
        with amending(run, {}) as folder:
            table.to_csv(folder / "summary.csv")
    with pytest.warns(ConvergenceWarning):
        found = sandlance.compare(tmp_path / "old", tmp_path / "new", tmp_path / "out", quiet=True)
    rows = [row for shown in found.info["display"] for row in shown["rows"]]
    [change] = [row[-1] for row in rows if row[0] == "Change in MSY, linear (%)"]
    assert change.startswith(f"{points} points")
