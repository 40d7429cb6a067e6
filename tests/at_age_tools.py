"""A small stock at age with every awkward feature, and its model written out in plain loops."""

from itertools import product

import numpy as np
import pandas as pd

from sandlance.config.files import merge
from sandlance.workflow.inputs import check_draft, read_draft

YEARS, SEASONS, AGES = range(2001, 2013), (1, 2), range(4)


def tables(seed=1):
    """Age 0 recruits in season 2, which is closed in 2005. A survey is a year ahead."""
    rng = np.random.default_rng(seed)
    cells = product([*YEARS, 2013], SEASONS, AGES)
    rows = pd.DataFrame(cells, columns=["year", "season", "age"]).query("age > 0 or season == 2")

    def noise(frame):
        return rng.lognormal(0, 0.2, len(frame))

    biology = rows.assign(
        weight=0.004 * (rows["age"] + rows["season"] / 2) * noise(rows),
        M=0.3 * noise(rows),
        maturity=rows["age"].map({0: 0, 1: 0.3, 2: 0.9, 3: 1}),
        M_predation=0.1 * noise(rows),
    )
    catches = biology.query("year < 2013")[["year", "season", "age", "weight"]]
    catches = catches.assign(
        number=1e5 * 0.5 ** catches["age"] * noise(catches), weight=1.1 * catches["weight"]
    )
    catches.loc[(catches["year"] == 2005) & (catches["season"] == 2), "number"] = 0
    seen = [(year, "dredge", 2, 0.9, age) for year in YEARS for age in ("0", "2+")]
    seen += [(year, "sonar", 1, 0.2, "") for year in range(2004, 2014)]
    surveys = pd.DataFrame(seen, columns=["year", "series", "season", "timing", "age"])
    surveys = surveys.assign(value=50 * noise(surveys), cv=np.where(surveys["age"], np.nan, 0.2))
    effort = pd.DataFrame(product(YEARS, SEASONS), columns=["year", "season"])
    effort = effort.assign(effort=100 * noise(effort))
    return {"catch_at_age": catches, "biology": biology, "surveys": surveys, "effort": effort}


def config(data=None, **sections):
    base = {"model": "catch-at-age", "data": data or tables(), "options": {"fbar_ages": [1, 2]}}
    return merge(base, sections)


def inputs(data=None, **sections):
    return check_draft(read_draft(config(data, **sections)))


def prior_draws(found, count=3, seed=1):
    """The problem, and draws from its priors with a catchability of 2."""
    problem = found.problem()
    draws = found.model.checks(problem).from_priors((2, count), np.random.default_rng(seed)).draws
    return problem, draws.assign(q=0 * draws["sigma_survey"] + 2)


def curve(name, height, scale, ssb):
    """Each curve in its textbook form."""
    if name == "beverton-holt":
        return (height / scale) * ssb / (1 + ssb / scale)
    if name == "ricker":
        return (np.e * height / scale) * ssb * np.exp(-ssb / scale)
    return min(height, height / scale * ssb) if name == "hockey-stick" else height


def one_year(numbers, F, biology, spawning_season=1):
    """`F` and the rows of `biology` are by (season, age). Ages count from 0.

    Returns next year's numbers but for the recruits, and what happened on the way.
    """
    after, year = np.zeros(len(numbers)), {"ssb": 0, "catch": 0, "eaten": 0, "N": {}, "C": {}}
    for age, alive in enumerate(numbers):
        for season in (s for s in SEASONS if (s, age) in biology):
            row, f = biology[season, age], F[season, age]
            Z, year["N"][season, age] = f + row["M"], alive
            if season == spawning_season:
                before = f * row.get("F_before_spawning", 0)
                before += row["M"] * row.get("M_before_spawning", 0)
                year["ssb"] += alive * np.exp(-before) * row["weight"] * row["maturity"]
            dead = alive * (1 - np.exp(-Z))
            year["C"][season, age] = dead * f / Z
            year["catch"] += dead * f / Z * 1.1 * row["weight"]
            year["eaten"] += dead * row["M_predation"] / Z * row["weight"]
            alive -= dead
        after[min(age + 1, len(numbers) - 1)] += alive
    return after, year


def mean_biology(biology, years):
    return biology[biology["year"].isin(years)].groupby(["season", "age"]).mean().to_dict("index")
