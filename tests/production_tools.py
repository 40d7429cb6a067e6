"""Small production stocks for tests."""

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.results.posterior import labelled
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.scenarios import scenarios_of

CATCH = pd.DataFrame(
    {"year": range(2000, 2012), "catch": [40.0, 90, 150, 180, 160, 120, 90, 50, 40, 40, 50, 60]}
)
INDICES = pd.DataFrame(
    {
        "year": [*range(2000, 2012), 2004, 2010],
        "series": ["cpue"] * 12 + ["survey"] * 2,
        "value": [10.3, 9.2, 9.1, 7.4, 6.9, 5.4, 5.6, 5.3, 6.2, 6.4, 7.3, 7.2, 640, 750],
        "cv": [np.nan] * 12 + [0.2, 0.15],
    }
)
RANGES = CATCH.assign(low=0.9 * CATCH["catch"], high=1.2 * CATCH["catch"], cv=0.1)
TIMED = INDICES.assign(timing=[0.75] * 12 + [0.0, 0.3])
EFFORT = CATCH[["year"]].assign(effort=(CATCH["catch"] / INDICES["value"][:12]).round())
EVERY_OPTION = {
    "catch": RANGES,
    "indices": TIMED,
    "effort": EFFORT,
    "options": {
        "start": "estimated",
        "lowest_abundance": 450,
        "shared_q": ["cpue", "effort"],
        "shared_sigma": ["cpue", "survey"],
        "fixed_error": {"survey": 0.1},
        "creep": {"cpue": 0.02},
        "student_t": {"cpue": 4},
    },
    "priors": {
        "r": "lognormal(median=0.4, cv=0.3)",
        "BMSY_over_K": "uniform(0.45, 0.7)",
        "catch_share": "beta(2, 3)",
        "catch_multiplier": {"2000-2003": "normal(1.2, 0.1)", "2004-2005": 1.1},
        "depletion_in": {"2006": "beta(5, 5)"},
        "q": {"survey": "lognormal(0, 0.3) T[0.7, 1.5]"},
    },
}


def production_config(catch=CATCH, indices=INDICES, effort=None, **sections):
    tables = {"catch": catch, "indices": indices, "effort": effort}
    data = {name: table for name, table in tables.items() if table is not None}
    return {"model": "production", "data": data} | sections


def production_problem(**given):
    return check_draft(read_draft(production_config(**given))).problem()


def made_up_stock(*, K, MSYR, sigma=0.0, depletion=0.6, shape=1.0):
    """The scenario of draws that are chosen by hand. Each argument has a value for each draw."""
    K, MSYR, sigma, depletion = np.broadcast_arrays(np.atleast_1d(K), MSYR, sigma, depletion)
    abundance = np.outer(K * depletion, np.ones(len(CATCH)))
    draws = {"K": K, "MSYR": MSYR, "sigma_process": sigma}
    dataset = xr.Dataset({name: labelled(x[None]) for name, x in draws.items()})
    dataset["abundance"] = labelled(abundance[None], year=CATCH["year"])
    return scenarios_of(production_problem(options={"shape": shape}), dataset)["base"]


def whaled(**priors):
    """36,000 whales were taken, and 8,000 are left 80 years later.

    A stock of 8,000 that yields 600 a year does that, and so does one of 44,000 that hardly grows.
    Any between has recovered to far more than 8,000.
    """
    return {
        "catch": pd.DataFrame({"year": range(1860, 2000), "catch": [600] * 60 + [0] * 80}),
        "indices": pd.DataFrame({"year": [1999], "series": "count", "value": 8000, "cv": 0.2}),
        "options": {"shape": 2.39, "absolute": ["count"], "process_error": False},
        "priors": {"K": "loguniform(1000, 1e5)", "sigma_index": 0} | priors,
    }
