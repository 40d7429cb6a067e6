"""The common sections, read as Markdown."""

import re
import shlex

import pandas as pd
import pytest

import sandlance
from report_tools import KeptPage, save_run
from sandlance import InputError
from sandlance.config.files import parse_setting
from sandlance.reports.index import write_index
from sandlance.reports.report import Report
from sandlance.reports.sections import SECTIONS
from sandlance.reports.sections.opening import masthead
from sandlance.results.store import amending
from sandlance.tables.writing import write_csv


def written(folder):
    """Every common section, in which each reference must have its target."""
    page = KeptPage(folder)
    masthead(page)
    for name, section in SECTIONS.items():
        if name != "base case":
            section(page)
    labels = re.findall(r"\{#([\w-]+)", page.markdown)
    assert len(labels) == len(set(labels))
    assert set(re.findall(r"@([\w-]+)", page.markdown)) <= set(labels)
    return page.words


def add(folder, info=None, **tables):
    with amending(folder, info or {}) as fresh:
        for name, table in tables.items():
            write_csv(pd.DataFrame(table), fresh / f"{name}.csv")


def test_a_sound_fit_to_real_data_has_no_banner(tmp_path):
    words = written(save_run(tmp_path))
    assert ".banner" not in words
    assert "The fit converged." in words
    assert "| Depletion | 0.500 | 0.48" in words  # the draws are normal(0.5, 0.01)
    assert "They miss depletion." in words  # it was published as 0.9


def test_a_weak_fit_is_marked_at_the_top_and_on_its_tables(tmp_path):
    words = written(save_run(tmp_path, apart=1, simulated=True))
    top = words.partition("## Findings")[0]
    assert "**Not converged.** Do not rely on these results. R-hat is above 1.01" in top
    assert "**Simulated data.**" in top
    assert "**Not converged.** {#tbl-headline}" in words
    assert "| at most 1.01 | NO |" in words


def test_a_best_fit_is_never_shown_as_a_posterior(tmp_path):
    save_run(tmp_path, method="best fit", headline={}, priors={})
    course = {"quantity": "abundance", "year": [1990, 2000], "best_fit": [1e4, 8e3]}
    add(tmp_path, summary={"parameter": ["depletion"], "best_fit": [0.8]}, trajectories=course)
    top, _, body = written(tmp_path).partition("## Findings")
    assert "**Best fit only.**" in top
    assert "| Abundance | 10,000 | 8,000 |" in body
    assert not re.search(r"(?i)median|posterior |9[05]%", body)


def test_fits_are_counted_against_their_intervals(tmp_path):
    fits = {
        "table": "indices",
        "series": "007",
        "year": [1990, 1991],
        "observed": [1.0, 3.0],
        "predicted_low": 0.5,
        "predicted_high": 2.0,
        "residual": [0.3, -0.4],
        "standardised": [1.5, -2.5],
    }
    add(save_run(tmp_path), fits=fits)
    words = written(tmp_path)
    assert "007 (indices) in 1991, 2.5 standard deviations below" in words
    assert "| indices | 007 | 1 of 2 | -0.05 | 0.35 |" in words


@pytest.mark.parametrize(("limits", "named"), [([0.48, 0.52], True), ([0.05, 0.95], False)])
def test_a_parameter_that_rests_on_its_prior_is_named(tmp_path, limits, named):
    prior = {"prior": "uniform", "default": False, "meaning": "", "q5_q95": limits}
    words = written(
        save_run(tmp_path, priors={"depletion": prior})
    )  # its own interval is 0.033 wide
    assert ("as wide as the prior's for depletion." in words) == named


def test_draws_with_no_reference_point_are_counted(tmp_path):
    points = {"scenario": ["base", "linear"], "quantity": "MSY", "median": [7483.0, 19585.0]}
    points |= {"q5": [1080.0, 9e3], "q95": [18474.0, 3e4], "undefined_draws": [0, 1234]}
    add(save_run(tmp_path), reference_points=points)
    words = written(tmp_path)
    assert "| MSY | 7,480 (1,080\xa0to\xa018,500) | 19,600 (9,000\xa0to\xa030,000) |" in words
    assert "1,234 under linear" in words


@pytest.mark.parametrize(("entry", "command"), [("projection", "project"), ("checks", "check")])
def test_later_commands_join_the_report(tmp_path, entry, command):
    display = [{"header": ["Policy", "Risk"], "rows": [["none", "3%"]]}]
    record = {"findings": ["It recovers."], "warnings": ["Too few draws."], "display": display}
    changes = {"a.rules": {"it's mine": {"rates": [0.1, 2]}}}
    add(save_run(tmp_path), {entry: record | {"seed": 7, "changes": changes}})
    words = written(tmp_path)
    assert "It recovers." in words
    assert "| none | 3% |" in words
    findings, _, rest = words.partition("## Data")
    assert "Too few draws." in rest  # a projection's warning is no fault of the fit
    assert ("Too few draws." in findings) == (entry == "checks")
    *start, setting = shlex.split(re.search(f"sandlance {command} .*", words)[0])
    assert start[2:] == ["../again", "--seed", "7", "--set"]
    assert dict([parse_setting(setting)]) == changes


