"""The bias in the last year's depletion from leaving out when in the year a survey was made.

Each simulated stock falls by about a fifth a year at the end, and is surveyed in October.
"""

import argparse

import numpy as np
import pandas as pd

from sandlance.engines.base import available_cores
from sandlance.engines.embedded import Embedded
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

TIMING, RATES = 0.8, np.repeat([0.05, 0.45], [14, 6])


def errors(seed):
    """The log of the median over the truth, with the timing and without."""
    rng, stock, years = np.random.default_rng(seed), [1000.0], 2000 + np.arange(len(RATES))
    for rate in RATES:
        stock.append(stock[-1] * (1 + 0.4 * (1 - stock[-1] / 1000) - rate) * rng.lognormal(0, 0.05))
    start, end = np.array(stock[:-1]), np.array(stock[1:])
    seen = start ** (1 - TIMING) * end**TIMING * rng.lognormal(0, 0.05, len(years))
    catch = pd.DataFrame({"year": years, "catch": RATES * start})
    indices = pd.DataFrame({"year": years, "series": "trawl", "value": seen})
    for table in (indices.assign(timing=TIMING), indices):
        config = {"model": "production", "data": {"catch": catch, "indices": table}}
        inputs = check_draft(read_draft(config, seed=seed), trusted=True)
        cores = available_cores()
        found, _ = estimate(inputs, inputs.problem(), Embedded(), cores=cores, watch=unwatched)
        median = float(found.posterior["posterior"]["depletion"].median())
        yield np.nan if found.convergence.shortfalls else np.log(median / (start[-1] / 1000))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=12)
    rows = [list(errors(seed)) for seed in range(1, parser.parse_args().stocks + 1)]
    table = pd.DataFrame(rows, columns=["with the timing", "without"])
    print(table.agg(["mean", "sem", "count"]).round(3).to_string())


if __name__ == "__main__":
    main()
