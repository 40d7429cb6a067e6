"""Effective draws a second beside JAGS's, on the same data and priors."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.jags import gaps, run_chains, summarise
from benchmarks.tools import SHARED, example, inputs_of, present
from sandlance.engines import choose_engine
from sandlance.engines.toolchain import cmdstan_problem
from sandlance.startup import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import Inputs
from sandlance.workflow.progress import unwatched


def delay_difference(inputs: Inputs) -> tuple[dict, dict]:
    """JAGS's data and starting values."""
    stan = inputs.problem().data
    same = ["n_series", "n_indices", "n_surveys", "index_series", "index_biomass", "survey_year"]
    same += ["growth_estimate", "growth_precision", "central_weight"]
    data = {name: stan[name] for name in same} | {
        "n_years": stan["T"],
        "n_periods": stan["n_adult_periods"],
        "period": stan["adult_period"],
        "log_adult_catch": np.log(stan["Y_A"]),
        "log_juvenile_catch": np.log(stan["Y_J"]),
        "log_index": np.log(stan["I"]),
        "counts": stan["n"],
        "sampled": stan["n"].sum(axis=1),
    }
    # JAGS starts at the truth, which spares it a long burn-in.
    truth = inputs.config.parameters
    start = {name: truth[name] for name in ("S_A", "theta", "r", "K_A", "F_adult", "F_juvenile")}
    start |= {"log_A": np.full(stan["T"], -0.3), "log_J": np.full(stan["T"], -0.2)}
    return data, start | {"precision": [12.0, 3.0, 4.0, 2.5]}


def production(inputs: Inputs) -> tuple[dict, dict]:
    index = inputs.tables["indices"].frame["value"].to_numpy()
    data = {"n_years": len(index), "caught": inputs.tables["catch"].frame["catch"]}
    start = {"K": 270.0, "r": 0.3, "log_q": -1.4, "log_P": np.log(index / index[0])}
    start |= {"process_precision": 300.0, "index_precision": 100.0}
    return data | {"log_index": np.log(index)}, start


def trend(inputs: Inputs) -> tuple[dict, dict]:
    frame, options = inputs.tables["indices"].frame, inputs.config.options
    series, groups = (pd.factorize(frame[name])[0] + 1 for name in ("series", "group"))
    year = frame["year"] - options.first_year + 1
    data = {"n_indices": len(frame), "n_series": series.max(), "n_groups": groups.max()}
    data |= {"series": series, "group": groups, "year": year, "n_years": year.max()}
    data |= {"years_after": options.last_year - frame["year"].max()}
    start = {"process_precision": 100.0, "index_precision": np.full(series.max(), 25.0)}
    return data | {"log_index": np.log(frame["value"])}, start


@dataclass(frozen=True)
class Case:
    config: Path
    for_jags: object
    parameters: str
    warmup: int  #: For each of JAGS's chains, as is `draws`.
    draws: int


CASES = {
    "delay_difference": Case(
        example("sanriku"),
        delay_difference,
        "S_A theta r K_A w0 w1 alpha rho q F_adult F_juvenile sigma_adult sigma_juvenile "
        "sigma_index sigma_catch",
        1_000,
        12_000,
    ),
    "production": Case(
        SHARED / "albacore" / "config.toml",
        production,
        "K r sigma_process sigma_index",
        10_000,
        100_000,
    ),
    "trend": Case(
        example("minke-cpue"),
        trend,
        "lambda tau sigma_index depletion",
        2_000,
        100_000,
    ),
}


def jags_fit(name: str, seed: int, length: float) -> tuple[dict, float]:
    case = CASES[name]
    model = name, *case.for_jags(inputs_of(case.config)), case.parameters.split()
    sizes = {"warmup": int(case.warmup * length), "draws": int(case.draws * length)}
    return run_chains(*model, seeds=(10 * seed, 10 * seed + 1), **sizes)


def our_fit(name: str, seed: int, engine: str) -> tuple[dict, float]:
    """Draws under JAGS's names, which number a vector's elements from 1."""
    inputs = inputs_of(CASES[name].config, seed=seed)
    chosen, cores = choose_engine(engine)[0], available_cores()
    began = time.process_time()
    problem = inputs.problem()
    assert problem.data  # working out any rough values counts as warm-up
    setting_up = time.process_time() - began
    found, _ = estimate(inputs, problem, chosen, cores=cores, watch=unwatched)
    if found.convergence.shortfalls:
        sys.exit(f"{name} did not converge: {found.convergence.shortfalls}")
    draws = {}
    for key in CASES[name].parameters.split():
        values = found.posterior["posterior"][key].to_numpy()
        values = values.reshape(*values.shape[:2], -1)
        for i in range(values.shape[2]):
            draws[key if values.shape[2] == 1 else f"{key}[{i + 1}]"] = values[..., i]
    return draws, setting_up + found.cpu_seconds


def against_jags(
    models: list[Literal[tuple(CASES)]] | None = None, *, seeds: int = 3, length: float = 1.0
):
    """Effective draws a CPU second in three models, beside JAGS's.

    The measure is the lowest bulk ESS over the parameters, warm-up and retries included, as the
    median over the seeds. `z` is the largest gap between the two posterior means of any parameter,
    in Monte Carlo standard errors, with the seeds pooled. --length multiplies JAGS's iterations.
    """
    for name in (name for name in models or CASES if present(CASES[name].config)):
        peer, theirs = summarise([jags_fit(name, seed + 1, length) for seed in range(seeds)])
        rows = {"JAGS": peer}
        for engine in ["embedded"] if cmdstan_problem() else ["embedded", "cmdstan"]:
            row, ours = summarise([our_fit(name, seed + 1, engine) for seed in range(seeds)])
            ratio = row["ESS per CPU s"] / peer["ESS per CPU s"]
            rows[engine] = row | {"times JAGS": ratio, "z": gaps(ours, theirs).max()}
        table = pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format, na_rep="")
        print(f"\n{name}\n{table}")
