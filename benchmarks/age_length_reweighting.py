"""Find how well reweighting can tell the growth rate, beside the posterior's mode.

Both are fitted to the Icelandic example's design and truth: once with no noise, and then to
simulated data sets.
"""

import argparse

import numpy as np
import pandas as pd

from sandlance import bundled
from sandlance.engines.embedded import Embedded
from sandlance.models.age_length.config import SEASONS
from sandlance.models.age_length.sampler import climb
from sandlance.models.age_length.stan import run_at
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

CONFIG = bundled.EXAMPLES / "iceland-minke" / "config.toml"


def without_noise():
    inputs = check_draft(read_draft(CONFIG))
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


def growth_rates(data):
    rng, method = np.random.default_rng(1), {"options.method": "reweighting"}
    paper = check_draft(read_draft(CONFIG, data=data, overrides=method)).problem()
    best = paper.best_fit(Embedded(), rng, None).tables["summary"].set_index("parameter")
    ours = check_draft(read_draft(CONFIG, data=data)).problem()
    mode = climb(Embedded().build(ours.program, ours.data), [ours.start(rng, 0)], rng)[0]
    return {"reweighting": best.at["k", "best_fit"], "posterior mode": float(mode.variables["k"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=20)
    seeds = range(1, parser.parse_args().data_sets + 1)
    print("True k:", check_draft(read_draft(CONFIG)).config.parameters["k"])
    print("With no noise:", growth_rates(without_noise()))
    drawn = (run_forward(check_draft(read_draft(CONFIG, seed=seed))) for seed in seeds)
    found = pd.DataFrame(growth_rates(each.observations) for each in drawn)
    print(found.describe().round(3))


if __name__ == "__main__":
    main()
