"""Running JAGS from its command line."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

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
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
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
