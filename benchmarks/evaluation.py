"""Measure `sandlance evaluate`: python benchmarks/evaluation.py STUDY [RUN] -o DIR

iwc        The five trials against Johnson and Punt's Table 5, and their time.
speed RUN  Ten simple rules for 50 years on 4,000 draws of a fit.
dask RUN   20 replicates with refits, on one process and on a cluster of two workers.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import tomli_w

import sandlance
from sandlance import bundled

#: The median final depletion and total catch, the 5% point of the lowest depletion, and the AAV.
PUBLISHED = {
    "F2-D1": (0.723, 0.872, 0.597, 0.042),
    "F2-S1": (0.713, 0.441, 0.568, 0.039),
    "F2-R1": (0.616, 0.095, 0.300, 0.082),
    "F2-D4": (0.913, 1.144, 0.796, 0.035),
    "F1-D1": (0.773, 0.917, 0.644, 0.040),
}
DEPLETION_BAR, CATCH_BAR = 0.015, 0.02


def timed(source, output, evaluation=None, *flags):
    """Run the whole command in a process of its own, and print what it took."""
    line = [sys.executable, "-m", "sandlance", "evaluate", source, "-o", output, "--quiet", *flags]
    if evaluation:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.with_suffix(".toml").write_text(tomli_w.dumps({"evaluation": evaluation}))
        line += ["--config", output.with_suffix(".toml")]
    began = time.monotonic()
    with subprocess.Popen(line) as process:
        _, status, used = os.wait4(process.pid, 0)
    print(
        f"{output.name}: {time.monotonic() - began:.1f} s, {used.ru_utime + used.ru_stime:.1f} CPU "
        f"s, {used.ru_maxrss / 1024:.0f} MB, exit status {os.waitstatus_to_exitcode(status)}"
    )
    return sandlance.load(output)


def newest_series(fit):
    fits = sandlance.load(fit).table("fits").query("table in ('indices', 'surveys')")
    return fits.loc[fits["year"].idxmax(), "series"]


def iwc(_, folder):
    run = timed(bundled.EXAMPLES / "iwc-trials" / "config.toml", folder / "iwc")
    table, met = run.table("performance").set_index(["world", "statistic"]), True
    print("Trial, then final depletion, total catch, lowest 5% and AAV, each with the published")
    for world, published in PUBLISHED.items():
        rows = table.loc[world]
        ours = [*rows["value"][["final_depletion", "total_catch"]]]
        ours += [rows["q5"]["lowest_depletion"], rows["value"]["aav"]]
        print(world, *(f"{x:.3f} ({y:.3f})" for x, y in zip(ours, published, strict=True)))
        met &= abs(ours[0] - published[0]) <= DEPLETION_BAR
        met &= abs(ours[1] - published[1]) <= CATCH_BAR
    return met


def speed(fit, folder):
    rules = {
        "no_fishing": {"rule": "constant_catch", "catch": 0},
        "constant_catch": {},
        "constant_rate": {},
        "ices_msy": {},
        "hockey_stick": {"cutoff": 0.2, "trigger": 0.6},
        "bounded": {"rule": "ices_msy", "max_increase": 0.2, "max_decrease": 0.2},
        "escapement": {"target": 0.4},
        "fractile": {},
    }
    series = {"series": newest_series(fit)}
    rules |= {"type_2": series, "one_over_two": series}
    run = timed(fit, folder / fit.name, {"years": 50, "replicates": 4000, "rules": rules})
    table = run.table("performance")
    print(f"{table['rule'].nunique()} rules in each of {table['world'].nunique()} worlds")
    return True


def dask(fit, folder):
    from distributed import LocalCluster

    refit = {"sampler": {"chains": 2, "draws": 800}}
    rules = {"imitated": {"rule": "fractile"}, "refitted": {"rule": "fractile", "refit": refit}}
    settings = {"years": 10, "interval": 5, "replicates": 20, "rules": rules}
    settings["surveys"] = {newest_series(fit): {"every": 1}}
    for name in ("one-process", "cluster"):  # or an earlier study's refits would be used again
        shutil.rmtree(folder / name / "refits", ignore_errors=True)
    here = timed(fit, folder / "one-process", settings, "--jobs", "1")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        there = timed(fit, folder / "cluster", settings, "--scheduler", cluster.scheduler_address)
    same = here.table("performance").equals(there.table("performance"))
    print("Refits:", *(run.info["evaluation"]["refits"] for run in (here, there)))
    print(here.table("performance").pivot(index="statistic", columns="rule", values="value"))
    print("The tables are the same." if same else "The tables DIFFER.")
    return same


if __name__ == "__main__":
    studies = {study.__name__: study for study in (iwc, speed, dask)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=studies)
    parser.add_argument("run", type=Path, nargs="?")
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/evaluation-studies"))
    given = parser.parse_args()
    if (given.run is None) != (given.study == "iwc"):
        parser.error("speed and dask need a RUN, and iwc takes none")
    sys.exit(not studies[given.study](given.run, given.output))
