"""Speed of the multispecies model on the jarpn example, and how well it recovers preferences.

Each replicate simulates diets from the paper's preferences, and fits them.
"""

import argparse
import subprocess
import sys
import tempfile
import time

import numpy as np

from sandlance import bundled
from sandlance.engines import choose_engine
from sandlance.engines.base import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

CONFIG = bundled.EXAMPLES / "jarpn" / "config.toml"


def command_seconds(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sandlance", name, str(CONFIG), "-o", f"{folder}/run"]
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began


def recovery(replicates: int) -> None:
    covered, errors, converged = [], [], 0
    for seed in range(1, replicates + 1):
        diets = run_forward(check_draft(read_draft(CONFIG, seed=seed))).observations["diets"]
        draft = read_draft(
            CONFIG, data={"diets": diets}, overrides={"options.projection_years": 0}, seed=seed
        )
        del draft.content["scenarios"]
        inputs = check_draft(draft)
        engine, _ = choose_engine("embedded")
        found, _ = estimate(
            inputs, inputs.problem(), engine, cores=available_cores(), watch=lambda _: None
        )
        table = found.derived.tables["preferences"]
        covered += list(table["given"].between(table["q5"], table["q95"]))
        errors += list(np.abs(np.log(table["median"] / table["given"])))
        converged += not found.convergence.shortfalls
        print(
            f"Seed {seed}: {found.cpu_seconds:.0f} CPU s of sampling, rounds: {len(found.rounds)}"
        )
    print(f"{converged} of {replicates} fits converged.")
    print(f"90% intervals held the true preference {np.mean(covered):.0%} of {len(covered)} times.")
    print(f"The median error of an estimate was {np.expm1(np.median(errors)):.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=20)
    replicates = parser.parse_args().replicates
    inputs, began = check_draft(read_draft(CONFIG)), time.perf_counter()
    run_forward(inputs)
    model = time.perf_counter() - began
    print(f"Forward run of six scenarios: {model:.2f} s")
    for name in ("simulate", "fit"):
        seconds = command_seconds(name)
        print(f"`sandlance {name}`, whole: {seconds:.1f} s ({seconds / model:.0f} times that)")
    if replicates:
        recovery(replicates)


if __name__ == "__main__":
    main()
