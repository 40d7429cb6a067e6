"""The models of forage fish, beside known truth and official assessments."""

from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import sandlance
from benchmarks.tools import (
    SHARED,
    beside_truth,
    each_stock,
    example,
    fitted,
    present,
    print_coverage,
    timed,
    workspace,
    written,
)
from sandlance.config.files import read_toml
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.results.summary import elements
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

TWO_STAGES = ("sandeel-1r", "sandeel-north")
AT_AGE = ("sandeel-1r-at-age", "sandeel-south-at-age", "herring-lowestoft")


def sanriku_stock(priors: str, seed: int) -> list[dict]:
    draft = read_draft(example("sanriku"), seed=seed, overrides={"sampler.max_minutes": 2})
    simulated = run_forward(check_draft(draft))
    points = simulated.tables["true_reference_points"].set_index("quantity")["value"]
    truth = draft.content["parameters"] | {"MSY[base]": points["MSY"]}
    chosen = {
        "default": {},
        "paper": draft.content["priors"],
        "log_F": draft.content["trials"]["log_F"]["priors"],
    }[priors]
    content = draft.content | {"data": simulated.observations, "priors": chosen}
    del content["predation"]
    found = fitted(check_draft(replace(draft, content=content)))
    draws = found.posterior["posterior"].to_dataset()[["S_A", "theta", "r", "K_A", "MSY"]]
    return beside_truth(found, {name: x for name, x in elements(draws) if name in truth}, truth)


def delay_difference_coverage(
    *,
    priors: list[Literal["default", "paper", "log_F"]] | None = None,
    stocks: int = 20,
    output: Path | None = None,
    seconds: float = np.inf,
):
    """Coverage on stocks simulated from the sanriku example's truth."""
    tables = []
    for name in priors or ["default"]:
        print(f"Under the {name} priors:")
        rows = each_stock(partial(sanriku_stock, name), f"sanriku-{name}", stocks, output, seconds)
        print_coverage(rows)
        tables.append(rows.assign(priors=name))
    if output:
        pd.concat(tables).to_csv(output / "validation.csv", index=False)


def beside_official(config: Path, reference: Path, run: Path, seed: int, names: dict) -> None:
    """`names` has the official assessment's name for each of our trajectories."""
    cost = timed("fit", config, "-o", run, "--quiet", "--seed", seed)
    saved, theirs = sandlance.load(run), pd.read_csv(reference, index_col="year")
    print(f"{run.name}: {cost}, {len(saved.info['rounds'])} round(s)")
    ours = saved.trajectories.pivot(index="year", columns="quantity", values="median")
    for name, official in names.items():
        if official in theirs:
            x, y = np.log(ours[name]), np.log(theirs[official])
            print(
                f"    {name}: log correlation {x.corr(y):.2f}; its ratio has the median "
                f"{np.exp((x - y).median()):.3g} and geometric mean {np.exp((x - y).mean()):.3g}"
            )


def delay_difference_stocks(
    names: list[Literal[TWO_STAGES]] | None = None,
    *,
    data: Path = SHARED,
    seed: int = 1,
    output: Path | None = None,
):
    """Two real sandeel stocks beside their official assessments.

    The official total biomass is of ages 1 and up.
    """
    compared = {"juvenile_numbers": "recruitment", "adult_biomass": "total_biomass"}
    with workspace(output) as folder:
        for stock in filter(present, (data / name for name in names or TWO_STAGES)):
            config, reference = stock / "config.toml", stock / "reference.csv"
            beside_official(config, reference, folder / stock.name, seed, compared)


def predation_curves(responses: list[Literal["type2", "type3"]] | None = None):
    """Whether a simulated functional response is found, and preferred.

    It fits the true response and `constant`, and compares them by PSIS-LOO.
    """
    config, constant = example("predation"), {"trials.constant.options.response": "constant"}
    truth = read_toml(config)["parameters"]
    for response in responses or ("type2", "type3"):
        with workspace() as folder:
            chosen, power = {"options.response": response}, {"type2": 1, "type3": 2}[response]
            made = sandlance.simulate(config, folder / "data", overrides=chosen, seed=2)
            trials = sandlance.trials(
                made.path / "config.toml", folder / "trials", overrides=constant, quiet=True
            )
            print(f"Simulated under {response}. Every fit converged: {trials.converged}")
            unfished = made.table("truth")["adult_biomass"].iloc[0]
            curves = sandlance.load(trials.path / "base").table("response")
            for predator, curve in curves[curves["adult_biomass"] > 0].groupby("predator"):
                x = (curve["adult_biomass"] / unfished) ** power
                half = truth["half_saturation"][predator] ** power
                true = truth["intake"][predator] * x * (1 + half) / (x + half)
                inside = true.between(curve["q2.5"], curve["q97.5"]).mean()
                print(f"{predator}: {inside:.0%} of the true curve is inside the 95% band")
            print(trials.table("comparison").round(1).to_string(index=False))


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


def simulated_at_age(number):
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


def at_age_stock(seed: int) -> list[dict]:
    inputs, truth = simulated_at_age(seed)
    found = fitted(inputs)
    draws = {k: found.derived.draws[k].to_numpy() for k in ("ssb_last", "F_bar_last", "F_MSY")}
    return beside_truth(found, draws, truth)


def catch_at_age_coverage(
    *, stocks: int = 150, output: Path | None = None, seconds: float = np.inf
):
    """Coverage of the default model, on stocks of many designs.

    Each has its own seasons, ages, biology, fishery, surveys and recruitment curve. The fit is told
    none of its true options.
    """
    print_coverage(each_stock(at_age_stock, "catch-at-age", stocks, output, seconds))


def catch_at_age_stocks(
    names: list[Literal[AT_AGE]] | None = None,
    *,
    data: Path = SHARED,
    seed: int = 1,
    output: Path | None = None,
):
    """Three real stocks beside their official assessments."""
    compared = {"ssb": "ssb", "recruitment": "recruitment"}
    with workspace(output) as folder:
        for stock in filter(present, (data / name for name in names or AT_AGE)):
            config, run = stock / "config.toml", folder / stock.name
            if not config.exists():
                content = {"model": "catch-at-age", "data": {"lowestoft": str(stock.resolve())}}
                content["options"] = {"fbar_ages": [2, 6]}
                config = written(content, run.with_suffix(".toml"))
            beside_official(config, stock / "reference.csv", run, seed, compared)
