"""Stocks with a known truth and a chosen fault, for tests of `sandlance check`."""

from concurrent.futures import Executor, Future

import numpy as np
import pandas as pd

from sandlance.workflow import saving
from sandlance.workflow.batch import runs
from sandlance.workflow.check import command

YEARS = np.arange(1990, 2020)
K, R = 1000.0, 0.4
#: Heavy fishing, a rest and heavy fishing again, so that the index has contrast.
CATCH = np.repeat([60.0, 150, 120, 30, 50, 190], 5)
QUICK = {"engine": "embedded", "quiet": True}


def schaefer(K, r, catches):
    """Abundance in the first year, and after each catch."""
    path = [K]
    for catch in catches:
        path.append(path[-1] + r * path[-1] * (1 - path[-1] / K) - catch)
    return np.array(path)


def stock(*, drift=1.0, reported=1.0, error=0.03, seed=1, **priors):
    """A production config. `drift` multiplies the catchability, and `reported` the catches."""
    noise = np.random.default_rng(seed).lognormal(0, error, len(YEARS))
    index = 0.01 * drift * schaefer(K, R, CATCH)[:-1] * noise
    return {
        "model": "production",
        "data": {
            "catch": pd.DataFrame({"year": YEARS, "catch": CATCH * reported}),
            "indices": pd.DataFrame({"year": YEARS, "series": "cpue", "value": index, "cv": 0.01}),
        },
        "options": {"process_error": False},
        "priors": priors,
        "sampler": {"chains": 2, "draws": 700, "warmup": 150},
    }


class _AtOnce(Executor):
    """Not a thread, in which stanli can crash."""

    def submit(self, fn, /, *args, **kwargs):
        future = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def in_this_process(patch):
    """Workers and figures take seconds, so few tests have them."""
    patch.setattr(runs, "Workers", lambda count: _AtOnce())
    patch.setattr(saving, "save_with_help", lambda *_: {})
    patch.setattr(command, "save_figures", lambda *_: {})


def verdicts(run, check):
    table = run.table("checks").query("check == @check")
    return dict(zip(table["target"], table["verdict"], strict=True))