def test_a_source_can_move_a_figure_and_replace_a_table(tmp_path):
    page = KeptPage(save_run(tmp_path))
    report = Report(page, SECTIONS)
    report.figure("indices")
    report.table(pd.DataFrame({"Mine": [1]}), "priors", "My priors.")
    report.section("priors")
    report.section("fits")
    assert page.markdown.count("{#fig-indices") == page.markdown.count("{#tbl-priors}") == 1
    assert "normal(0, 1)" not in page.words


@pytest.mark.parametrize(
    ("method", "name"), [("section", "findings"), ("figure", "indices"), ("estimate", "depletion")]
)
def test_a_misspelt_name_gets_the_nearest_one(tmp_path, method, name):
    with pytest.raises(InputError, match=f'Did you mean "{name}"'):
        getattr(Report(KeptPage(save_run(tmp_path)), SECTIONS), method)(name[:-1])


def test_a_lost_figure_is_named(tmp_path):
    (save_run(tmp_path) / "figures" / "indices.png").unlink()
    with pytest.raises(InputError, match=r"indices\.png: this figure cannot be read"):
        written(tmp_path)


def test_the_index_links_each_report_with_its_marks(tmp_path):
    run = save_run(tmp_path / "my run #1", apart=1)
    with pytest.raises(InputError, match=r"no report\.html"):
        write_index(tmp_path / "index.html", [run])
    (run / "report.html").touch()
    write_index(tmp_path / "index.html", [run])
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert 'href="my%20run%20%231/report.html"' in page
    assert "<strong>Not converged.</strong>" in page
    assert "<img" not in page


def save_trials(folder, **verdicts):
    """A folder of trials in which each has the same draws, and the verdict given."""
    entries, rows = {}, []
    for i, (name, verdict) in enumerate(verdicts.items()):
        error = "no memory" if verdict == "FAILED" else None
        entries[name] = {"changes": "", "verdict": verdict, "error": error}
        entries[name]["converged"] = verdict == "converged"
        rows.append({"trial": name, "parameter": "depletion", "median": None if error else i + 1.0})
    record = {"trials": entries, "quantities": {"depletion": "Depletion"}, "display": []}
    record |= {"converged": False, "shortfalls": ["One failed."], "findings": [], "figures": {}}
    save_run(folder, kind="trials", headline={}, priors={}, **record)
    add(folder, trials=pd.DataFrame(rows).assign(q5=None, q95=None))
    for name in (name for name in entries if not entries[name]["error"]):
        save_run(folder / name, apart=0 if entries[name]["converged"] else 1)
    return folder


def test_weak_trials_are_marked_and_left_out_of_the_range(tmp_path):
    verdicts = {"base": "converged", "a": "converged", "b": "NOT CONVERGED", "c": "FAILED"}
    words = written(save_trials(tmp_path, **verdicts))
    assert "Do not rely on the trials so marked. One failed." in words
    assert 'from 1.00 in "base" to 2.00 in "a"' in words
    assert "| b (NOT CONVERGED) | 3.00 |\n| c (FAILED) | – |" in words


def test_trials_are_reported_even_if_the_base_case_failed(tmp_path):
    words = written(save_trials(tmp_path, base="FAILED", a="converged"))
    assert "| base (FAILED) | – |\n| a | 2.00 |" in words
    assert "{#tbl-trial-convergence}" in words


def test_the_delay_difference_source_reports_msy_from_supplied_draws(tmp_path):
    medians = {"S_A": 0.741, "theta": 0.245, "r": 0.601, "K_A": 12470, "w0": 3.264, "w1": 10.33}
    medians |= {"alpha": 9.519, "rho": 0.234, "R": 0.09, "N_reference": 3741}
    page = KeptPage(sandlance.msy(pd.DataFrame([medians]), tmp_path / "msy").path)
    SECTIONS["base case"](page)
    SECTIONS["results"](page)
    assert "bookkeeping" in page.words
    assert "| MSY | 7,590 | 19,700 | 8,850 |" in page.words


def test_a_base_case_with_no_source_of_its_own_gets_the_common_sections(tmp_path):
    save_trials(tmp_path, base="converged", a="converged")
    add(tmp_path / "base", {"model": "toy"})
    page = KeptPage(tmp_path)
    SECTIONS["base case"](page)
    assert "no report of its own" in page.words
    assert "{#tbl-priors}" in page.words and "{#tbl-parameters}" in page.words


def test_reference_points_need_no_scenario(tmp_path):
    add(save_run(tmp_path), reference_points={"quantity": ["MSY"], "median": [7483.2]})
    assert "| MSY | 7,480 |" in written(tmp_path)
