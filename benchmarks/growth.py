"""How the costs of a fit grow with its size."""

import multiprocessing
import resource
import time
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import stanli

from benchmarks.production import simulated
from benchmarks.speed import simulated_indices
from benchmarks.tools import example, workspace
from sandlance.engines.embedded import Embedded, translated
from sandlance.engines.source import source
from sandlance.workflow.fit.sampling import sample_until_converged
from sandlance.workflow.inputs import Inputs, check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.saving import save_fit
from sandlance.workflow.simulate import run_forward

#: What multiplies the usual years, series and draws.
CASES = {
    "usual": (1, 1, 1),
    "10 x years": (10, 1, 1),
    "10 x series": (1, 10, 1),
    "10 x draws": (1, 1, 10),
}
SERIES, DRAWS = 3, 1000


def delay_difference(years: int, series: int) -> dict:
    """A lightly fished stock with the sanriku example's biology."""
    draft = read_draft(example("sanriku"))
    span = range(2007 - years, 2007)
    catch = [(year, stage, 1.0) for year in span for stage in ("adult", "juvenile")]
    indices = [(year, f"s{i}", "adult", 1.0) for i in range(series) for year in span[-20:]]
    truth = draft.content["parameters"] | {"q": 0.1, "F_adult": 0.03, "F_juvenile": 0.03}
    content = draft.content | {"options": {}, "priors": {}, "parameters": truth}
    content["data"] |= {
        "catch": pd.DataFrame(catch, columns=["year", "stage", "catch"]),
        "indices": pd.DataFrame(indices, columns=["year", "series", "stage", "value"]),
    }
    observed = run_forward(check_draft(replace(draft, content=content))).observations
    return {"model": "delay-difference", "data": observed}


def production(years: int, series: int) -> dict:
    """A stock that is fished down and recovers every 40 years."""
    rates = 0.15 - 0.12 * np.cos(2 * np.pi * np.arange(years) / 40)
    return {"model": "production", "data": simulated(1, rates, [range(years)] * series)}


def trend(years: int, series: int) -> dict:
    return {"model": "trend", "data": {"indices": simulated_indices(series, years)}}


#: Each model's config, and its usual years.
MODELS = {
    "delay_difference": (delay_difference, 100),
    "production": (production, 40),
    "trend": (trend, 40),
}


def inputs_of(model: str, case: str) -> Inputs:
    config, usual_years = MODELS[model]
    years, series, draws = (np.array([usual_years, SERIES, DRAWS]) * CASES[case]).tolist()
    sampler = {"warmup": 10, "draws": draws, "max_minutes": 0}
    return check_draft(read_draft(config(years, series) | {"sampler": sampler}))


class Repeating:
    """A sampler that takes a few draws, and repeats them."""

    def __init__(self, sampler):
        self.sampler = sampler

    def sample(self, request, progress):
        few = min(request.draws, 10)
        chains = self.sampler.sample(replace(request, warmup=0, draws=few, step_size=0.02))
        order = np.random.default_rng(1).integers(few, size=request.draws)
        variables, statistics = (
            {name: values[:, order] for name, values in group.items()}
            for group in (chains.variables, chains.statistics)
        )
        return replace(chains, variables=variables, statistics=statistics)


def gradient_microseconds(model: str) -> pd.Series:
    """The best of many batches. The cases take turns, so that other work slows them alike."""
    programs = {}
    for case in CASES:
        problem = inputs_of(model, case).problem()
        program = stanli.Model(stan_code=source(problem.program), data=problem.data)
        programs[case] = program, program.unconstrain(dict(problem.start(np.random.default_rng(1))))

    def batch(program: stanli.Model, point: np.ndarray) -> float:
        began = time.process_time()
        for _ in range(20):
            program.log_prob_grad(point)
        return 1e6 * (time.process_time() - began) / 20

    return pd.DataFrame({k: batch(*each) for k, each in programs.items()} for _ in range(100)).min()


def outside(model: str, case: str) -> dict[str, float]:
    inputs, engine = inputs_of(model, case), Embedded()
    translated(source(inputs.problem().program))  # which takes as long for any data
    began = time.process_time()
    problem = inputs.problem()
    sampler = Repeating(engine.build(problem.program, problem.data))
    setting_up = time.process_time() - began
    found = sample_until_converged(
        problem, sampler, inputs.config.sampler, cores=1, watch=unwatched
    )
    with workspace() as folder:
        save_fit(folder, inputs, problem, found, engine, [], {}, time.monotonic())
    return {
        "set-up, CPU s": setting_up,
        "outside the sampler, CPU s": time.process_time() - began - found.cpu_seconds,
        "peak memory, MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def growth(models: list[Literal[tuple(MODELS)]] | None = None):
    """Three models' costs at ten times the usual years, series and draws.

    The work outside the sampler is timed in a process of its own, on a short fit whose draws are
    repeated up to the number wanted, so that it need not wait for convergence.
    """
    for model in models or MODELS:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            rows = pool.starmap(outside, [(model, case) for case in CASES], chunksize=1)
            table = pd.DataFrame(rows, index=list(CASES))
            table.insert(0, "gradient, us", pool.apply(gradient_microseconds, [model]))
        print(f"\n{model}\n{table.round(2).to_string()}\nOver the usual case:")
        print((table / table.loc["usual"]).round(1).to_string(), flush=True)
