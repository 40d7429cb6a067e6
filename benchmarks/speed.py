"""The time and memory of whole commands."""

import re
import shutil
import subprocess
import sys
from html import unescape
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import sandlance
from benchmarks.advice import evaluated, newest_series
from benchmarks.tools import ROOT, SHARED, example, in_turns, present, timed, workspace, written
from sandlance.reports.quarto import find_quarto, quarto_problem
from sandlance.workflow.saved_fit import open_scenarios

#: The commit whose times `commands baseline` divides by.
BASELINE = "10a9159"
EMBEDDED = ("--engine", "embedded")


def simulated_indices(series: int, years: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    log_abundance = rng.normal(0.01, 0.05, years).cumsum()
    errors = rng.normal(0, rng.uniform(0.1, 0.4, (series, 1)), (series, years))
    return pd.DataFrame(
        {
            "year": np.tile(np.arange(1001, 1001 + years), series),
            "series": np.repeat([f"series{i + 1:02}" for i in range(series)], years),
            "value": np.exp(log_abundance + errors).ravel(),
        }
    )


def shown(label: str, *arguments: object) -> None:
    print(f"{label}: {timed(*arguments, '--quiet')}")


def start_up(_: Path, repeats: int) -> None:
    print(f"--help: {min(timed('--help').seconds for _ in range(repeats + 2)):.2f} s")


def sanriku(folder: Path, _: int) -> None:
    shown("fit on sanriku", "fit", example("sanriku"), "-o", folder / "fit", *EMBEDDED)
    draws = sandlance.load(folder / "fit").posterior["posterior"].to_dataset()
    table = draws[["S_A", "theta", "r", "K_A", "w0", "w1", "alpha", "rho"]].to_dataframe()
    table = table.sample(4000, replace=True, random_state=1)
    table.assign(R=0.09, N_reference=4000).to_csv(folder / "draws.csv", index=False)
    shown("msy on 4,000 draws", "msy", folder / "draws.csv", "-o", folder / "msy")


def trend(folder: Path, _: int) -> None:
    trials = ["trials", example("minke-cpue"), "-o", folder / "trials", *EMBEDDED]
    shown("trials on minke-cpue", *trials)
    shown("    again", *trials)
    shown("    with one edited", *trials, "--set", "trials.NP.options.power=0.7")
    content = {"model": "trend", "data": {"indices": simulated_indices(30, 100)}}
    config = written(content, folder / "config.toml")
    shown("fit on 30 series of 100 years", "fit", config, "-o", folder / "fit", *EMBEDDED)


def jarpn(folder: Path, _: int) -> None:
    shown("simulate on jarpn", "simulate", example("jarpn"), "-o", folder / "forward")
    shown("fit on jarpn", "fit", example("jarpn"), "-o", folder / "fit", *EMBEDDED)


def iceland_minke(folder: Path, _: int) -> None:
    fit = ["fit", example("iceland-minke"), "-o", folder / "fit", *EMBEDDED]
    shown("fit on iceland-minke", *fit)
    shown("    by reweighting", *fit, "--set", "options.method=reweighting")


def predator_prey(folder: Path, _: int) -> None:
    options = {"sigma_R": [0, 0.1, 0.2, 0.3, 0.4, 0.5], "F": np.linspace(0, 0.59, 60).tolist()}
    for years in (30_000, 120_000):
        content = {"model": "predator-prey", "options": options | {"years": years}}
        config = written(content, folder / "config.toml")
        shown(f"simulate predator-prey, {years:,} years", "simulate", config, "-o", folder / "run")


def guide(folder: Path, _: int) -> None:
    page = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8")
    for language, name in (("csv", "stock.csv"), ("toml", "config.toml")):
        block = re.search(rf"(?ms)^```{language}\n(.*?)^```", page)[1]
        (folder / name).write_text(block, encoding="utf-8")
    for label in ("assess on the guide's spreadsheet", "    again"):
        shown(label, "assess", folder / "config.toml", "-o", folder / "run", *EMBEDDED)


def baseline(folder: Path, repeats: int) -> None:
    """Both checkouts fit the old one's config, whose default is always to draw the figures."""
    archive, old = folder / "old.tar", folder / "old"
    try:
        git = ["git", "archive", "-o", archive, BASELINE]
        subprocess.run(git, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"The baseline is skipped, for git cannot give commit {BASELINE} here.")
        return
    old.mkdir()
    subprocess.run(["tar", "-xf", archive, "-C", old], check=True)

    def fit(stock: Path, checkout: Path, *flags: str):
        line = ["fit", stock / "config.toml", "-o", folder / "run", *EMBEDDED, "--quiet", *flags]

        def task() -> dict:
            shutil.rmtree(folder / "run", ignore_errors=True)
            if (cost := timed(*line, checkout=checkout)).status:
                sys.exit(f"{stock.name} did not converge in {checkout}.")
            return {"seconds": cost.seconds, "CPU s": cost.cpu}

        return task

    for stock in filter(present, [SHARED / "albacore", old / "data" / "sanriku"]):
        tasks = {BASELINE: fit(stock, old), "now": fit(stock, ROOT)}
        if stock.name == "albacore":
            tasks["now, --no-figures"] = fit(stock, ROOT, "--no-figures")
        in_turns(tasks, 1)  # to fill the caches
        table = in_turns(tasks, repeats)
        table = table.join((table / table.loc[BASELINE]).add_suffix(f" / {BASELINE}"))
        print(f"fit on {stock.name}, median of {repeats}", table.round(2).to_string(), sep="\n")


COMMANDS = {
    case.__name__.replace("_", "-"): case
    for case in (start_up, sanriku, trend, jarpn, iceland_minke, predator_prey, guide, baseline)
}


def commands(cases: list[Literal[tuple(COMMANDS)]] | None = None, *, repeats: int = 3):
    """The time of whole commands, and of `fit` beside an earlier commit.

    All use the embedded engine. `guide` is `assess` on the guide's spreadsheet, twice. `baseline`
    gives medians of fits that take turns with those of the earlier commit, after one to warm up.
    """
    for name in cases or COMMANDS:
        with workspace() as folder:
            COMMANDS[name](folder, repeats)


def check(run: Path) -> None:
    for label in ("check", "    again, with the peels kept"):
        shown(label, "check", run, "--engine", sandlance.load(run).info["engine"])


def project(run: Path) -> None:
    """Twelve policies. Under process error, the first projection also works out stochastic MSY."""
    rules = '{"40-10" = {cutoff=0.1, trigger=0.4}, steep = {cutoff=0.3, trigger=0.5}}'
    recent = open_scenarios(sandlance.load(run))[1]["base"].recent_catch
    flags = [f"--catch={share * recent}" for share in (0.5, 1.5, 3) if recent]
    flags += [f"--rate={rate}" for rate in (0.02, 0.05, 0.1, 0.2)]
    for label in ("project, 30 years", "    again"):
        shown(label, "project", run, "--years=30", *flags, "--set", f"projection.rules={rules}")


def advise(run: Path) -> None:
    shown("advise --no-sheet", "advise", run, "--no-sheet")
    shown("advise", "advise", run)
    table = sandlance.load(run).table("advice")
    rows = table.query("scenario == 'base' and (advised or option == 'risk')")
    copy = shutil.copytree(run, run.with_name("other seed"))
    other = sandlance.project(copy, years=1, catches=rows["catch"].tolist(), seed=2, quiet=True)
    risks = other.table("decision_table").query("scenario == 'base'")["p_below_limit_after"][3:]
    print(f"    stated risks {rows['p_below_limit'].round(4).tolist()}", end=", ")
    print(f"and under another seed {risks.round(4).tolist()}")


def evaluate(run: Path) -> None:
    """Ten rules for 50 years, in 4,000 replicates of each world."""
    series = {"series": newest_series(run)}
    rules = {
        "no_fishing": {"rule": "constant_catch", "catch": 0},
        "constant_catch": {},
        "constant_rate": {},
        "ices_msy": {},
        "hockey_stick": {"cutoff": 0.2, "trigger": 0.6},
        "bounded": {"rule": "ices_msy", "max_increase": 0.2, "max_decrease": 0.2},
        "escapement": {"target": 0.4},
        "fractile": {},
        "type_2": series,
        "one_over_two": series,
    }
    evaluated(run, run.with_name("evaluate"), {"years": 50, "replicates": 4000, "rules": rules})


def report(run: Path) -> None:
    words, problem = set(), quarto_problem(find_quarto())
    for renderer in ("embedded",) if problem else ("embedded", "quarto"):
        shown(f"report, {renderer}", "report", run, "--renderer", renderer)
        page = (run / "report.html").read_text(encoding="utf-8")
        # Each Pandoc has its own MathML, so keep only the TeX that it came from.
        body = re.sub(r"(?s)<math.*?<annotation[^>]*>", " ", page.partition("<body")[2])
        words.add("".join(unescape(re.sub(r"<[^>]*>", " ", body)).split()))
    agreement = "The words are the same." if len(words) == 1 else "The words DIFFER."
    print(
        f"    {len(page) / 1e6:.1f} MB.", f"Quarto is skipped: {problem}" if problem else agreement
    )


AFTER_FIT = {step.__name__: step for step in (check, project, advise, evaluate, report)}


def after_fit(runs: list[Path], *, only: list[Literal[tuple(AFTER_FIT)]] | None = None):
    """The time of each command that reads a saved fit, on a copy of it.

    A report is made by each renderer that is installed, and their words are compared.
    """
    for run in runs:
        print(run)
        with workspace() as folder:
            copy = shutil.copytree(run, folder / "run", ignore=shutil.ignore_patterns("refits"))
            for step in only or AFTER_FIT:
                AFTER_FIT[step](copy)
