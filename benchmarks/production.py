"""The production model on hard designs, and the stocks on which it is tuned."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import sandlance
from benchmarks.tools import SHARED, each_stock, fitted, inputs_of, timed, workspace, written

K = 1000.0
TIMING, RATES = 0.8, np.repeat([0.05, 0.45], [14, 6])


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
        "seven values in 60 years": (
            simulated(seed, ramp(60, 0.02, 0.3, 0.1), [range(25, 60, 5)]),
            {"shape": 0},
        ),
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


def whales(seed, rates, surveyed, *, MSYR, sigma=0.0, initial=1.0, cv=0.15, absolute=True):
    """Tables from a stock of 20,000 whales that is hunted at `rates`, and ends in 2019."""
    rng, z, size = np.random.default_rng(seed), 2.39, 20_000
    rates = np.minimum(rates * rng.lognormal(0, 0.3, len(rates)), 0.7)
    stock = [size * initial * rng.lognormal(0, sigma)]
    for rate in rates[:-1]:
        growth = MSYR * (z + 1) / z * (1 - (stock[-1] / size) ** z)
        stock.append(stock[-1] * (1 + growth - rate) * rng.lognormal(0, sigma))
    stock, years, at = np.array(stock), np.arange(2020 - len(rates), 2020), np.array(surveyed)
    value = stock[at] * rng.lognormal(0, cv, len(at)) * (1 if absolute else 0.3)
    return {
        "catch": pd.DataFrame({"year": years, "catch": (rates * stock).round()}),
        "indices": pd.DataFrame({"year": years[at], "series": "count", "value": value, "cv": cv}),
    }


def histories(seed):
    """Configs of long and sparse histories, by name. The priors are the defaults unless stated."""

    def hunted(*eras):
        return np.concatenate([np.full(years, rate) for years, rate in eras])

    def config(data, priors=None, **options):
        options = {"shape": 2.39, "absolute": ["count"]} | options
        return {"model": "production", "data": data, "options": options, "priors": priors or {}}

    # With a prior on K, faster growth would give these long histories a second mode.
    off, slow = {"process_error": False}, {"MSYR": "uniform(0, 0.07)"}
    centuries = hunted((120, 0.005), (70, 0.085), (100, 0.04), (80, 0))
    recent = [*range(-20, -10), *range(-8, 0)]
    collapse = hunted((10, 0.02), (12, 0.33), (38, 0.06), (55, 0))
    recovery = hunted((25, 0.06), (65, 0.002))
    long, calm = (whales(seed, centuries, recent, MSYR=0.03, sigma=x) for x in (0.04, 0.015))
    counted = whales(seed, centuries, recent, MSYR=0.03, sigma=0.015, absolute=False)
    counted["catch"] = counted["catch"].assign(
        low=lambda x: x["catch"], high=lambda x: 1.3 * x["catch"]
    )
    uncertain = {
        "MSYR": "uniform(0, 0.08)",
        "BMSY_over_K": "uniform(0.5, 0.8)",
        "N_reference": "uniform(100, 15000)",
        "sigma_process": "uniform(0.008, 0.025)",
        "catch_multiplier": {"1771-1850": "normal(1.3, 0.05)", "1851-1973": "normal(1.1, 0.02)"},
    }
    few, rare = (
        whales(seed, collapse, [-35, -22, -12, -8, -4], MSYR=0.05, sigma=x) for x in (0.05, 0)
    )
    near_K, steady = (
        whales(seed, recovery, range(-30, 0, 2), MSYR=0.05, sigma=x, initial=0.25, cv=0.1)
        for x in (0.04, 0)
    )
    light = hunted((30, 0.015), (50, 0.008))
    rising = whales(seed, light, range(-46, 0, 2), MSYR=0.05, initial=0.1)
    return {
        "centuries": config(long, slow),
        "centuries, reference year": config(long, reference_year=2019),
        "centuries, bounded process error": config(
            long, slow | {"sigma_process": "uniform(0.005, 0.05)"}
        ),
        "centuries, slight process error": config(calm, slow | {"sigma_process": 0.015}),
        "centuries, no process error": config(
            whales(seed, centuries, recent, MSYR=0.03), slow, **off
        ),
        "centuries, all uncertain": {
            "model": "production",
            "data": counted,
            "options": {"reference_year": 2019, "lowest_abundance": 72},
            "priors": uncertain,
        },
        "a few percent of K": config(few),
        "a few percent of K, no process error": config(rare, **off),
        "recovers to K": config(near_K, start="estimated"),
        "recovers to K, no process error": config(steady, start="estimated", **off),
        "counted as it nears K, no process error": config(rising, start="estimated", **off),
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
    published = cases["humpback"]
    cases["humpback, its priors and process error"] = published | {
        "options": options | {"process_error": True}
    }
    flounder = pd.read_csv(SHARED / "as-saved" / "akagarei.csv")
    index = flounder[["year"]].assign(series="cpue", value=flounder["cpue"])
    cases["flathead flounder"] = {
        "model": "production",
        "data": {"catch": flounder[["year", "catch"]], "indices": index},
        "options": {"start": "estimated"},
    }
    return cases


def production_convergence(
    names: list[str] | None = None,
    *,
    seeds: list[int] = (1,),
    minutes: float = 1.0,
    engine: str = "embedded",
):
    """Convergence and time on hard designs and real stocks.

    Each fit is a whole command, with a limit of so many minutes. A simulated stock is drawn anew
    for each seed.
    """
    print(f"{'':40}seed converged rounds  seconds sampling  its CPU s    ESS divergent")
    for seed in seeds:
        cases = real() | designs(seed) | histories(seed)
        if unknown := set(names or ()) - cases.keys():
            raise SystemExit(f"There is no case {unknown}. Choose from: {'; '.join(cases)}")
        for name in names or cases:
            with workspace() as folder:
                content = cases[name] | {"sampler": {"seed": seed, "max_minutes": minutes}}
                config = written(content, folder / "config.toml")
                cost = timed("fit", config, "-o", folder / "run", "--engine", engine)
                info = sandlance.load(folder / "run").info
            print(
                f"{name:40}{seed:4} {info['converged']!s:>9} {len(info['rounds']):6} "
                f"{cost.seconds:8.1f} {info['sampling_seconds']:8.1f} "
                f"{info['sampling_cpu_seconds']:10.1f} {info['min_ess_bulk']:6.0f} "
                f"{info['divergences']:9}"
            )


def surveyed_late(seed: int) -> list[dict]:
    """The log of the median depletion over the truth, with the timing and without."""
    rng, stock, years = np.random.default_rng(seed), [1000.0], 2000 + np.arange(len(RATES))
    for rate in RATES:
        stock.append(stock[-1] * (1 + 0.4 * (1 - stock[-1] / 1000) - rate) * rng.lognormal(0, 0.05))
    start, end = np.array(stock[:-1]), np.array(stock[1:])
    seen = start ** (1 - TIMING) * end**TIMING * rng.lognormal(0, 0.05, len(years))
    catch = pd.DataFrame({"year": years, "catch": RATES * start})
    indices, row = pd.DataFrame({"year": years, "series": "trawl", "value": seen}), {}
    for name, table in {
        "with the timing": indices.assign(timing=TIMING),
        "without": indices,
    }.items():
        config = {"model": "production", "data": {"catch": catch, "indices": table}}
        found = fitted(inputs_of(config, seed=seed, trusted=True), "embedded")
        median = float(found.posterior["posterior"]["depletion"].median())
        row[name] = np.nan if found.convergence.shortfalls else np.log(median / (start[-1] / 1000))
    return [row]


def production_timing(*, stocks: int = 12, output: Path | None = None, seconds: float = np.inf):
    """The bias from leaving out when in the year a survey was made.

    Each stock falls by about a fifth a year at the end, and is surveyed in October.
    """
    rows = each_stock(surveyed_late, "timing", stocks, output, seconds)
    print(rows.drop(columns="seed").agg(["mean", "sem", "count"]).round(3).to_string())
