"""Each option of the production model, beside a plain statement of it in JAGS."""

import sys
from typing import Literal

import numpy as np
import pandas as pd

from benchmarks.jags import gaps, run_chains, summarise
from benchmarks.production import simulated
from benchmarks.tools import fitted, inputs_of
from sandlance.startup import available_cores

YEARS, STATED, FLOOR = 20, 12, 520
OPTIONS = [
    *("catch_cv", "low and high", "catch_multiplier", "BMSY_over_K", "timing", "shared_q"),
    *("shared_sigma", "fixed_error", "creep", "effort", "q", "depletion_in", "lowest_abundance"),
    "student_t",
]
#: "sparse" has few values and little process error, which the sampler treats in another way.
OPTIONS_ON = {name: {name} for name in ["none", *OPTIONS, "sparse"]}
OPTIONS_ON["no index"] = {"no index", "depletion_in", "lowest_abundance"}
OPTIONS_ON["all"] = set(OPTIONS) - {"shared_q"}
OPTIONS_ON["all, sparse"] = OPTIONS_ON["all"] | {"sparse"}


def stock(on):
    """The catches, and the rows of both series."""
    rates = np.interp(range(YEARS), [0, 10, YEARS], [0.05, 0.3, 0.1])
    tables = simulated(1, rates, [range(YEARS), range(2, YEARS, 3)], sigma_index=0.12)
    catch, rows = tables["catch"], tables["indices"].reset_index(drop=True)
    second = rows["series"] == "s1"
    level = rows["value"].groupby(rows["series"]).transform("mean")
    rows["value"] *= np.where(second, 480, 400) / level
    rows["cv"], rows["timing"] = np.where(second, 0.1, np.nan), 0.75 * ("timing" in on)
    rows.loc[7, "value"] *= 1.8 if "student_t" in on else 1
    if "effort" in on:
        rows.loc[~second, "value"] = catch["catch"].to_numpy() / rows["value"][~second]
        rows.loc[~second, "timing"] = 0.5
    if "low and high" in on:
        catch = catch.assign(low=catch["catch"], high=catch["catch"] * np.linspace(1.8, 1, YEARS))
    rows = rows[second | (rows["year"] % 4 == 1)] if "sparse" in on else rows
    return catch, rows[:0] if "no index" in on else rows


def our_options(on):
    catch, rows = stock(on)
    first = "effort" if "effort" in on else "s0"
    data = {"catch": catch, "indices": rows[rows["series"] != ("s0" if "effort" in on else "")]}
    if "effort" in on:
        data["effort"] = rows[rows["series"] == "s0"][["year", "value"]].rename(
            columns={"value": "effort"}
        )
    options = {
        "catch_cv": 0.2,
        "shared_q": [first, "s1"],
        "shared_sigma": [first, "s1"],
        "fixed_error": {first: 0.15},
        "creep": {first: 0.02},
        "lowest_abundance": FLOOR,
        "student_t": {first: 4},
    }
    optional = {
        "catch_multiplier": {"1950-1959": "normal(1.3, 0.1)"},
        "BMSY_over_K": "uniform(0.4, 0.7)",
        "q": {"s1": "lognormal(-0.2231436, 0.2)"},
        "depletion_in": {str(1949 + STATED): "lognormal(-0.5108256, 0.15)"},
    }
    priors = {
        "K": "lognormal(6.9077553, 0.5)",
        "MSYR": "lognormal(-1.6094379, 0.3333333) T[0, 0.4]",
        "sigma_process": "uniform({}, {})".format(*sigmas(on)),
        "sigma_index": "lognormal(-2.1202635, 0.3333333)",
    } | {key: prior for key, prior in optional.items() if key in on}
    if "no index" in on:
        del data["indices"], priors["sigma_index"]
    options = {key: setting for key, setting in options.items() if key in on}
    config = {"model": "production", "data": data, "options": options, "priors": priors}
    inputs = inputs_of(config | {"sampler": {"draws": 2000}}, trusted=True)
    found = fitted(inputs, "embedded", available_cores())
    if found.convergence.shortfalls:
        sys.exit(f"It did not converge: {found.convergence.shortfalls}")
    draws = found.posterior["posterior"].to_dataset()
    draws["multiplier"] = draws.get("catch_multiplier", draws["K"]).squeeze()
    return {name: draws[name].to_numpy() for name in compared(on)}


