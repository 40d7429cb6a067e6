"""A small stock for tests of the delay-difference and predation models."""

import numpy as np
import pandas as pd

from sandlance.config.files import merge
from sandlance.workflow.inputs import check_draft, read_draft

YEARS = list(range(2001, 2013))
#: The medians of Table 1 in Okamura, Nagashima and Yonezaki.
TABLE_1 = {
    "S_A": 0.741,
    "theta": 0.245,
    "r": 0.601,
    "K_A": 12470.0,
    "w0": 3.264,
    "w1": 10.33,
    "alpha": 9.519,
    "rho": 0.234,
}


def tables(years=YEARS):
    """Made-up tables. No juveniles are caught in the fourth year."""
    rng = np.random.default_rng(7)

    def table(columns, rows, noise):
        frame = pd.DataFrame(rows, columns=columns.split())
        frame[frame.columns[-1]] *= rng.lognormal(0, noise, len(frame))
        return frame

    catch = [(y, "adult", 9000.0) for y in years]
    catch += [(y, "juvenile", 0.0 if y == years[3] else 3000.0) for y in years]
    indices = [(y, "trawl", "adult", 500.0) for y in years[2:]]
    indices += [(y, "light", "juvenile", 80.0) for y in years[5:]]
    indices = table("year series stage value", indices, 0.3)
    ages = [(y, a, n) for y in years[::3] for a, n in (("0", 30.0), ("1", 20.0), ("2+", 40.0))]
    weights = [(y, a, w) for y in years[-5:] for a, w in enumerate((3.2, 10.3, 11.9, 12.3))]
    return {
        "catch": table("year stage catch", catch, 0.3),
        "indices": indices.assign(cv=np.where(indices["series"] == "trawl", 0.2, np.nan)),
        "ages": table("year age value", ages, 0.3).round(),
        "weights": table("year age weight", weights, 0.08),
    }


def consumption(years=YEARS):
    rows = [(y, "seal", 3000.0 + 150 * (y % 5), 5000.0) for y in years]
    rows += [(y, "whale", 5000.0 - 300 * (y % 4), 400.0 + 5 * (y - years[0])) for y in years]
    frame = pd.DataFrame(rows, columns=["year", "predator", "consumption", "predator_abundance"])
    frame.loc[[1, 5], "consumption"] = np.nan
    return frame


def config(model="delay-difference", **sections):
    """A config dict. A table given as None is left out."""
    data = tables() | ({"consumption": consumption()} if model == "predation" else {})
    content = merge({"model": model, "data": data}, sections)
    content["data"] = {name: table for name, table in content["data"].items() if table is not None}
    return content


def inputs(model="delay-difference", **sections):
    return check_draft(read_draft(config(model, **sections)))


def problem(model="delay-difference", **sections):
    return inputs(model, **sections).problem()
