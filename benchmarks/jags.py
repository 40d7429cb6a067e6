"""Running JAGS, and comparing its draws with ours. The BUGS programs are in bugs/."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tools import workspace
from sandlance.results.diagnostics import diagnose
from sandlance.startup import available_cores

MODELS = Path(__file__).parent / "bugs"


def r_dump(values: dict) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value)
        text = f"c({', '.join(map(repr, array.ravel(order='F').tolist()))})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim = c{array.shape})"
        lines.append(f'"{name}" <- {text if array.ndim else array.item()!r}'.replace("'", ""))
    return "\n".join(lines) + "\n"


def run_chain(
    model: str, data: dict, start: dict, monitor: list[str], *, warmup: int, draws: int, seed: int
) -> tuple[dict[str, np.ndarray], float]:
    """One chain's draws by name, thinned to at most 20,000, and its CPU seconds."""
    thin = max(1, draws // 20_000)
    script = [
        "load glm" if model == "trend" else "",
        'model in "model.bug"',
        'data in "data.R"',
        "compile, nchains(1)",
        'parameters in "start.R"',
        "initialize",
        f"update {warmup}",
        *(f"monitor {name}, thin({thin})" for name in monitor),
        f"update {draws}",
        "coda *",
        "exit",
    ]
    with workspace() as folder:
        rng = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}\n'
        (folder / "model.bug").write_text((MODELS / f"{model}.bug").read_text())
        (folder / "data.R").write_text(r_dump(data))
        (folder / "start.R").write_text(r_dump(start) + rng)
        (folder / "script").write_text("\n".join(script) + "\n")
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(["jags", "script"], cwd=folder, stdout=log, stderr=log)
            usage = os.wait4(process.pid, 0)[2]
        if not (folder / "CODAindex.txt").exists():
            raise RuntimeError((folder / "log").read_text())
        values = pd.read_csv(folder / "CODAchain1.txt", sep=r"\s+", header=None)[1].to_numpy()
        index = pd.read_csv(folder / "CODAindex.txt", sep=r"\s+", header=None)
    chain = {name: values[first - 1 : last] for name, first, last in index.itertuples(index=False)}
    return chain, usage.ru_utime + usage.ru_stime


def run_chains(*model, seeds: tuple[int, ...], **sizes: int) -> tuple[dict, float]:
    """The draws of a chain for each seed, and the CPU seconds of them all."""
    if not shutil.which("jags"):
        sys.exit("JAGS is not installed. On Debian or Ubuntu: apt-get install jags")
    with ThreadPoolExecutor(available_cores()) as pool:
        found = pool.map(lambda seed: run_chain(*model, seed=seed, **sizes), seeds)
        chains, seconds = zip(*found, strict=True)
    return {key: np.stack([each[key] for each in chains]) for key in chains[0]}, sum(seconds)


def summarise(fits: list[tuple[dict, float]]) -> tuple[dict, pd.DataFrame]:
    """The measure, and each parameter's pooled mean with its squared standard error."""
    ess = pd.DataFrame([diagnose(draws.items())["ess_bulk"] for draws, _ in fits])
    seconds = np.array([seconds for _, seconds in fits])
    # Logs tame the long right tails, on which a mean's standard error is unreliable.
    pooled = {key: np.concatenate([draws[key].ravel() for draws, _ in fits]) for key in ess}
    pooled = {key: np.log(x) if x.min() > 0 else x for key, x in pooled.items()}
    moments = {key: (x.mean(), x.var() / ess[key].sum()) for key, x in pooled.items()}
    row = {"CPU s": np.median(seconds), "lowest ESS": ess.min(axis=1).median()}
    row["ESS per CPU s"] = np.median(ess.min(axis=1) / seconds)
    return row, pd.DataFrame(moments, index=["mean", "variance"]).T


def gaps(one, other):
    return ((one["mean"] - other["mean"]) / np.sqrt(one["variance"] + other["variance"])).abs()
