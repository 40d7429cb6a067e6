"""Fit the production model to hard designs and real stocks, and report how each converged.

python benchmarks/production_convergence.py [--seeds 1 2 3] [--only TEXT] [--minutes 1]
"""

import argparse

import numpy as np
from production_stocks import designs, real

from sandlance.engines import choose_engine
from sandlance.engines.base import available_cores
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--only", nargs="+", default=[""], help="Cases with this in their name.")
    parser.add_argument("--minutes", type=float, default=1, help="The time limit of each fit.")
    parser.add_argument("--engine", default="embedded")
    asked = parser.parse_args()
    engine, _ = choose_engine(asked.engine)
    print(f"{'':32}seed converged rounds  CPU s    ESS divergent  K (5%, median, 95%); median r")
    for seed in asked.seeds:
        for name, config in (real() | designs(seed)).items():
            if not any(text in name for text in asked.only):
                continue
            limit = {"sampler.max_minutes": asked.minutes}
            inputs = check_draft(read_draft(config, seed=seed, overrides=limit))
            cores = available_cores()
            found, _ = estimate(inputs, inputs.problem(), engine, cores=cores, watch=unwatched)
            draws, checks = found.posterior["posterior"], found.convergence
            print(
                f"{name:32}{seed:4} {not checks.shortfalls!s:>9} {len(found.rounds):6} "
                f"{found.cpu_seconds:6.1f} {checks.ess:6.0f} {checks.divergences:9}  "
                f"{np.quantile(draws['K'], [0.05, 0.5, 0.95]).round()}; "
                f"{np.median(draws['r']):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
