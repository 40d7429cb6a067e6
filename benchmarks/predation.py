"""Simulate the predation example under type2 and type3, and see whether each curve is found.

For each, this fits the true response and `constant`. It prints how much of the true curve lies
inside the fitted 95% band, and the PSIS-LOO comparison.
"""

import tempfile
from pathlib import Path

import numpy as np

import sandlance
from sandlance import bundled
from sandlance.config.files import read_toml

CONFIG = bundled.EXAMPLES / "predation" / "config.toml"


def true_curve(simulated: sandlance.Run, response: str, predator: str, biomass: np.ndarray):
    truth = read_toml(CONFIG)["parameters"]
    unfished = simulated.table("truth")["adult_biomass"].iloc[0]
    power = {"type2": 1, "type3": 2}[response]
    x, half = (biomass / unfished) ** power, truth["half_saturation"][predator] ** power
    return truth["intake"][predator] * x * (1 + half) / (x + half)


def main() -> None:
    for response in ("type2", "type3"):
        with tempfile.TemporaryDirectory() as scratch:
            folder, chosen = Path(scratch), {"options.response": response}
            simulated = sandlance.simulate(CONFIG, folder / "data", overrides=chosen, seed=2)
            config = simulated.path / "config.toml"
            trials = sandlance.trials(
                config,
                folder / "trials",
                overrides={"trials.constant.options.response": "constant"},
                quiet=True,
            )
            print(f"\nSimulated under {response}. Every fit converged: {trials.converged}")
            curves = sandlance.load(trials.path / "base").table("response")
            for predator, curve in curves[curves["adult_biomass"] > 0].groupby("predator"):
                truth = true_curve(simulated, response, predator, curve["adult_biomass"])
                inside = truth.between(curve["q2.5"], curve["q97.5"]).mean()
                print(f"{predator}: {inside:.0%} of the true curve is inside the 95% band")
            print(trials.table("comparison").round(1).to_string(index=False))


if __name__ == "__main__":
    main()
