"""Small figures that a worker process can import, with faults in chosen processes."""

import os
from functools import partial

import pandas as pd
import plotnine as p9

from sandlance.figures.base import Figure


def plan(fault="", owner=0):
    def plot(height):
        if fault == "a bad figure":
            raise ZeroDivisionError
        if fault == "a crash" and os.getpid() != owner:
            os._exit(9)
        assert fault != "drawn here" or os.getpid() != owner
        return p9.ggplot(pd.DataFrame({"x": [0, height]}), p9.aes("x", "x")) + p9.geom_line()

    return [Figure(f"f{i}", "data", f"Line {i}.", partial(plot, i), i) for i in (1, 2, 3)]
