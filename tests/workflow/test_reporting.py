"""Whole reports, from real runs, opened as a reader would open them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import docx
import pandas as pd
import pytest

import sandlance
from report_tools import AWKWARD_NAMES, read, save_run
from sandlance import InputError, bundled
from sandlance.reports.quarto import find_quarto
from sandlance.results.store import amending
from sandlance.workflow.saving import finish

QUARTO = find_quarto()
TRIAL = "<i>$x$ | *イ* {{< meta lang >}}"
TEMPLATE = """---
title: Mine
---

# Results

Depletion is `{python} report.estimate("depletion")`, as `{python} "*@fig-own*"` and @tbl-own show.

```{python}
#| label: tbl-own
#| tbl-cap: My table
run.summary[["parameter", "median"]]
```

```{python}
report.section("fits")
```
"""


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """A report on trials of the trend model, with awkward names for the series and the trial."""
    indices = pd.DataFrame(
        {"year": 2000 + t, "series": name, "value": 1 + 0.1 * ((t * (i + 1) + i) % 5)}
        for i, name in enumerate(AWKWARD_NAMES[:4])
        for t in range(6)
    )
    config = {
        "model": "trend",
        "about": {"title": AWKWARD_NAMES[0], "source": AWKWARD_NAMES[4], "simulated": True},
        "compare": {AWKWARD_NAMES[2]: [0.5, 0.9]},
        "sampler": {"warmup": 50, "draws": 50, "max_minutes": 0},
        "trials": {TRIAL: {"options": {"drop": [AWKWARD_NAMES[1]]}}},
    }
    folder = tmp_path_factory.mktemp("a $HOME b") / "trials"
    with pytest.warns(sandlance.ConvergenceWarning):
        sandlance.trials(config, folder, data={"indices": indices}, engine="embedded", quiet=True)
    return sandlance.report(folder, renderer="embedded", quiet=True)


def test_a_report_stands_alone_in_a_browser(browser, trials):
    words = read(browser, trials)
    for name in [TRIAL, *AWKWARD_NAMES[:5]]:
        assert name in words
        words = words.replace(name, "")
    assert not re.search(r"[$`|\\*{}<>#@]|:::|\bnan\b|\bNone\b", words)
    order = ["Not converged.", "Simulated data.", "Findings", "Data", "The model", "Priors"]
    order += ["Fits and", "posteriors", "Trajectories", "trials", "Convergence", "Repeating"]
    assert re.search(".*".join(order), words)
    assert "report.html" in sandlance.load(trials.parent).info["files"]


def test_a_hypothesis_has_the_same_probabilities_in_the_findings_and_in_its_table(browser, trials):
    words = read(browser, trials)
    said = re.search(
        r"is ([^.]+) that depletion lies below it, (.+?) inside and (.+?) above", words
    )
    assert " it " + " ".join(said.groups()) in words


@pytest.mark.skipif(not QUARTO, reason="Quarto is not installed")
def test_quarto_gives_the_same_content(browser, trials, tmp_path):
    copy = shutil.copytree(trials.parent, tmp_path / "copy")
    done = subprocess.run(
        [sys.executable, "-m", "sandlance", "report", copy],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Rendering with Quarto" in done.stderr
    assert "NOT CONVERGED" in done.stderr
    assert read(browser, copy / "report.html") == read(browser, trials)


def test_an_own_template_goes_to_word_with_its_banner(tmp_path, capsys):
    (tmp_path / "mine.qmd").write_text(TEMPLATE, encoding="utf-8")
    run = save_run(tmp_path / "run", simulated=True)
    written = sandlance.report(run, template=tmp_path / "mine.qmd", to="docx", renderer="embedded")
    assert written == run / "report.docx"
    assert "Rendering with nbclient and Pandoc" in capsys.readouterr().err
    document = docx.Document(written)
    styled = {paragraph.style.name: paragraph.text for paragraph in document.paragraphs[::-1]}
    assert styled["Title"] == "Mine"
    assert styled["Banner"].startswith("Simulated data.")
    assert styled["First Paragraph"].startswith("Depletion is 0.500 (90% interval 0.48")
    assert styled["First Paragraph"].endswith("as *@fig-own* and Table\xa01 show.")
    assert styled["Image Caption"] == "Figure\xa01: " + " ".join(AWKWARD_NAMES)
    cells = [cell.text for cell in document.tables[0].column_cells(0)]
    assert cells[2:] == [f"sigma_index[{name}]" for name in AWKWARD_NAMES]


def test_a_failing_template_names_its_cause_and_changes_nothing(trials, tmp_path):
    source = (bundled.REPORTS / "trials.qmd").read_text(encoding="utf-8")
    (tmp_path / "mine.qmd").write_text(source.replace("report.section(", "repot("))
    before = {path: path.is_file() and path.read_bytes() for path in trials.parent.iterdir()}
    with pytest.raises(InputError, match=r"(?s)mine\.qmd: .*NameError: name 'repot'.*repot\("):
        sandlance.report(trials.parent, template=tmp_path / "mine.qmd", quiet=True)
    assert before == {
        path: path.is_file() and path.read_bytes() for path in trials.parent.iterdir()
    }


def test_a_model_with_no_source_gets_the_common_sections(tmp_path):
    page = sandlance.report(save_run(tmp_path, model="toy"), quiet=True).read_text(encoding="utf-8")
    order = ["Findings", "Data", "no report of its own", "Priors", "<img", "Convergence"]
    assert re.search(".*".join(order), " ".join(page.partition("<main>")[2].split()))


@pytest.mark.parametrize(
    "body", ["See @fig-indices.", "```{python}\nreport.figure('indices')\n```"]
)
def test_figures_that_could_not_be_drawn_are_blamed_on_the_run(tmp_path, body):
    run = save_run(tmp_path / "run")
    finish(run, sandlance.load(run).info, lambda run: 1 / 0, 0)
    (tmp_path / "mine.qmd").write_text(body, encoding="utf-8")
    with pytest.raises(InputError, match=r"needs figures\. .*ZeroDivisionError.* Repeat the run"):
        sandlance.report(run, template=tmp_path / "mine.qmd", quiet=True)


def test_a_run_with_no_figures_and_no_record_of_why_is_named(tmp_path):
    released = Path(__file__).parents[1] / "release" / "runs-10a9159" / "multispecies"
    run = shutil.copytree(released, tmp_path / "run")
    with amending(run, {"figures": {}}):
        pass
    with pytest.raises(InputError, match=r"needs figures\. This run has none\. Repeat the run"):
        sandlance.report(run, quiet=True)


def test_a_lost_figure_file_is_blamed_on_the_run(tmp_path):
    (save_run(tmp_path, model="toy") / "figures" / "indices.png").unlink()
    with pytest.raises(InputError, match=r"^\S*indices\.png: this figure cannot be read.*run\.$"):
        sandlance.report(tmp_path, quiet=True)


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(InputError, match="not a run"):
        sandlance.report(tmp_path)
    run = save_run(tmp_path / "run")
    with pytest.raises(InputError, match='Did you mean "docx"'):
        sandlance.report(run, to="doc")
    with pytest.raises(InputError, match=r'--renderer: found "Quatro"\. Did you mean "quarto"'):
        sandlance.report(run, renderer="Quatro")
    with pytest.raises(InputError, match=r"gone\.qmd: No such file"):
        sandlance.report(run, template=tmp_path / "gone.qmd")
