"""Time projections and stochastic MSY on a saved fit, cut or repeated to 4,000 draws.

python benchmarks/projection.py RUN
"""

import resource
import sys
import time

import numpy as np

import sandlance
from sandlance.config.projection import Projection, Rule
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.policies import outcomes, policies, recent_catch
from sandlance.workflow.project.scenarios import scenarios_of
from sandlance.workflow.project.stochastic_msy import stochastic_msy

DRAWS, YEARS = 4000, 30


def timed(label, limit, work):
    began, cpu = time.monotonic(), time.process_time()
    work()
    seconds = time.monotonic() - began
    print(f"{label}: {seconds:.1f} s ({time.process_time() - cpu:.1f} CPU s); the bar is {limit} s")
    return seconds


def main():
    run = sandlance.load(sys.argv[1])
    problem = check_draft(read_draft(run.path / "inputs" / "config.toml")).problem()
    draws = run.posterior["posterior"].to_dataset()
    draws = draws.isel(draw=np.arange(DRAWS // draws.sizes["chain"]) % draws.sizes["draw"])
    stocks = {}
    setup = timed("Setting up", 5, lambda: stocks.update(scenarios_of(problem, draws)))
    recent = recent_catch(stocks["base"])
    settings = Projection(
        years=YEARS,
        catches=[share * recent for share in (0.5, 1.5, 3)],
        rates=[0.02, 0.05, 0.1, 0.2],
        rules={"40-10": Rule(cutoff=0.1, trigger=0.4), "steep": Rule(cutoff=0.3, trigger=0.5)},
    )
    count = len(policies(settings, stocks["base"]))
    print(f"{run.model}: {len(stocks['base'].unfished)} draws, {len(stocks)} scenarios")
    projecting = timed(
        f"{count} policies for {YEARS} years",
        5,
        lambda: [outcomes(stock, settings, 1) for stock in stocks.values()],
    )
    searching = timed(
        "Stochastic MSY", 20, lambda: [stochastic_msy(stock, 1) for stock in stocks.values()]
    )
    print(f"Stochastic MSY over setting up and projecting: {searching / (setup + projecting):.1f}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    print(f"Peak memory of the whole process: {peak:.0f} MB; the bar is 1,024")


if __name__ == "__main__":
    main()
