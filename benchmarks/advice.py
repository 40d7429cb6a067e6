"""Catch advice and harvest rules, beside known truth, ICES's advice and the IWC's trials."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import sandlance
from benchmarks.tools import (
    SHARED,
    each_stock,
    example,
    fitted,
    inputs_of,
    present,
    timed,
    workspace,
    written,
)
from sandlance.config.advice import Advice
from sandlance.workflow.advise.calendar import read_calendar
from sandlance.workflow.advise.decision import decide
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.project.scenarios import scenarios_of
from sandlance.workflow.saved_fit import open_scenarios

#: Each is lognormal, with this median and log-scale sd. The truths are drawn from them.
PRIORS = {
    "K": (1000, 0.3),
    "r": (0.35, 0.25),
    "sigma_process": (0.07, 0.25),
    "sigma_index": (0.2, 0.25),
}
YEARS, LIMIT = 30, 0.2
#: The median final depletion and total catch, the 5% point of the lowest depletion, and the AAV.
PUBLISHED = {
    "F2-D1": (0.723, 0.872, 0.597, 0.042),
    "F2-S1": (0.713, 0.441, 0.568, 0.039),
    "F2-R1": (0.616, 0.095, 0.300, 0.082),
    "F2-D4": (0.913, 1.144, 0.796, 0.035),
    "F1-D1": (0.773, 0.917, 0.644, 0.040),
}
DEPLETION_BAR, CATCH_BAR = 0.015, 0.02


def grown(N, true, catch, rng):
    """Schaefer's model, written out apart from sandlance's own."""
    left = N + true["r"] * N * (1 - N / true["K"]) - catch
    return max(left, 0) * rng.lognormal(0, true["sigma_process"])


def simulated(rng):
    """The catches know nothing of the truth. A fit rules out a stock that they end, as here."""
    catches = rng.uniform(60, 110) * np.minimum(np.arange(1, YEARS + 1) / 8, 1)
    catches *= rng.lognormal(0, 0.2, YEARS)
    while True:
        true = {name: rng.lognormal(np.log(median), sd) for name, (median, sd) in PRIORS.items()}
        path = [true["K"] * rng.lognormal(0, true["sigma_process"])]
        for catch in catches:
            path.append(grown(path[-1], true, catch, rng))
        if path[-2] > 0:
            return true, catches, np.array(path)


def fished_as_advised(seed: int) -> list[dict]:
    rng = np.random.default_rng([19, seed])
    true, catches, path = simulated(rng)
    years = np.arange(2025 - YEARS, 2025)
    index = 0.01 * path[:-1] * rng.lognormal(0, true["sigma_index"], YEARS)
    config = {
        "model": "production",
        "data": {
            "catch": pd.DataFrame({"year": years, "catch": catches}),
            "indices": pd.DataFrame({"year": years, "series": "cpue", "value": index}),
        },
        "priors": {k: f"lognormal({np.log(median)}, {sd})" for k, (median, sd) in PRIORS.items()},
        "sampler": {"seed": seed, "max_minutes": 0.5},
    }
    inputs = inputs_of(config, trusted=True)
    found, settings = fitted(inputs), inputs.config.advice
    stock = scenarios_of(inputs.problem(), found.posterior["posterior"].to_dataset())["base"]
    start = Forecast.of(stock, read_calendar(stock, settings, 2025), seed)
    decision, rows = decide(Ensemble([start], [1], stock.limit(settings)), settings), []
    for name, option in (("advice", decision.advised), ("risk", decision.table.loc["risk"])):
        catch = min(option["catch"], 0.95 * path[-1])
        after = grown(path[-1], true, catch, np.random.default_rng([20, seed]))
        row = {"option": name, "catch": option["catch"], "stated": option["p_below_limit"]}
        row |= {"below": int(after < LIMIT * true["K"])}
        rows.append(row | {"converged": not found.convergence.shortfalls})
    return rows


def advice_risk(*, stocks: int = 200, output: Path | None = None, seconds: float = np.inf):
    """How often stocks that are fished as advised fall below the limit."""
    rows = each_stock(fished_as_advised, "advice", stocks, output, seconds)
    print(rows.groupby("seed")["converged"].first().sum(), "converged.")
    for name, table in rows.groupby("option"):
        for which in ("catch >= 0", "catch > 0", "catch == 0"):
            p, below = table.query(which)[["stated", "below"]].to_numpy().T
            print(
                f"{name}, {which}: {below.sum():.0f} of {len(p)} fell below the limit, where the "
                f"stated risks expect {p.sum():.1f} (sd {np.sqrt((p * (1 - p)).sum()):.1f})."
            )


def advice_ices(fit: Path, *, data: Path = SHARED):
    """The advice of a catch-at-age fit of sandeel in area 1r, beside ICES's.

    It makes one change at a time, from ICES's rule and assumptions to our defaults.
    """
    theirs = {"rule": "escapement", "target_biomass": 140_824, "rate": 0.33, "precautionary": False}
    years = {
        "selectivity_years": [2024, 2024],
        "recruitment_years": [1983, 2023],
        "biology_years": [2025, 2025],
    }
    cases = {
        "ICES's rule and years": theirs | years,
        "ICES's rule, our years": theirs,
        "5% risk, ICES's years": {"rule": "escapement"} | years,
        "5% risk, our years": {"rule": "escapement"},
    }
    with workspace() as folder:
        run = shutil.copytree(fit, folder / "run")
        for name, keys in cases.items():
            overrides = {"advice": keys | {"limit_biomass": 105_809}}
            found = sandlance.advise(run, overrides=overrides, sheet=False, quiet=True)
            table = found.table("advice").query("advised or option in ('no_catch', 'target')")
            shown = ["option", "catch", "F", "stock", "stock_q5", "stock_q95", "p_below_limit"]
            print(name, table[shown].round(3).to_string(index=False), sep="\n")
        stock = open_scenarios(found)[1]["base"]
    start = Forecast.of(stock, read_calendar(stock, Advice(), 2025), 1)
    numbers = np.median(stock.process.numbers(start.states[-1]), axis=-1)
    print(f"Spawning stock in 2025: {np.median(start.biomass):,.0f}. Millions at each age:")
    print((numbers / 1e3).round())
    if present(file := data / "sandeel-1r-at-age" / "forecast-inputs.csv"):
        inputs = pd.read_csv(file).pivot(index="season", columns="age")
        F, M, weight = (inputs[name].to_numpy() for name in ("f_2024", "m", "weight"))
        F = 0.33 * F / F.sum(axis=0)[1:3].mean()
        Z = np.maximum(F + M, 1e-9)
        per_fish = (np.exp(Z - Z.cumsum(axis=0)) * F / Z * -np.expm1(-Z) * weight).sum(axis=0)
        print(f"ICES's forecast at its cap, from our numbers: {per_fish @ numbers:,.0f}")


def evaluated(source: Path, output: Path, evaluation: dict | None = None, *flags) -> sandlance.Run:
    if evaluation:
        flags += ("--config", written({"evaluation": evaluation}, output.with_suffix(".toml")))
    print(f"{output.name}: {timed('evaluate', source, '-o', output, '--quiet', *flags)}")
    return sandlance.load(output)


def newest_series(fit):
    fits = sandlance.load(fit).table("fits").query("table in ('indices', 'surveys')")
    return fits.loc[fits["year"].idxmax(), "series"]


def iwc_trials(*, output: Path | None = None):
    """The IWC's five trials, beside Johnson and Punt's Table 5."""
    with workspace(output) as folder:
        table = evaluated(example("iwc-trials"), folder / "iwc").table("performance")
    table, missed = table.set_index(["world", "statistic"]), False
    print("Trial, then final depletion, total catch, lowest 5% and AAV, each with the published")
    for world, published in PUBLISHED.items():
        rows = table.loc[world]
        ours = [*rows["value"][["final_depletion", "total_catch"]]]
        ours += [rows["q5"]["lowest_depletion"], rows["value"]["aav"]]
        print(world, *(f"{x:.3f} ({y:.3f})" for x, y in zip(ours, published, strict=True)))
        missed |= not np.all(np.abs(np.subtract(ours, published))[:2] <= (DEPLETION_BAR, CATCH_BAR))
    return missed


def dask_refits(fit: Path, *, replicates: int = 20, output: Path | None = None):
    """Whether a closed loop with refits is the same on two Dask workers."""
    from distributed import LocalCluster

    refit = {"sampler": {"chains": 2, "draws": 800}}
    rules = {"imitated": {"rule": "fractile"}, "refitted": {"rule": "fractile", "refit": refit}}
    settings = {"years": 10, "interval": 5, "replicates": replicates, "rules": rules}
    settings["surveys"] = {newest_series(fit): {"every": 1}}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with workspace(output) as folder:
        for name in ("one-process", "cluster"):  # or an earlier study's refits would be used again
            shutil.rmtree(folder / name / "refits", ignore_errors=True)
        runs = [evaluated(fit, folder / "one-process", settings, "--jobs", "1")]
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            address = cluster.scheduler_address
            runs.append(evaluated(fit, folder / "cluster", settings, "--scheduler", address))
        here, there = (run.table("performance") for run in runs)
    print("Refits:", *(run.info["evaluation"]["refits"] for run in runs))
    print(here.pivot(index=["world", "statistic"], columns="rule", values="value"))
    print("The tables are the same." if here.equals(there) else "The tables DIFFER.")
    return not here.equals(there)
