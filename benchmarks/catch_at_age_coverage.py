"""Fit simulated stocks with the catch-at-age model's defaults, and count what the intervals cover.

Each stock has its own seasons, ages, biology, fishery, surveys and recruitment curve. The fit is
told none of its true options. Finished stocks are kept, so the study goes on where it stopped.
"""

import argparse
import json
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from sandlance.engines import choose_engine
from sandlance.engines.base import available_cores
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.simulate import run_forward

QUANTITIES = ("ssb_last", "F_bar_last", "F_MSY")


def design(rng):
    """The tables of a stock, with 1 in place of each observation."""
    seasons, first = rng.choice([1, 2, 4]), rng.integers(2)
    ages = range(first, first + rng.integers(4, 8))
    years = range(2025 - rng.integers(20, 36), 2025)
    fished = [2, 3] if seasons == 4 else range(1, seasons + 1)
    M, ahead = rng.uniform(0.2, 0.9), rng.random() < 0.3
    rows = pd.DataFrame(
        product([*years, 2025], range(1, seasons + 1), ages), columns=["year", "season", "age"]
    ).query(f"age > {first} or season > {seasons // 2 * (first == 0)}")
    size = 1 - np.exp(-0.5 * (rows["age"] + rows["season"] / seasons))
    biology = rows.assign(
        weight=0.05 * size**3 * rng.lognormal(0, 0.1, len(rows)),
        M=M / seasons / size**0.5 * rng.lognormal(0, 0.1, len(rows)),
        maturity=np.clip(0.45 * (rows["age"] - first), 0, 1),
    )
    catches = rows.query("year < 2025").assign(number=lambda x: x["season"].isin(fished) * 1.0)
    spring = product(range(years[rng.integers(10)], 2025 + ahead), ages[1:-1])
    surveys = [(year, "spring", 1, 0.2, str(age)) for year, age in spring]
    surveys += [(year, "recruits", seasons, 0.8, str(first)) for year in years[rng.integers(10) :]]
    surveys += [(year, "acoustic", 1, 0.5, "") for year in years[-12:]] * (rng.random() < 0.5)
    surveys = pd.DataFrame(surveys, columns=["year", "series", "season", "timing", "age"])
    tables = {"catch_at_age": catches, "biology": biology, "surveys": surveys.assign(value=1.0)}
    if rng.random() < 0.4:
        effort = pd.DataFrame(product(years, fished), columns=["year", "season"])
        tables["effort"] = effort.assign(effort=rng.lognormal(0, 0.4, len(effort)))
    return tables


def simulated(number):
    """The inputs of a fit, and the truth."""
    rng = np.random.default_rng([18, number])
    config = {"model": "catch-at-age", "data": design(rng), "sampler": {"seed": number}}
    options = {
        "recruitment": str(rng.choice(list(CURVES))),
        "autocorrelation": bool(rng.random() < 0.3),
        "selectivity": str(rng.choice(["drift", "constant"])),
        "process_error": bool(rng.random() < 0.7),
    }
    problem = check_draft(read_draft(config | {"options": options})).problem()
    stock = problem.stock
    biology = stock.recent_biology
    alive = np.exp(-np.append(0, biology.M.sum(axis=0).cumsum()[:-1]))
    unfished = 1e6 * alive @ biology.spawning_weight.sum(axis=0)
    first, half = stock.grid.ages[0], rng.uniform(0, 1.5)
    ages = [int(name.split()[-1]) for name in stock.fishing.selectivity_names]
    seasons = len(stock.fishing.seasons)
    true = {
        "R_median": 1e6,
        "R_max": 1e6,
        "ssb_break": unfished * rng.uniform(0.05, 0.2),
        "ssb_half": unfished * rng.uniform(0.02, 0.1),
        "ssb_peak": unfished * rng.uniform(0.2, 0.5),
        "sigma_R": rng.uniform(0.3, 0.9),
        "rho": rng.uniform(0.2, 0.6),
        "sigma_initial": 0.6,
        "F_initial": rng.uniform(0.2, 0.8, seasons) / seasons,
        "sigma_F": rng.uniform(0.03, 0.1) if stock.has_effort else rng.uniform(0.08, 0.2),
        "selectivity": [1 / (1 + np.exp(-2 * (age - first - half))) for age in ages],
        "sigma_selectivity": rng.uniform(0.02, 0.1),
        "sigma_survival": rng.uniform(0.05, 0.15),
        "sigma_catch": rng.uniform(0.15, 0.6, stock.catches.fitted["series"].nunique()),
        "sigma_survey": rng.uniform(0.2, 0.6, len(stock.surveys.series)),
    }
    parameters = {name: true[name] for name in problem.priors}
    made = run_forward(
        check_draft(read_draft(config | {"options": options, "parameters": parameters}))
    )
    draft = read_draft(config, data=made.observations)
    return check_draft(draft, trusted=True), made.true_parameters


def study(number):
    inputs, truth = simulated(number)
    began, engine = time.monotonic(), choose_engine("auto")[0]
    found, _ = estimate(inputs, inputs.problem(), engine, cores=available_cores(), watch=unwatched)
    row = {"converged": not found.convergence.shortfalls, "seconds": time.monotonic() - began}
    row |= {"rounds": len(found.rounds), "divergences": found.convergence.divergences}
    for name in QUANTITIES:
        draws = found.derived.draws[name].to_numpy()
        row[f"{name} rank"] = float((draws < truth[name]).mean())
        row[f"{name} ratio"] = float(np.median(draws) / truth[name])
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("runs/catch-at-age-coverage"))
    parser.add_argument("--stocks", type=int, default=150)
    parser.add_argument("--first", type=int, default=1, help="the number of the first stock")
    parser.add_argument("--seconds", type=float, default=np.inf, help="start no fit after this")
    arguments, began = parser.parse_args(), time.monotonic()
    arguments.output.mkdir(parents=True, exist_ok=True)
    numbers = range(arguments.first, arguments.first + arguments.stocks)
    paths = {number: arguments.output / f"{number}.json" for number in numbers}
    for number, path in paths.items():
        if not path.exists() and time.monotonic() - began < arguments.seconds:
            path.write_text(json.dumps(study(number)))
    rows = pd.DataFrame(json.loads(path.read_text()) for path in paths.values() if path.exists())
    print(
        f"{len(rows)} of {len(paths)} stocks fitted, and {rows['converged'].sum()} converged, in a "
        f"median of {rows['seconds'].median():.0f} s and at most {rows['seconds'].max():.0f} s."
    )
    rows = rows[rows["converged"]]
    for name in QUANTITIES:
        print(
            f"{name}: 90% intervals cover {rows[f'{name} rank'].between(0.05, 0.95).mean():.0%}, "
            f"and the median estimate is {rows[f'{name} ratio'].median():.2f} of the truth."
        )


if __name__ == "__main__":
    main()
