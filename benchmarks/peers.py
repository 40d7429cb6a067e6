"""Whole commands beside like jobs in SPiCT and JABBA. Their scripts are in peers/."""

import re
import shutil
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd

import sandlance
from benchmarks.tools import SHARED, clocked, in_turns, present, workspace
from sandlance.startup import available_cores

ALBACORE = SHARED / "albacore"
SCRIPTS = Path(__file__).resolve().with_suffix("")
OURS, PEERS = "sandlance", ("spict", "JABBA")
ESTIMATES = ["K", "r", "MSY", "B_over_B_MSY"]
DIFFERENCES = {
    "fit": """\
Each fits Schaefer's model from an unfished start, with the same lognormal priors on K and r (ours
are truncated), and writes its summary and its usual figures. The jobs differ:
- sandlance samples four chains until R-hat and ESS pass, on every core, and saves the draws.
- SPiCT finds a mode, and draws no posterior. It steps 16 times a year, estimates F and the error of
  the catch, and has its own priors on the errors. It draws one page of panels.
- JABBA runs its default two chains of 30,000 on one core, whether or not they converge. Its priors
  on q and on the index's error are its own.""",
    "assess": """\
Each adds five retrospective peels, a hindcast, residual checks, and catch options. The jobs differ:
- sandlance also fits its standard trials, checks coverage and prior sensitivity, and renders an
  advice sheet and a report. Neither peer does any of that.
- SPiCT fits its peels twice, for the retrospective and for the hindcast, on every core. Its options
  are the eight of manage().
- JABBA's peels have its default shorter chains of 8,000. It projects five rates for two years.""",
}


def why_not(peer: str) -> str:
    """Nothing, if the peer can be run."""
    if not shutil.which("Rscript"):
        return "there is no Rscript on the PATH"
    tried = subprocess.run(["Rscript", "-e", f"library({peer})"], capture_output=True, text=True)
    said = " ".join(tried.stderr.replace("Execution halted", "").split())
    return f"R cannot load it ({said})" if tried.returncode else ""


def command(tool: str, job: str) -> list[str]:
    config = ALBACORE / "config.toml"
    if tool == OURS:
        return [sys.executable, "-m", OURS, job, str(config), "-o", "run", "--engine", "embedded"]
    priors = tomllib.loads(config.read_text(encoding="utf-8"))["priors"]
    numbers = [
        number
        for name in ("K", "r", "sigma_process")
        for number in re.findall(r"-?[\d.]+", priors[name])[:2]
    ]
    script = SCRIPTS / f"{tool}.R"
    return ["Rscript", str(script), job, str(ALBACORE), str(available_cores()), *numbers]


def measure(tool: str, job: str) -> dict[str, float]:
    """One job in an empty folder, from start to exit."""
    with workspace() as folder:
        cost = clocked(*command(tool, job), cwd=folder)
        if cost.status:
            sys.exit(f"{tool} {job} did not converge.")
        if tool == OURS:
            found = sandlance.load(folder / "run").summary.set_index("parameter")["median"]
        else:
            found = pd.read_csv(folder / "estimates.csv").iloc[0]
        return {"clock": cost.seconds, "cpu": cost.cpu} | found[ESTIMATES].to_dict()


def against_peers(jobs: list[Literal[tuple(DIFFERENCES)]] | None = None, *, repeats: int = 3):
    """The time of `fit` and `assess` on albacore, beside SPiCT and JABBA.

    A peer is run if the Rscript on the PATH can load it, and is otherwise skipped with the reason.
    """
    if not present(ALBACORE):
        return
    reasons = {peer: why_not(peer) for peer in PEERS}
    for peer in filter(reasons.get, PEERS):
        print(f"{peer} is skipped: {reasons[peer]}.")
    tools = [OURS, *(peer for peer in PEERS if not reasons[peer])]
    if tools == [OURS]:
        return
    for job in jobs or DIFFERENCES:
        table = in_turns({tool: partial(measure, tool, job) for tool in tools}, repeats)
        for place, name in enumerate(("clock", "cpu"), 2):
            table.insert(place, f"{name} / ours", table[name] / table[name][OURS])
        print(f"\n{job}: seconds on {available_cores()} cores, median of {repeats}")
        print(table.to_string(float_format="{:.3g}".format), DIFFERENCES[job], sep="\n", flush=True)
