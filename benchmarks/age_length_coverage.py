"""How often the age-length model's intervals hold the truth, on stocks of the example's design.

Each stock has a truth of its own. What these data say little about is drawn from its default
prior. The rest is scattered about the example's values. Each gets two short chains, which is
enough for an interval but not to count as converged. Results are added to a CSV file, so a
study can be stopped and taken up again.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sandlance import bundled
from sandlance.engines.base import available_cores
from sandlance.engines.embedded import Embedded
from sandlance.results.summary import elements
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched
from sandlance.workflow.simulate import run_forward

CONFIG = bundled.EXAMPLES / "iceland-minke" / "config.toml"
FROM_PRIOR = (
    "initial_depletion", "initial_share", "m", "m_autumn",
    "calf_length", "calf_sd", "sigma_index", "phi",
)  # fmt: skip
SHORT = {"sampler.chains": 2, "sampler.draws": 200, "sampler.max_minutes": 0}
#: Log-scale standard deviations about the example's values.
SCATTERED = {"K": 0.3, "L_inf": 0.03, "k": 0.2, "beta": 0.4, "l50": 0.05, "alpha": 0.2}


def one_stock(seed: int) -> pd.DataFrame:
    """For each quantity, the share of the posterior that lies below the truth."""
    rng, example = np.random.default_rng([seed, 7]), check_draft(read_draft(CONFIG))
    priors, stated = example.problem().priors, example.config.parameters
    truth = {name: float(priors[name].quantile(rng.uniform())) for name in FROM_PRIOR}
    truth |= {name: stated[name] * rng.lognormal(0, sd) for name, sd in SCATTERED.items()}
    overrides = {f"parameters.{name}": value for name, value in truth.items()}
    stock = run_forward(check_draft(read_draft(CONFIG, overrides=overrides, seed=seed)))
    inputs = check_draft(read_draft(CONFIG, data=stock.observations, overrides=SHORT, seed=seed))
    found, _ = estimate(
        inputs, inputs.problem(), Embedded(), cores=available_cores(), watch=unwatched
    )
    values = stock.tables["truth"].set_index("parameter")["value"]
    draws = found.posterior["posterior"].to_dataset()[[*truth, "depletion", "N_inside"]]
    rows = [(name, np.mean(drawn < values[name])) for name, drawn in elements(draws)]
    return pd.DataFrame(rows, columns=["quantity", "below"]).assign(
        seed=seed, r_hat=found.convergence.r_hat, divergences=found.convergence.divergences
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, help="the CSV file")
    parser.add_argument("--stocks", type=int, default=40)
    parser.add_argument("--minutes", type=float, default=np.inf, help="start no fit after this")
    args = parser.parse_args()
    deadline = time.monotonic() + 60 * args.minutes
    results = pd.read_csv(args.output) if args.output.exists() else None
    for seed in range(1 if results is None else results["seed"].max() + 1, args.stocks + 1):
        results = pd.concat([results, one_stock(seed)], ignore_index=True)
        results.to_csv(args.output, index=False)
        if time.monotonic() > deadline:
            break
    assert results is not None, "ask for at least one stock"
    distance = (results["below"] - 0.5).abs()
    held = pd.DataFrame({f"{level:.0%}": distance < level / 2 for level in (0.5, 0.9, 0.95)})
    table = held.groupby(results["quantity"], sort=False).mean()
    table.loc["all"] = held.mean()
    fits = results.groupby("seed").first()
    print(table.to_string(float_format="{:.0%}".format))
    print(
        f"Of {len(fits)} fits, {(fits['r_hat'] > 1.1).sum()} had an R-hat above 1.1, and "
        f"{(fits['divergences'] > 0).sum()} had divergences ({fits['divergences'].sum()} in all)."
    )


if __name__ == "__main__":
    main()
