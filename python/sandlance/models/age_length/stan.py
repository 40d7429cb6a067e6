"""Every variable of the Stan program, at given values of the parameters."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.engines.embedded import Embedded
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.priors import program_data, sizes

#: With no bounds, a parameter's raw value is its value.
_ANY_VALUE = Prior("normal", 0, 1, -math.inf, math.inf, "normal(0, 1)")

Variables = dict[str, Floats]


def runner(design: Design, names: Iterable[str]) -> Callable[[Mapping[str, Floats]], Variables]:
    """What gives every variable of the program at values of the parameters that are in use.

    That raises a SandlanceError where the values make no possible stock.
    """
    data = program_data(design, dict.fromkeys(names, _ANY_VALUE), least_squares=False)
    program, size = Embedded().build("age_length", data), sizes(design)
    return lambda values: program.evaluate(
        {
            f"raw_{k}": np.broadcast_to(values[k], n) if k in values else np.empty(0)
            for k, n in size.items()
        }
    )


def run_at(design: Design, values: Mapping[str, Floats]) -> Variables:
    return runner(design, values)(values)
