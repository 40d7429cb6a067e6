"""Time and memory of the predator-prey model: 6 noise levels by 60 fishing rates.

Each length of run gets a process of its own, whose peak memory includes Python and its imports.
"""

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.parameters import derive
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

SIGMA_R, RATES = [0, 0.1, 0.2, 0.3, 0.4, 0.5], np.linspace(0, 0.59, 60)


def measure(years: int) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak megabytes for every table of a run, MSY search included."""
    config = {"model": "predator-prey", "options": {"sigma_R": SIGMA_R, "F": RATES, "years": years}}
    inputs = check_draft(read_draft(config))
    began, cpu = time.perf_counter(), time.process_time()
    run_forward(inputs)
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def plain_loop_seconds(years: int) -> float:
    """CPU seconds for the mean catch alone of one case, in a plain Python loop."""
    p, cpu = derive(Options()), time.process_time()
    B, N, total = 1.0, 1.0, 0.0
    for noise in np.random.default_rng(1).lognormal(-0.045, 0.3, years).tolist():
        eaten = B * N / (1 + p.mu * B)
        left = (B + p.alpha * B / (p.beta + B) * noise) * math.exp(-p.M) - p.lambda_ * eaten
        catch = min(0.2 * B, max(left - 0.001, 0))
        B, total = max(left - catch, 0.001), total + catch
        N = (N + p.lambda_star * eaten) * math.exp(-p.M_predator * (1 + p.omega * N))
    return time.process_time() - cpu


def main() -> None:
    found = {}
    for years in (30_000, 120_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            found[years] = seconds, cpu, megabytes = pool.submit(measure, years).result()
        print(
            f"{years:>7,} years: {seconds:.2f} s, {cpu:.2f} CPU s, {megabytes:.0f} MB at the peak"
        )
    print(f"Four times the years take {found[120_000][2] / found[30_000][2]:.2f} times the memory.")
    plain = plain_loop_seconds(30_000) * len(SIGMA_R) * len(RATES)
    print(
        f"A plain loop for the means alone would take {plain / found[30_000][1]:.1f} times the CPU."
    )


if __name__ == "__main__":
    main()
