"""Time whole commands, and set the real sandeel stocks beside their official assessments."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sandlance
from sandlance import bundled

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of one command."""
    line = [sys.executable, "-m", "sandlance", *map(str, arguments)]
    began = time.monotonic()
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL)
    usage = os.wait4(process.pid, 0)[2]
    return time.monotonic() - began, usage.ru_maxrss / 1024


def against_reference(run: sandlance.Run, reference: Path) -> str:
    """Log correlations, and the ratio of levels. The official total biomass is of ages 1 and up."""
    ours = np.log(
        run.trajectories.query("not quantity.str.startswith('F_')").pivot(
            index="year", columns="quantity", values="median"
        )
    )
    theirs = np.log(pd.read_csv(reference, index_col="year"))
    text = f"recruitment correlation {ours['juvenile_numbers'].corr(theirs['recruitment']):.2f}"
    if "total_biomass" in theirs:
        biomass, total = ours["adult_biomass"], theirs["total_biomass"]
        text += f", biomass correlation {biomass.corr(total):.2f}"
        text += f" and level {np.exp((biomass - total).mean()):.2f}"
    return text


def main() -> None:
    print(f"--help: {min(timed('--help')[0] for _ in range(5)):.2f} s")
    configs = {"sanriku": bundled.EXAMPLES / "sanriku" / "config.toml"}
    real = {name: SHARED / name / "config.toml" for name in ("sandeel-1r", "sandeel-north")}
    configs |= {name: path for name, path in real.items() if path.exists()}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, config in configs.items():
            seconds, megabytes = timed("fit", config, "-o", folder / name, "--quiet")
            run = sandlance.load(folder / name)
            print(
                f"{name}: {seconds:.0f} s, {seconds / run.info['sampling_seconds']:.1f} times its "
                f"sampling, {megabytes:.0f} MB, {len(run.info['rounds'])} round(s), "
                f"converged: {run.converged}",
                flush=True,
            )
            if (config.parent / "reference.csv").exists():
                print("   ", against_reference(run, config.parent / "reference.csv"))
        draws = sandlance.load(folder / "sanriku").posterior["posterior"].to_dataset()
        table = draws[["S_A", "theta", "r", "K_A", "w0", "w1", "alpha", "rho"]].to_dataframe()
        table = table.sample(4000, replace=True, random_state=1)
        table.assign(R=0.09, N_reference=4000).to_csv(folder / "draws.csv", index=False)
        seconds, _ = timed("msy", folder / "draws.csv", "-o", folder / "msy", "--quiet")
        working = sandlance.load(folder / "msy").info["total_seconds"]
        print(f"msy on 4,000 draws: {seconds:.1f} s, of which {working:.1f} s after imports")


if __name__ == "__main__":
    main()
