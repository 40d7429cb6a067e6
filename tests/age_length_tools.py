"""A small stock for tests of the age-length model."""

import pandas as pd

from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.simulate import run_forward

TRUTH = {
    "K": 5000.0,
    "initial_depletion": 0.7,
    "initial_share": 0.25,
    "m": 0.6,
    "m_autumn": 0.65,
    "L_inf": 790.0,
    "k": 0.25,
    "beta": 8.0,
    "calf_length": 310.0,
    "calf_sd": 50.0,
    "l50": 550.0,
    "alpha": 0.015,
    "M": 0.09,
    "maturity_l50": 650.0,
    "maturity_alpha": 0.03,
    "MSYR": 0.04,
    "MSYL": 0.72,
    "sigma_index": 0.05,
    "phi": 20.0,
}


def table(columns, *rows):
    return pd.DataFrame(list(rows), columns=columns.split())


def small_config(**tables):
    """Eight years, with every kind of data. A table given as None is left out."""
    years = range(2000, 2008)
    data = {
        "indices": table(
            "year series area value cv",
            *[(year, "shelf", "inside", 1500, 0.1) for year in years],
            *[(year, "ocean", "outside", 2000, 0.1) for year in years[::2]],
        ),
        "catch": table(
            "year season catch",
            *[(year, "spring", 60) for year in years],
            *[(year, "autumn", 25) for year in years[:3]],
        ),
        "prey": table("year value", *zip(years, [4, 8, 10, 6, 2, 1, 3, 5], strict=True)),
        "lengths": table(
            "year season length count", (2000, "spring", 700, 200), (2001, "autumn", 600, 200)
        ),
        "age_lengths": table(
            "year season age length count",
            (2005, "spring", 7, 700, 300),
            (2006, "autumn", 3, 600, 300),
        ),
    }
    return {
        "model": "age-length",
        "data": {name: frame for name, frame in (data | tables).items() if frame is not None},
        "options": {"length_step": 100, "max_jump": 3, "age_groups": [0, 2, 4, 6, 10]},
        "priors": {"M": 0.09, "maturity_l50": 650},
        "parameters": dict(TRUTH),
    }


def simulated_config(config=None):
    """A config, by default the small one, with its observations drawn from its own truth."""
    config = config or small_config()
    drawn = run_forward(check_draft(read_draft(config))).observations
    return config | {"data": config["data"] | drawn}


def problem_of(config, **overrides):
    """Overrides are dotted keys with two underscores for the dot."""
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return check_draft(read_draft(config, overrides=dotted)).problem()
