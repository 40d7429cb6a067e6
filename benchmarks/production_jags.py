"""Albacore in JAGS and in sandlance, on the same data and priors. It needs `jags` on the PATH.

python benchmarks/production_jags.py

The measure is the lowest bulk ESS over the parameters and states for each CPU second, with warm-up
and our search for starting values included.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from production_stocks import real

from sandlance.engines.embedded import Embedded
from sandlance.results.diagnostics import diagnose
from sandlance.results.summary import elements
from sandlance.workflow.fitting import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

CHAINS, BURN_IN, ITERATIONS, THIN = 4, 2000, 20000, 10
BUGS = """
model {
  K ~ dlnorm(5.042905, pow(0.515685, -2)) T(10, 1000)
  r ~ dlnorm(-1.38, pow(0.509978, -2)) T(0.01, 1.2)
  inverse_q ~ dgamma(0.001, 0.001)
  process ~ dgamma(3.785518, 0.010223)
  observation ~ dgamma(1.708603, 0.008613854)
  P[1] ~ dlnorm(0, process)
  for (t in 2:length(I)) {
    P[t] ~ dlnorm(log(max(P[t-1] * (1 + r * (1 - P[t-1])) - C[t-1] / K, 0.001)), process)
  }
  for (t in 1:length(I)) {
    I[t] ~ dlnorm(log(K * P[t] / inverse_q), observation)
  }
}
"""


def dump(path, **values):
    def text(value):
        return f"c({', '.join(map(str, value))})" if np.ndim(value) else value

    path.write_text("".join(f"{name} <- {text(value)}\n" for name, value in values.items()))


def jags(inputs, seed):
    """Draws by name, each (chain, draw), and the CPU seconds."""
    rng, index = np.random.default_rng(seed), inputs.tables["indices"].frame["value"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "model.bug").write_text(BUGS)
        dump(folder / "data.R", C=inputs.tables["catch"].frame["catch"], I=index)
        script = ['model in "model.bug"', 'data in "data.R"', f"compile, nchains({CHAINS})"]
        for chain in range(1, CHAINS + 1):
            K, r = rng.lognormal(np.log([260, 0.3]), 0.2)
            stream = {'".RNG.seed"': 10 * seed + chain, '".RNG.name"': '"base::Mersenne-Twister"'}
            dump(folder / f"{chain}.R", K=K, r=r, inverse_q=K / 62, P=index / 62, **stream)
            script.append(f'parameters in "{chain}.R", chain({chain})')
        script += ["initialize", f"update {BURN_IN}"]
        names = ("K", "r", "inverse_q", "process", "observation", "P")
        script += [f"monitor {name}, thin({THIN})" for name in names]
        (folder / "run").write_text(
            "\n".join([*script, f"update {ITERATIONS}", "coda *", "exit\n"])
        )
        before = sum(os.times()[2:4])
        subprocess.run(["jags", "run"], cwd=folder, check=True, capture_output=True)
        seconds = sum(os.times()[2:4]) - before
        rows = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", header=None).to_numpy()
        values = np.stack([np.loadtxt(path)[:, 1] for path in folder.glob("CODAchain*.txt")])
    return {name: values[:, first - 1 : last] for name, first, last in rows}, seconds


def ours(inputs):
    began = time.process_time()
    problem = inputs.problem()
    problem.data  # noqa: B018 (this fits the guide)
    setup = time.process_time() - began
    found, _ = estimate(inputs, problem, Embedded(), cores=2, watch=unwatched)
    names = ["K", "r", "q", "sigma_process", "sigma_index", "depletion_by_year"]
    draws = found.posterior["posterior"].to_dataset()[names]
    return dict(elements(draws)), setup + found.cpu_seconds


def main():
    ratios = []
    for seed in (1, 2, 3):
        inputs, speeds = check_draft(read_draft(real()["albacore"], seed=seed)), []
        for name, (draws, seconds) in {
            "sandlance": ours(inputs),
            "JAGS": jags(inputs, seed),
        }.items():
            ess = diagnose(draws.items())["ess_bulk"].min()
            speeds.append(ess / seconds)
            print(
                f"seed {seed}, {name}: ESS {ess:.0f} in {seconds:.1f} CPU s; "
                f"medians K {np.median(draws['K']):.1f}, r {np.median(draws['r']):.3f}"
            )
        ratios.append(speeds[0] / speeds[1])
    print(f"Times JAGS: {np.median(ratios):.0f} (the seeds gave {np.round(ratios)})")


if __name__ == "__main__":
    main()
