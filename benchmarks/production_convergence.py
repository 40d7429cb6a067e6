"""Fit the production model to hard designs and real stocks, with the whole command.

python benchmarks/production_convergence.py [--seeds 1 2 3] [--only NAME] [--minutes 1]

A simulated stock is drawn anew for each seed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import tomli_w
from production_stocks import designs, histories, real

import sandlance


def fitted(config, folder, seed, asked):
    """The run, and the seconds from the start of the command to its exit."""
    data = dict(config["data"])
    for name, table in data.items():
        if isinstance(table, pd.DataFrame):
            table.to_csv(folder / f"{name}.csv", index=False)
            data[name] = f"{name}.csv"
    sampler = {"seed": seed, "max_minutes": asked.minutes}
    (folder / "config.toml").write_text(tomli_w.dumps(config | {"data": data, "sampler": sampler}))
    command = [
        sys.executable,
        "-m",
        "sandlance",
        "fit",
        folder / "config.toml",
        "-o",
        folder / "run",
    ]
    began = time.monotonic()
    done = subprocess.run([*command, "--engine", asked.engine], capture_output=True, text=True)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return sandlance.load(folder / "run"), time.monotonic() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--only", nargs="+", help="The cases, by name.")
    parser.add_argument("--minutes", type=float, default=1, help="The time limit of each fit.")
    parser.add_argument("--engine", default="embedded")
    asked = parser.parse_args()
    print(f"{'':40}seed converged rounds  seconds sampling  its CPU s    ESS divergent")
    for seed in asked.seeds:
        for name, config in (real() | designs(seed) | histories(seed)).items():
            if name not in (asked.only or [name]):
                continue
            with tempfile.TemporaryDirectory() as scratch:
                run, seconds = fitted(config, Path(scratch), seed, asked)
            info = run.info
            print(
                f"{name:40}{seed:4} {run.converged!s:>9} {len(info['rounds']):6} {seconds:8.1f} "
                f"{info['sampling_seconds']:8.1f} {info['sampling_cpu_seconds']:10.1f} "
                f"{info['min_ess_bulk']:6.0f} {info['divergences']:9}",
                flush=True,
            )


if __name__ == "__main__":
    main()
