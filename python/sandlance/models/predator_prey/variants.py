"""The paper's first question: do its findings hold at other settings?"""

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

#: Each variant is run for at most this many years.
_LONGEST = 10_000


def sweep(options: Options, seed: int) -> pd.DataFrame:
    """What noise does, from the least to the most of the options', with one change at a time.

    A change that leaves no valid parameters is left out.
    """
    ends, years = [options.sigma_R[0], options.sigma_R[-1]], min(options.years, _LONGEST)
    names, variants, rates = [], [], []
    for change in _changes(options):
        variant = options.model_copy(update={"sigma_R": ends, "years": years, **change})
        try:
            rates.append(search_rates(derive(variant)))
        except InputError:
            continue
        variants.append(variant)
        names.append(", ".join(f"{key} = {value}" for key, value in change.items()) or "none")
    F = np.repeat(rates, len(ends), axis=0)
    (curves,) = long_run(variants, [constant_rate(F)], seed, percentiles=False)
    points = reference_points(variants, F, curves, seed)
    quiet = {name: values[0, ::2] for name, values in points.items()}
    noisy = {name: values[0, 1::2] for name, values in points.items()}
    table = pd.DataFrame({"change": names, "years": years})
    for name in ("MSY", "prey_unfished", "predator_unfished"):
        table[name] = noisy[name] / quiet[name] - 1
    return table.assign(
        cost_quiet=1 - quiet["predator_at_75"], cost_noisy=1 - noisy["predator_at_75"]
    )


def _changes(options: Options) -> Iterator[dict[str, Any]]:
    yield {}
    factors = {"M": (0.7, 1.2), "M_predator": (0.5, 2), "h": (0.8, 1.2), "omega": (0.5, 2)}
    changes = [(k, float(f"{getattr(options, k) * by:.3g}")) for k in factors for by in factors[k]]
    changes += [("other_food", 0.3), ("other_food", 0.6), ("autocorrelation", 0.5)]
    for key, value in changes:
        if value != getattr(options, key):
            yield {key: value}
