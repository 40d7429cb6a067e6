"""Stocks on which the production model is tuned: simulated designs, and real data where present."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

SHARED = Path(__file__).resolve().parents[1].parent / "shared" / "data"
K = 1000.0


def simulated(seed, rates, spans, *, r=0.4, sigma_process=0.07, sigma_index=0.15, initial=1.0):
    """Tables from a Schaefer stock fished at `rates`, with a series for each of `spans`."""
    rng = np.random.default_rng(seed)
    rates = np.minimum(rates * rng.lognormal(0, 0.15, len(rates)), 0.92)
    stock = [K * initial * rng.lognormal(0, sigma_process)]
    for rate in rates[:-1]:
        left = stock[-1] * (1 + r * (1 - stock[-1] / K) - rate)
        stock.append(max(left, 0.02 * stock[-1]) * rng.lognormal(0, sigma_process))
    stock, years = np.array(stock), 1950 + np.arange(len(rates))
    series = []
    for i, span in enumerate(map(np.array, spans)):
        error = rng.lognormal(0, sigma_index * rng.uniform(0.7, 2 if i else 1), len(span))
        value = rng.lognormal(-3, 2) * stock[span] * error
        series.append(pd.DataFrame({"year": years[span], "series": f"s{i}", "value": value}))
    catch = pd.DataFrame({"year": years, "catch": rates * stock})
    return {"catch": catch, "indices": pd.concat(series)}


def designs(seed):
    """Configs on default priors, by name. K is 1000 in all of them."""

    def ramp(years, *rates):
        return np.interp(np.linspace(0, 1, years), np.linspace(0, 1, len(rates)), rates)

    fleets = [range(28, 55), range(55, 63), range(39, 50), range(50, 66), range(40, 56)]
    fleets += [range(56, 66), range(51, 63), range(54, 66)]
    two_way, one_way = ramp(40, 0.02, 0.35, 0.3, 0.08, 0.1), ramp(30, 0.01, 0.3)
    off = {"process_error": False}
    cases = {
        "down and up": (simulated(seed, two_way, [range(40)]), {}),
        "one-way trip": (simulated(seed, one_way, [range(30)]), {}),
        "eight fleets": (simulated(seed, ramp(66, 0.01, 0.05, 0.3, 0.15), fleets), {}),
        "gaps": (simulated(seed, ramp(60, 0.02, 0.3, 0.1), [range(25, 60, 5)]), {"shape": 0}),
        "lightly fished": (simulated(seed, ramp(30, 0.01, 0.03), [range(30)]), {}),
        "catch near the stock": (
            simulated(seed, ramp(35, 0.1, 0.7, 0.9, 0.4), [range(35)], r=1.0, sigma_process=0.2),
            {},
        ),
        "depleted start": (
            simulated(seed, ramp(30, 0.25, 0.25, 0.05), [range(30)], initial=0.4),
            {"start": "estimated"},
        ),
        "one-way trip, no process error": (
            simulated(seed, one_way, [range(30)], sigma_process=0),
            off,
        ),
    }
    return {
        name: {"model": "production", "data": data, "options": options}
        for name, (data, options) in cases.items()
    }


def real():
    """Configs of the real stocks, by name. Empty where the data are absent."""
    if not SHARED.is_dir():
        return {}
    cases = {}
    for name in ("albacore", "humpback"):
        config = tomllib.loads((SHARED / name / "config.toml").read_text())
        config["data"] = {key: str(SHARED / name / file) for key, file in config["data"].items()}
        cases[name], cases[f"{name}, default priors"] = config, config | {"priors": {}}
    humpback = cases["humpback, default priors"]
    options = humpback["options"]
    on_K = {key: value for key, value in options.items() if key != "reference_year"}
    flat = {"r": "uniform(0, 0.118)", "K": "uniform(15000, 50000)", "sigma_index": 0}
    cases["humpback, prior on K"] = humpback | {"options": on_K, "priors": flat}
    cases["humpback, process error"] = humpback | {"options": options | {"process_error": True}}
    flounder = pd.read_csv(SHARED / "as-saved" / "akagarei.csv")
    index = flounder[["year"]].assign(series="cpue", value=flounder["cpue"])
    cases["flathead flounder"] = {
        "model": "production",
        "data": {"catch": flounder[["year", "catch"]], "indices": index},
        "options": {"start": "estimated"},
    }
    return cases
