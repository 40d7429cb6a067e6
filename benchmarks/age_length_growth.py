"""Fit the age-length model to real whales, and set its growth curve beside a direct fit to them.

FOLDER holds indices.csv and individuals.csv. Migration is taken as constant and catches as zero.
Natural mortality and maturity are assumed to be the example's.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import sandlance
from sandlance.cli.printing import show


def von_bertalanffy(age, L_inf, k, t0):
    return L_inf * (1 - np.exp(-k * (age - t0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder for the run")
    parser.add_argument("--selectivity", default="age", choices=["age", "logistic", "dome"])
    args = parser.parse_args()
    config = {
        "model": "age-length",
        "data": {name: args.folder / f"{name}.csv" for name in ("indices", "individuals")},
        "options": {"migration": "constant", "selectivity": args.selectivity},
        "priors": {"M": 0.085, "maturity_l50": 680},
    }
    run = sandlance.fit(config, args.output)
    show(run, quiet=False)

    whales = pd.read_csv(args.folder / "individuals.csv").dropna(subset=["age", "length"])
    direct, covariance = curve_fit(von_bertalanffy, whales["age"], whales["length"], [800, 0.2, -1])
    for name, value, variance in zip(
        ("L_inf", "k", "t0"), direct, np.diag(covariance), strict=True
    ):
        print(f"Direct fit: {name} = {value:.4g}, standard error {variance**0.5:.2g}")
    growth = run.table("growth").query("whales == 'catch' and 3 <= age <= 40")
    # The model's ages are whole years, so its whales of age a are a + 0.5 on average.
    table = growth[["age", "median", "q2.5", "q97.5"]].assign(
        direct=von_bertalanffy(growth["age"] + 0.5, *direct)
    )
    print(
        table[(table["age"] % 5 == 0) | (table["age"] == 3)].to_string(
            index=False, float_format="{:.0f}".format
        )
    )
    gap = (table["median"] / table["direct"] - 1).abs()
    print(f"From age 3 to 40 the curves differ by {gap.mean():.1%}, and at most {gap.max():.1%}.")


if __name__ == "__main__":
    main()
