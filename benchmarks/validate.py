"""Fit stocks simulated from the sanriku example's truth, and see whether the truth is found.

For each set of priors, this prints how many fits converged, how often the 90% intervals of the
converged fits cover the truth, and the median of estimate over truth.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sandlance import bundled
from sandlance.engines import choose_engine
from sandlance.engines.base import available_cores
from sandlance.results.summary import elements
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.simulate import run_forward

CONFIG = bundled.EXAMPLES / "sanriku" / "config.toml"
QUANTITIES = ["S_A", "theta", "r", "K_A", "MSY[base]"]
PRIORS = ["default", "paper", "log_F"]


def fit_one(priors: str, seed: int) -> list[dict]:
    """Simulate one set and fit it. Return a row for each quantity."""
    draft = read_draft(CONFIG, seed=seed, overrides={"sampler.max_minutes": 2})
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
    inputs = check_draft(replace(draft, content=content))
    engine, _ = choose_engine("auto")
    found, _ = estimate(inputs, inputs.problem(), engine, cores=1, watch=unwatched)
    posterior = found.posterior["posterior"].to_dataset()
    draws = dict(elements(posterior[["S_A", "theta", "r", "K_A", "MSY"]]))
    about = {"priors": priors, "seed": seed, "converged": not found.convergence.shortfalls}
    about |= {"rounds": len(found.rounds), "cpu_seconds": found.cpu_seconds}
    print(*(f"{key} {value}" for key, value in about.items()), sep=", ", flush=True)
    return [
        about
        | {"quantity": name, "truth": truth[name]}
        | dict(
            zip(["q5", "median", "q95"], np.quantile(draws[name], [0.05, 0.5, 0.95]), strict=True)
        )
        for name in QUANTITIES
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, help="folder for the rows")
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--priors", nargs="+", choices=PRIORS, default=["default"])
    arguments = parser.parse_args()
    jobs = [(name, seed) for name in arguments.priors for seed in range(1, arguments.sets + 1)]
    with ProcessPoolExecutor(available_cores()) as pool:
        rows = pd.DataFrame(
            [row for rows in pool.map(fit_one, *zip(*jobs, strict=True)) for row in rows]
        )
    arguments.output.mkdir(parents=True, exist_ok=True)
    rows.to_csv(arguments.output / "validation.csv", index=False)

    rows["covered"] = rows["truth"].between(rows["q5"], rows["q95"])
    rows["median_over_truth"] = rows["median"] / rows["truth"]
    for name, group in rows.groupby("priors", sort=False):
        converged = group[group["converged"]]
        print(f"\n{name} priors: {converged['seed'].nunique()} of {arguments.sets} converged")
        totals = {"covered": "sum", "median_over_truth": "median"}
        print(converged.groupby("quantity", sort=False).agg(totals).round(2).to_string())


if __name__ == "__main__":
    main()
