"""How the delay-difference model's costs grow at ten times the years, series and draws.

Each case runs in a process of its own. The work outside the sampler is timed on a short fit whose
draws are repeated up to the number wanted, so that it need not wait for convergence.
"""

import multiprocessing
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import stanli

from sandlance import bundled
from sandlance.engines.embedded import Embedded
from sandlance.engines.source import source
from sandlance.workflow.inputs import Inputs, check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.sampling import sample_until_converged
from sandlance.workflow.saving import save_fit
from sandlance.workflow.simulation import run_forward

CASES = {
    "usual": (100, 3, 800),
    "10 x years": (1000, 3, 800),
    "10 x series": (100, 30, 800),
    "10 x draws": (100, 3, 8000),
}


def stock(years: int, series: int, draws: int) -> Inputs:
    """A lightly fished stock with the sanriku example's biology."""
    draft = read_draft(bundled.EXAMPLES / "sanriku" / "config.toml")
    span = range(2007 - years, 2007)
    catch = [(year, stage, 1.0) for year in span for stage in ("adult", "juvenile")]
    indices = [(year, f"s{i}", "adult", 1.0) for i in range(series) for year in span[-20:]]
    content = draft.content | {
        "options": {},
        "priors": {},
        "sampler": {"warmup": 10, "draws": draws, "max_minutes": 0},
        "parameters": draft.content["parameters"] | {"q": 0.1, "F_adult": 0.03, "F_juvenile": 0.03},
    }
    content["data"] |= {
        "catch": pd.DataFrame(catch, columns=["year", "stage", "catch"]),
        "indices": pd.DataFrame(indices, columns=["year", "series", "stage", "value"]),
    }
    content["data"] = run_forward(check_draft(replace(draft, content=content))).observations
    return check_draft(replace(draft, content=content))


class Repeating:
    """A sampler that takes a few draws, and repeats them."""

    def __init__(self, sampler):
        self.sampler = sampler

    def sample(self, request, progress):
        chains = self.sampler.sample(replace(request, warmup=0, draws=20, step_size=0.02))
        order = np.random.default_rng(1).integers(20, size=request.draws)
        variables, statistics = (
            {name: values[:, order] for name, values in group.items()}
            for group in (chains.variables, chains.statistics)
        )
        return replace(chains, variables=variables, statistics=statistics)


def measure(case: str) -> dict[str, float]:
    inputs = stock(*CASES[case])
    problem, engine = inputs.problem(), Embedded()
    model = stanli.Model(stan_code=source(problem.program), data=problem.data)
    point = model.unconstrain(dict(problem.start(np.random.default_rng(1))))
    batches = []
    for _ in range(20):
        began = time.process_time()
        for _ in range(50):
            model.log_prob_grad(point)
        batches.append((time.process_time() - began) / 50)

    sampler = Repeating(engine.build(problem.program, problem.data))
    began = time.process_time()
    found = sample_until_converged(
        problem, sampler, inputs.config.sampler, cores=1, watch=unwatched
    )
    with tempfile.TemporaryDirectory() as scratch:
        save_fit(Path(scratch), inputs, problem, found, engine, [], {}, time.monotonic())
    return {
        "gradient, us": 1e6 * min(batches),
        "outside the sampler, CPU s": time.process_time() - began - found.cpu_seconds,
        "peak memory, MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        table = pd.DataFrame(pool.map(measure, CASES, chunksize=1), index=list(CASES))
    print(table.round(1).to_string(), "\n\nOver the usual case:")
    print((table / table.loc["usual"]).round(1).to_string())


if __name__ == "__main__":
    main()