def sigmas(on):
    return (0.02, 0.05) if "sparse" in on else (0.04, 0.12)


def compared(on):
    own = {
        "low and high": "catch_share",
        "catch_multiplier": "multiplier",
        "BMSY_over_K": "BMSY_over_K",
    }
    return ["K", "MSYR", "sigma_process", "depletion", *(own[key] for key in own if key in on)]


def jags_options(on, draws):
    catch, rows = stock(on)
    if rows.empty:  # JAGS needs a row, so it gets one that says nothing
        rows = pd.DataFrame(
            {"year": [1950], "series": "s0", "value": 1.0, "cv": 1e99, "timing": 0.0}
        )
    second, timed = (rows["series"] == "s1").to_numpy(), rows["timing"].to_numpy() > 0
    n_years = YEARS + int((rows["year"] + timed).max() == 1950 + YEARS)
    shapes = np.linspace(0.05, 6, 2000)

    def by_year(column):
        return np.pad(catch.get(column, catch["catch"]), (0, n_years - YEARS), "edge")

    def of_first(option, value, otherwise):
        return np.where(~second & (option in on), value, otherwise)

    data = {
        "n_years": n_years,
        "last": YEARS,
        "stated": STATED,
        "low": by_year("low"),
        "high": by_year("high"),
        "in_period": (np.arange(n_years) < 10) * ("catch_multiplier" in on) * 1,
        "catch_sd": np.sqrt(np.log1p(0.2**2)) * ("catch_cv" in on),
        "lowest_sigma": sigmas(on)[0],
        "highest_sigma": sigmas(on)[1],
        "has_shape": int("BMSY_over_K" in on),
        "shapes": shapes,
        "levels": (shapes + 1) ** (-1 / shapes),
        "has_prior_q": int("q" in on),
        "has_depletion": int("depletion_in" in on),
        "lowest_abundance": FLOOR * ("lowest_abundance" in on),
        "above": 1,
        "zero": 0,
        "n_observed": len(rows),
        "log_value": np.log(rows["value"]),
        "year": rows["year"] - 1949,
        "next_year": rows["year"] - 1949 + timed,
        "timing": rows["timing"],
        "q_of": 1 + second * ("shared_q" not in on),
        "sigma_of": 1 + second * ("shared_sigma" not in on),
        "known_variance": np.log1p(rows["cv"].fillna(0) ** 2) + of_first("fixed_error", 0.15**2, 0),
        "creep": of_first("creep", 0.02, 0),
        "is_effort": of_first("effort", 1, 0),
        "degrees": of_first("student_t", 4, 1e4),
    }
    start = {"K": 1500.0, "log_P": np.full(n_years, -0.2), "flat_log_q": [-0.7, -0.7]}
    sizes = {"warmup": draws // 10, "draws": draws}
    return run_chains("production_options", data, start, compared(on), seeds=(1, 2), **sizes)


def production_options(
    cases: list[Literal[tuple(OPTIONS_ON)]] | None = None, *, draws: int = 40_000
):
    """Each option of the production model, beside a plain JAGS program.

    `z` is the largest gap between the two posterior means, in Monte Carlo standard errors. `moved`
    is how far the option moves our means from those without it. --draws is for each JAGS chain.
    """
    plain = summarise([(our_options(set()), 1)])[1]
    print(f"{'':18}    z  moved  lowest ESS of JAGS")
    for name in cases or OPTIONS_ON:
        row, peer = summarise([jags_options(OPTIONS_ON[name], draws)])
        found = summarise([(our_options(OPTIONS_ON[name]), 1)])[1]
        z, moved = gaps(found, peer), gaps(found, plain)
        print(f"{name:18} {z.max():4.1f} {moved.max():6.1f} {row['lowest ESS']:7.0f}  {z.idxmax()}")
