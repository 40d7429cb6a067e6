"""Our fits beside JAGS's, on the same data and priors. The BUGS programs are in bugs/."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.production import simulated
from benchmarks.tools import SHARED, example, fitted, inputs_of, present, workspace
from sandlance.engines import choose_engine
from sandlance.engines.toolchain import cmdstan_problem
from sandlance.results.diagnostics import diagnose
from sandlance.startup import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import Inputs
from sandlance.workflow.progress import unwatched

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


YEARS, STATED, FLOOR = 20, 12, 520
OPTIONS = [
    *("catch_cv", "low and high", "catch_multiplier", "BMSY_over_K", "timing", "shared_q"),
    *("shared_sigma", "fixed_error", "creep", "effort", "q", "depletion_in", "lowest_abundance"),
    "student_t",
]
#: "sparse" has few values and little process error, which the sampler treats in another way.
OPTIONS_ON = {name: {name} for name in ["none", *OPTIONS, "sparse"]}
OPTIONS_ON["no index"] = {"no index", "depletion_in", "lowest_abundance"}
OPTIONS_ON["all"] = set(OPTIONS) - {"shared_q"}
OPTIONS_ON["all, sparse"] = OPTIONS_ON["all"] | {"sparse"}


def stock(on):
    """The catches, and the rows of both series."""
    rates = np.interp(range(YEARS), [0, 10, YEARS], [0.05, 0.3, 0.1])
    tables = simulated(1, rates, [range(YEARS), range(2, YEARS, 3)], sigma_index=0.12)
    catch, rows = tables["catch"], tables["indices"].reset_index(drop=True)
    second = rows["series"] == "s1"
    level = rows["value"].groupby(rows["series"]).transform("mean")
    rows["value"] *= np.where(second, 480, 400) / level
    rows["cv"], rows["timing"] = np.where(second, 0.1, np.nan), 0.75 * ("timing" in on)
    rows.loc[7, "value"] *= 1.8 if "student_t" in on else 1
    if "effort" in on:
        rows.loc[~second, "value"] = catch["catch"].to_numpy() / rows["value"][~second]
        rows.loc[~second, "timing"] = 0.5
    if "low and high" in on:
        catch = catch.assign(low=catch["catch"], high=catch["catch"] * np.linspace(1.8, 1, YEARS))
    rows = rows[second | (rows["year"] % 4 == 1)] if "sparse" in on else rows
    return catch, rows[:0] if "no index" in on else rows


def our_options(on):
    catch, rows = stock(on)
    first = "effort" if "effort" in on else "s0"
    data = {"catch": catch, "indices": rows[rows["series"] != ("s0" if "effort" in on else "")]}
    if "effort" in on:
        data["effort"] = rows[rows["series"] == "s0"][["year", "value"]].rename(
            columns={"value": "effort"}
        )
    options = {
        "catch_cv": 0.2,
        "shared_q": [first, "s1"],
        "shared_sigma": [first, "s1"],
        "fixed_error": {first: 0.15},
        "creep": {first: 0.02},
        "lowest_abundance": FLOOR,
        "student_t": {first: 4},
    }
    optional = {
        "catch_multiplier": {"1950-1959": "normal(1.3, 0.1)"},
        "BMSY_over_K": "uniform(0.4, 0.7)",
        "q": {"s1": "lognormal(-0.2231436, 0.2)"},
        "depletion_in": {str(1949 + STATED): "lognormal(-0.5108256, 0.15)"},
    }
    priors = {
        "K": "lognormal(6.9077553, 0.5)",
        "MSYR": "lognormal(-1.6094379, 0.3333333) T[0, 0.4]",
        "sigma_process": "uniform({}, {})".format(*sigmas(on)),
        "sigma_index": "lognormal(-2.1202635, 0.3333333)",
    } | {key: prior for key, prior in optional.items() if key in on}
    if "no index" in on:
        del data["indices"], priors["sigma_index"]
    options = {key: setting for key, setting in options.items() if key in on}
    config = {"model": "production", "data": data, "options": options, "priors": priors}
    inputs = inputs_of(config | {"sampler": {"draws": 2000}}, trusted=True)
    found = fitted(inputs, "embedded", available_cores())
    if found.convergence.shortfalls:
        sys.exit(f"It did not converge: {found.convergence.shortfalls}")
    draws = found.posterior["posterior"].to_dataset()
    draws["multiplier"] = draws.get("catch_multiplier", draws["K"]).squeeze()
    return {name: draws[name].to_numpy() for name in compared(on)}


def sigmas(on):
    return (0.02, 0.05) if "sparse" in on else (0.04, 0.12)


def compared(on):
    own = {
        "low and high": "catch_share",
        "catch_multiplier": "multiplier",
        "BMSY_over_K": "BMSY_over_K",
    }
    return ["K", "MSYR", "sigma_process", "depletion", *(own[key] for key in own if key in on)]


def jags_options(on, draws):
    catch, rows = stock(on)
    if rows.empty:  # JAGS needs a row, so it gets one that says nothing
        rows = pd.DataFrame(
            {"year": [1950], "series": "s0", "value": 1.0, "cv": 1e99, "timing": 0.0}
        )
    second, timed = (rows["series"] == "s1").to_numpy(), rows["timing"].to_numpy() > 0
    n_years = YEARS + int((rows["year"] + timed).max() == 1950 + YEARS)
    shapes = np.linspace(0.05, 6, 2000)

    def by_year(column):
        return np.pad(catch.get(column, catch["catch"]), (0, n_years - YEARS), "edge")

    def of_first(option, value, otherwise):
        return np.where(~second & (option in on), value, otherwise)

    data = {
        "n_years": n_years,
        "last": YEARS,
        "stated": STATED,
        "low": by_year("low"),
        "high": by_year("high"),
        "in_period": (np.arange(n_years) < 10) * ("catch_multiplier" in on) * 1,
        "catch_sd": np.sqrt(np.log1p(0.2**2)) * ("catch_cv" in on),
        "lowest_sigma": sigmas(on)[0],
        "highest_sigma": sigmas(on)[1],
        "has_shape": int("BMSY_over_K" in on),
        "shapes": shapes,
        "levels": (shapes + 1) ** (-1 / shapes),
        "has_prior_q": int("q" in on),
        "has_depletion": int("depletion_in" in on),
        "lowest_abundance": FLOOR * ("lowest_abundance" in on),
        "above": 1,
        "zero": 0,
        "n_observed": len(rows),
        "log_value": np.log(rows["value"]),
        "year": rows["year"] - 1949,
        "next_year": rows["year"] - 1949 + timed,
        "timing": rows["timing"],
        "q_of": 1 + second * ("shared_q" not in on),
        "sigma_of": 1 + second * ("shared_sigma" not in on),
        "known_variance": np.log1p(rows["cv"].fillna(0) ** 2) + of_first("fixed_error", 0.15**2, 0),
        "creep": of_first("creep", 0.02, 0),
        "is_effort": of_first("effort", 1, 0),
        "degrees": of_first("student_t", 4, 1e4),
    }
    start = {"K": 1500.0, "log_P": np.full(n_years, -0.2), "flat_log_q": [-0.7, -0.7]}
    sizes = {"warmup": draws // 10, "draws": draws}
    return run_chains("production_options", data, start, compared(on), seeds=(1, 2), **sizes)


def production_options(
    cases: list[Literal[tuple(OPTIONS_ON)]] | None = None, *, draws: int = 40_000
):
    """Each option of the production model, beside a plain JAGS program.

    `z` is the largest gap between the two posterior means, in Monte Carlo standard errors. `moved`
    is how far the option moves our means from those without it. --draws is for each JAGS chain.
    """
    plain = summarise([(our_options(set()), 1)])[1]
    print(f"{'':18}    z  moved  lowest ESS of JAGS")
    for name in cases or OPTIONS_ON:
        row, peer = summarise([jags_options(OPTIONS_ON[name], draws)])
        found = summarise([(our_options(OPTIONS_ON[name]), 1)])[1]
        z, moved = gaps(found, peer), gaps(found, plain)
        print(f"{name:18} {z.max():4.1f} {moved.max():6.1f} {row['lowest ESS']:7.0f}  {z.idxmax()}")
