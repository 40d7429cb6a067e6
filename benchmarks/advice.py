"""Is the advice's risk the true one, how does it compare with ICES's, and how long does it take?

python benchmarks/advice.py calibration [--stocks 200]
python benchmarks/advice.py ices RUN      # a fit of sandeel in area 1r
python benchmarks/advice.py runs RUN...   # the time, and the risk under another seed
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sandlance
from sandlance.config.advice import Advice
from sandlance.engines import choose_engine
from sandlance.workflow.advise.calendar import read_calendar
from sandlance.workflow.advise.decision import decide
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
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


def fished_as_advised(number):
    rng = np.random.default_rng([19, number])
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
        "sampler": {"seed": number, "max_minutes": 0.5},
    }
    inputs = check_draft(read_draft(config), trusted=True)
    problem = inputs.problem()
    found, _ = estimate(inputs, problem, choose_engine("auto")[0], cores=1, watch=unwatched)
    stock = scenarios_of(problem, found.posterior["posterior"].to_dataset())["base"]
    settings = inputs.config.advice
    start = Forecast.of(stock, read_calendar(stock, settings, 2025), number)
    decision = decide(Ensemble([start], [1], stock.limit(settings)), settings)
    row = {"converged": not found.convergence.shortfalls}
    for name, option in (("advice", decision.advised), ("risk", decision.table.loc["risk"])):
        catch = min(option["catch"], 0.95 * path[-1])
        after = grown(path[-1], true, catch, np.random.default_rng([20, number]))
        row[name] = [option["catch"], option["p_below_limit"], float(after < LIMIT * true["K"])]
    return row


def calibration(given):
    given.output.mkdir(parents=True, exist_ok=True)
    paths, began = (
        [given.output / f"{n}.json" for n in range(1, given.stocks + 1)],
        time.monotonic(),
    )
    for number, path in enumerate(paths, 1):
        if not path.exists() and time.monotonic() - began < given.seconds:
            path.touch()  # so that a second process takes the next
            path.write_text(json.dumps(fished_as_advised(number)))
    rows = [json.loads(text) for path in paths if path.exists() and (text := path.read_text())]
    print(f"{len(rows)} stocks were fitted, and {sum(x['converged'] for x in rows)} converged.")
    for name in ("advice", "risk"):
        catch, stated, below = np.array([row[name] for row in rows]).T
        for which, kept in (("all", catch >= 0), ("open", catch > 0), ("closed", catch == 0)):
            p, n = stated[kept], kept.sum()
            print(
                f"{name}, {which}: {below[kept].sum():.0f} of {n} fell below the limit, where the "
                f"stated risks expect {p.sum():.1f} (sd {np.sqrt((p * (1 - p)).sum()):.1f})."
            )


def ices(given):
    """One change at a time, from ICES's rule and assumptions to our defaults."""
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
    with tempfile.TemporaryDirectory() as scratch:
        run = shutil.copytree(given.runs[0], Path(scratch) / "run")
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
    inputs = pd.read_csv(given.data / "forecast-inputs.csv")
    F, M, weight = (
        inputs.pivot(index="season", columns="age", values=k).to_numpy()
        for k in ("f_2024", "m", "weight")
    )
    F = 0.33 * F / F.sum(axis=0)[1:3].mean()
    Z = np.maximum(F + M, 1e-9)
    per_fish = (np.exp(Z - Z.cumsum(axis=0)) * F / Z * -np.expm1(-Z) * weight).sum(axis=0)
    print(f"ICES's forecast at its cap, from our numbers: {per_fish @ numbers:,.0f}")


def runs(given):
    print("run, draws, scenarios, seconds, with the sheet, stated risk, risk under another seed")
    for folder in given.runs:
        with tempfile.TemporaryDirectory() as scratch:
            run = shutil.copytree(folder, Path(scratch) / "run")
            seconds = []
            for flag in ("--no-sheet", "--sheet"):
                began = time.monotonic()
                subprocess.run([sys.executable, "-m", "sandlance", "advise", run, "-q", flag])
                seconds.append(time.monotonic() - began)
            saved = sandlance.load(run)
            table, draws = saved.table("advice"), saved.info["chains"] * saved.info["draws"]
            rows = table.query("scenario == 'base' and (advised or option == 'risk')")
            other = sandlance.project(
                run, years=1, catches=rows["catch"].tolist(), seed=2, quiet=True
            )
            risks = other.table("decision_table").query("scenario == 'base'")[3:]
        print(
            f"{folder.name}, {draws}, {table['scenario'].nunique()}, {seconds[0]:.1f}, "
            f"{seconds[1]:.1f}, {rows['p_below_limit'].round(4).tolist()}, "
            f"{risks['p_below_limit_after'].round(4).tolist()}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["calibration", "ices", "runs"])
    parser.add_argument("runs", nargs="*", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/advice-calibration"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data/sandeel-1r-at-age"))
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=np.inf, help="start no fit after this")
    given = parser.parse_args()
    globals()[given.study](given)


if __name__ == "__main__":
    main()
