"""Fit three real stocks with the catch-at-age model's defaults, beside their official assessments.

Each is timed as the whole command `sandlance fit`. The data are not part of the project.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import sandlance

STOCKS = ("sandeel-1r-at-age", "sandeel-south-at-age", "herring-lowestoft")


def measure(folder, output, seed):
    config = folder / "config.toml"
    if not config.exists():
        config = output.with_suffix(".toml")
        content = {"model": "catch-at-age", "data": {"lowestoft": str(folder.resolve())}}
        config.write_text(tomli_w.dumps(content | {"options": {"fbar_ages": [2, 6]}}))
    command = ["-m", "sandlance", "fit", config, "-o", output, "--quiet", "--seed", str(seed)]
    began = time.monotonic()
    child = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    row = {"exit": os.waitstatus_to_exitcode(status), "seconds": time.monotonic() - began}
    run, theirs = sandlance.load(output), pd.read_csv(folder / "reference.csv", index_col="year")
    row |= {"MB": usage.ru_maxrss / 1024, "rounds": len(run.info["rounds"])}
    row |= {name: run.info[name] for name in ("max_r_hat", "min_ess_bulk", "divergences")}
    ours = run.trajectories.pivot(index="year", columns="quantity", values="median")
    for name in ("ssb", "recruitment"):
        row[f"{name} r"] = np.log(ours[name]).corr(np.log(theirs[name]))
    return row | {"ssb ratio": (ours["ssb"] / theirs["ssb"]).median()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=STOCKS)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/catch-at-age-stocks"))
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    rows = {k: measure(given.data / k, given.output / k, given.seed) for k in given.stocks}
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
