"""Time the trend model and its trials: `python benchmarks/trend.py`."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sandlance

EXAMPLE = Path(__file__).resolve().parents[1] / "data" / "minke-cpue" / "config.toml"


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


def command(label: str, name: str, config: Path, output: Path, *more: str) -> sandlance.Run:
    """Run a whole command, and print how long it took."""
    began, before = time.monotonic(), os.times()
    arguments = [name, config, "-o", output, "--engine", "embedded", "--quiet", *more]
    subprocess.run([sys.executable, "-m", "sandlance", *arguments], check=True, capture_output=True)
    wall, after = time.monotonic() - began, os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    print(f"{label}: {wall:.1f} s ({cpu:.1f} CPU s)")
    return sandlance.load(output)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command("trials on minke-cpue", "trials", EXAMPLE, folder / "trials")
        for label, more in ("again", []), ("one edited", ["--set", "trials.NP.options.power=0.7"]):
            run = command(f"  {label}", "trials", EXAMPLE, folder / "trials", *more)
            print("   ", {name: each["status"] for name, each in run.info["trials"].items()})
        simulated_indices(30, 100).to_csv(folder / "indices.csv", index=False)
        (folder / "config.toml").write_text('model = "trend"\ndata.indices = "indices.csv"\n')
        run = command(
            "fit of 30 series of 100 years", "fit", folder / "config.toml", folder / "fit"
        )
        print(f"  sampling {run.info['sampling_seconds']:.1f} s, converged: {run.converged}")


if __name__ == "__main__":
    main()
