"""The age-length and multispecies models, beside known truth and real whales."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import sandlance
from benchmarks.tools import (
    SHARED,
    beside_truth,
    each_stock,
    example,
    fitted,
    inputs_of,
    present,
    print_coverage,
    workspace,
)
from sandlance.engines.embedded import Embedded
from sandlance.models.age_length.config import SEASONS
from sandlance.models.age_length.sampler import climb
from sandlance.models.age_length.stan import run_at
from sandlance.results.summary import elements
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

ICELAND = example("iceland-minke")
FROM_PRIOR = (
    "initial_depletion", "initial_share", "m", "m_autumn",
    "calf_length", "calf_sd", "sigma_index", "phi",
)  # fmt: skip
SHORT = {"sampler.chains": 2, "sampler.draws": 200, "sampler.max_minutes": 0}
#: Log-scale standard deviations about the example's values.
SCATTERED = {"K": 0.3, "L_inf": 0.03, "k": 0.2, "beta": 0.4, "l50": 0.05, "alpha": 0.2}


def minke_stock(seed: int) -> list[dict]:
    rng, given = np.random.default_rng([seed, 7]), inputs_of(ICELAND)
    priors, stated = given.problem().priors, given.config.parameters
    truth = {name: float(priors[name].quantile(rng.uniform())) for name in FROM_PRIOR}
    truth |= {name: stated[name] * rng.lognormal(0, sd) for name, sd in SCATTERED.items()}
    overrides = {f"parameters.{name}": value for name, value in truth.items()}
    stock = run_forward(inputs_of(ICELAND, overrides=overrides, seed=seed))
    inputs = inputs_of(ICELAND, data=stock.observations, overrides=SHORT, seed=seed)
    found = fitted(inputs, "embedded")
    draws = found.posterior["posterior"].to_dataset()[[*truth, "depletion", "N_inside"]]
    values = stock.tables["truth"].set_index("parameter")["value"]
    return beside_truth(found, dict(elements(draws)), values)


def age_length_coverage(*, stocks: int = 41, output: Path | None = None, seconds: float = np.inf):
    """Coverage on stocks of the iceland-minke example's design.

    Each has a truth of its own. What these data say little about is drawn from its default prior,
    and the rest is scattered about the example's values. Each fit has two short chains, which is
    enough for an interval but not to count as converged.
    """
    rows = each_stock(minke_stock, "age-length", stocks, output, seconds)
    print_coverage(rows, only_converged=False)


def without_noise() -> dict[str, pd.DataFrame]:
    inputs = inputs_of(ICELAND)
    problem = inputs.problem()
    held = {name: prior.a for name, prior in problem.priors.items() if prior.is_fixed}
    design = problem.design
    true = run_at(design, held | inputs.config.parameters)
    sizes = design.cells.groupby("sample")["count"].transform("sum")
    seasons = np.array(SEASONS)[design.cells["season"]]
    cells = design.cells.assign(count=true["shares"] * sizes, season=seasons)
    return {"indices": design.surveys.assign(value=true["surveyed"])} | {
        kind: rows.drop(columns=["kind", "sample"]).dropna(axis=1)
        for kind, rows in cells.groupby("kind")
    }


def growth_rates(data: dict[str, pd.DataFrame]) -> dict[str, float]:
    rng, method = np.random.default_rng(1), {"options.method": "reweighting"}
    paper = inputs_of(ICELAND, data=data, overrides=method).problem()
    best = paper.best_fit(Embedded(), rng, None).tables["summary"].set_index("parameter")
    ours = inputs_of(ICELAND, data=data).problem()
    mode = climb(Embedded().build(ours.program, ours.data), [ours.start(rng, 0)], rng)[0]
    return {"reweighting": best.at["k", "best_fit"], "posterior mode": float(mode.variables["k"])}


def reweighted_stock(seed: int) -> list[dict]:
    return [growth_rates(run_forward(inputs_of(ICELAND, seed=seed)).observations)]


def age_length_reweighting(
    *, stocks: int = 20, output: Path | None = None, seconds: float = np.inf
):
    """How well reweighting and the posterior's mode find the growth rate."""
    print("True k:", inputs_of(ICELAND).config.parameters["k"])
    print("With no noise:", *(f"{k} {x:.4f}" for k, x in growth_rates(without_noise()).items()))
    rows = each_stock(reweighted_stock, "reweighting", stocks, output, seconds)
    print(rows.drop(columns="seed").describe().round(3))


def von_bertalanffy(age, L_inf, k, t0):
    return L_inf * (1 - np.exp(-k * (age - t0)))


def age_length_growth(
    *,
    selectivity: Literal["age", "logistic", "dome"] = "age",
    data: Path = SHARED,
    output: Path | None = None,
):
    """Real whales' growth, beside a curve fitted to them directly.

    Migration is taken as constant and catches as zero. Natural mortality and maturity are assumed
    to be the example's.
    """
    if not present(stock := data / "minke-iceland"):
        return
    config = {
        "model": "age-length",
        "data": {name: stock / f"{name}.csv" for name in ("indices", "individuals")},
        "options": {"migration": "constant", "selectivity": selectivity},
        "priors": {"M": 0.085, "maturity_l50": 680},
    }
    with workspace(output) as folder:
        run = sandlance.fit(config, folder / stock.name, figures=bool(output), quiet=True)
        print(f"Converged: {run.converged}", *run.info["warnings"], sep="\n")
        growth = run.table("growth").query("whales == 'catch' and 3 <= age <= 40")
    whales = pd.read_csv(stock / "individuals.csv").dropna(subset=["age", "length"])
    direct, covariance = curve_fit(von_bertalanffy, whales["age"], whales["length"], [800, 0.2, -1])
    print("The direct L_inf, k and t0:", direct.round(3), "SE", np.diag(covariance) ** 0.5)
    # The model's ages are whole years, so its whales of age a are a + 0.5 on average.
    table = growth[["age", "median", "q2.5", "q97.5"]]
    table = table.assign(direct=von_bertalanffy(table["age"] + 0.5, *direct))
    print(table.query("age % 5 == 0 or age == 3").round().to_string(index=False))
    gap = (table["median"] / table["direct"] - 1).abs()
    print(f"From age 3 to 40 the curves differ by {gap.mean():.1%}, and at most {gap.max():.1%}.")


def diets_stock(seed: int) -> list[dict]:
    diets = run_forward(inputs_of(example("jarpn"), seed=seed)).observations["diets"]
    changes = {"data": {"diets": diets}, "overrides": {"options.projection_years": 0}}
    draft = read_draft(example("jarpn"), seed=seed, **changes)
    del draft.content["scenarios"]
    found = fitted(check_draft(draft), "embedded")
    table = found.derived.tables["preferences"][["given", "q5", "median", "q95"]]
    about = {"converged": not found.convergence.shortfalls, "rounds": len(found.rounds)}
    return table.assign(**about).to_dict("records")


def multispecies_coverage(*, stocks: int = 20, output: Path | None = None, seconds: float = np.inf):
    """Coverage of prey preferences, on diets simulated from the paper's."""
    rows = each_stock(diets_stock, "multispecies", stocks, output, seconds)
    fits, held = rows.groupby("seed").first(), rows["given"].between(rows["q5"], rows["q95"])
    error = np.expm1(np.log(rows["median"] / rows["given"]).abs().median())
    print(f"{fits['converged'].sum()} converged, in at most {fits['rounds'].max()} round(s).")
    print(f"90% intervals held {held.mean():.0%} of {len(held)}. The median error is {error:.0%}.")
