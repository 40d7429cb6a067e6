"""The paper's first question: do its findings hold at other settings? The report asks this."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sandlance.errors import InputError
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import constant_rate
from sandlance.models.predator_prey.parameters import derive
from sandlance.models.predator_prey.reference import reference_points, search_rates
from sandlance.models.predator_prey.statistics import long_run


def sweep(options: Options, seed: int) -> pd.DataFrame:
    """What noise does, from the least to the most of the options', with one change at a time.

    A change that leaves no valid parameters is left out. The seed is the config's.
    """
    ends = [options.sigma_R[0], options.sigma_R[-1]]
    seed = int(np.random.default_rng(seed).integers(2**63))
    rows = []
    for change in _changes(options):
        variant = options.model_copy(update={"sigma_R": ends, **change})
        try:
            parameters = derive(variant)
        except InputError:
            continue
        F = search_rates(parameters)
        (curves,) = long_run(variant, [constant_rate(F)], seed, percentiles=False)
        found = {
            name: values[0] for name, values in reference_points(variant, F, curves, seed).items()
        }
        rows.append(
            {
                "change": ", ".join(f"{key} = {value}" for key, value in change.items()) or "none",
                **{
                    name: found[name][1] / found[name][0] - 1
                    for name in ("MSY", "prey_unfished", "predator_unfished")
                },
                "cost_quiet": 1 - found["predator_at_75"][0],
                "cost_noisy": 1 - found["predator_at_75"][1],
            }
        )
    return pd.DataFrame(rows)


def _changes(options: Options) -> Iterator[dict[str, Any]]:
    yield {}
    factors = {"M": (0.7, 1.2), "M_predator": (0.5, 2), "h": (0.8, 1.2), "omega": (0.5, 2)}
    changes = [
        (key, float(f"{getattr(options, key) * by:.3g}")) for key in factors for by in factors[key]
    ]
    for key, value in [
        *changes,
        ("other_food", 0.3),
        ("other_food", 0.6),
        ("autocorrelation", 0.5),
    ]:
        if value != getattr(options, key):
            yield {key: value}
