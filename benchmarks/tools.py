"""What the studies share: timing a command, fitting in memory, and going through many stocks."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from sandlance import bundled
from sandlance.engines import choose_engine
from sandlance.startup import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.fit.sampling import Estimate
from sandlance.workflow.inputs import Inputs, check_draft, read_draft
from sandlance.workflow.progress import unwatched

ROOT = Path(__file__).resolve().parents[1]
#: The real stocks, which are not part of the project.
SHARED = ROOT.parent / "shared" / "data"


def example(name: str) -> Path:
    return bundled.EXAMPLES / name / "config.toml"


def present(path: Path) -> bool:
    if not path.exists():
        print(f"Skipped, for {path} is absent.")
    return path.exists()


@contextmanager
def workspace(output: Path | None = None) -> Iterator[Path]:
    """That folder, or else a temporary one."""
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(output or scratch).resolve()).mkdir(parents=True, exist_ok=True)
        yield folder


def written(config: dict, path: Path) -> Path:
    """The config as a file, with its data frames beside it."""
    data = dict(config.get("data", {}))
    for name, table in data.items():
        if isinstance(table, pd.DataFrame):
            data[name] = f"{name}.csv"
            table.to_csv(path.parent / data[name], index=False)
    path.write_text(tomli_w.dumps(config | ({"data": data} if data else {})), encoding="utf-8")
    return path


class Cost(NamedTuple):
    status: int
    seconds: float
    cpu: float  #: Of all its processes.
    megabytes: float  #: Of the largest one.

    def __str__(self) -> str:
        text = f"{self.seconds:.2f} s, {self.cpu:.1f} CPU s, {self.megabytes:.0f} MB"
        return text + ", NOT CONVERGED" * (self.status == 3)


def clocked(*line: object, **how) -> Cost:
    """Any command, from start to exit. If it fails, so does the study."""
    stopwatch = [sys.executable, "-I", ROOT / "benchmarks" / "stopwatch.py"]
    done = subprocess.run([*stopwatch, *map(str, line)], capture_output=True, text=True, **how)
    status, *spent = done.stdout.split() or ["none"]
    if status not in ("0", "3"):
        sys.exit(f"{' '.join(map(str, line))} ended with status {status}:\n{done.stderr}")
    return Cost(int(status), *map(float, spent))


def timed(*arguments: object, checkout: Path = ROOT) -> Cost:
    """A whole command of sandlance."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "python")}
    return clocked(sys.executable, "-m", "sandlance", *arguments, env=environment)


def in_turns(tasks: dict[str, Callable[[], dict]], repeats: int) -> pd.DataFrame:
    """The medians of what each task returns. They take turns, so a busy spell falls on them all."""
    rows = [{"task": name} | task() for _ in range(repeats) for name, task in tasks.items()]
    return pd.DataFrame(rows).groupby("task", sort=False).median().rename_axis(None)


def inputs_of(config: Path | dict, *, trusted: bool = False, **changes) -> Inputs:
    return check_draft(read_draft(config, **changes), trusted=trusted)


def fitted(inputs: Inputs, engine: str = "auto", cores: int = 1) -> Estimate:
    chosen = choose_engine(engine)[0]
    return estimate(inputs, inputs.problem(), chosen, cores=cores, watch=unwatched)[0]


def beside_truth(found: Estimate, draws: dict[str, np.ndarray], truth) -> list[dict]:
    """A row for each quantity. `rank` is the share of its draws below the truth."""
    about = {"converged": not found.convergence.shortfalls, "rounds": len(found.rounds)}
    about |= {"r_hat": found.convergence.r_hat, "divergences": found.convergence.divergences}
    return [
        about
        | {"cpu_seconds": found.cpu_seconds, "quantity": name, "truth": float(truth[name])}
        | dict(zip(("q5", "median", "q95"), np.quantile(x, [0.05, 0.5, 0.95]), strict=True))
        | {"rank": np.mean(x < truth[name])}
        for name, x in draws.items()
    ]


def each_stock(
    study: Callable[[int], list[dict]], name: str, stocks: int, output: Path | None, seconds: float
) -> pd.DataFrame:
    """The rows that `study` gives for the seeds from 1 to `stocks`, with a process for each core.

    Each stock is kept in `output`, so a study goes on where it stopped, until the code changes.
    """
    code = hashlib.sha256()
    for pattern in ("benchmarks/*.py", "python/**/*.py", "stan/**/*.stan", "data/*/*.*"):
        for path in sorted(ROOT.glob(pattern)):
            code.update(path.read_bytes())
    with workspace(output) as folder, workspace(folder / f"{name}-{code.hexdigest()[:8]}") as kept:
        one = partial(_one_stock, study, kept, time.time() + seconds)
        with ProcessPoolExecutor(available_cores(), get_context("spawn")) as pool:
            found = [rows for rows in pool.map(one, range(1, stocks + 1)) if rows]
    print(f"{len(found)} of {stocks} stocks were fitted.")
    if not found:
        sys.exit(1)
    return pd.DataFrame([row for rows in found for row in rows])


def _one_stock(study, folder: Path, deadline: float, seed: int) -> list[dict]:
    path = folder / f"{seed}.json"
    if not path.exists() and time.time() < deadline:
        path.with_suffix(".part").write_text(json.dumps([{"seed": seed} | x for x in study(seed)]))
        path.with_suffix(".part").replace(path)
        print(f"Stock {seed} is done.", file=sys.stderr)
    return json.loads(path.read_text()) if path.exists() else []


def print_coverage(rows: pd.DataFrame, *, only_converged: bool = True) -> None:
    """From the rows of `beside_truth`: how the fits went, and what their intervals held."""
    fits = rows.groupby("seed").first()
    print(
        f"{fits['converged'].sum()} converged, {(fits['rounds'] == 1).sum()} took one round, "
        f"{(fits['r_hat'] > 1.1).sum()} had an R-hat above 1.1, and "
        f"{(fits['divergences'] > 0).sum()} had divergences. Sampling took a median of "
        f"{fits['cpu_seconds'].median():.0f} CPU s, and at most {fits['cpu_seconds'].max():.0f}."
    )
    rows = rows[rows["converged"] | (not only_converged)]
    distance = (rows["rank"] - 0.5).abs()
    held = pd.DataFrame({f"in {level:.0%}": distance < level / 2 for level in (0.5, 0.9, 0.95)})
    table = held.groupby(rows["quantity"], sort=False).mean()
    table.loc["all"] = held.mean()
    table["median / truth"] = (rows["median"] / rows["truth"]).groupby(rows["quantity"]).median()
    print(table.to_string(float_format="{:.2f}".format, na_rep=""))
