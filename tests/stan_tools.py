"""Calling Stan functions and log densities from tests, through the embedded engine."""

from functools import cache

import numpy as np
import stanli

from sandlance.engines.source import expand_includes, source


@cache
def stan_function(name, *files):
    """A function from stan/functions/<file>.stan, to call with keyword arguments."""
    includes = "\n".join(f"#include functions/{file}.stan" for file in files)
    return stanli.Function(name, stan_code=expand_includes(f"functions {{\n{includes}\n}}\n"))


def stan_model(problem):
    return stanli.Model(stan_code=source(problem.program), data=problem.data)


def variables_at(model, unconstrained):
    """Every variable of a program at one point, from a single step too small to move."""
    fit = model.sample(
        chains=1,
        warmup=0,
        samples=1,
        adapt_engaged=False,
        step_size=1e-300,
        max_depth=1,
        inits=np.asarray(unconstrained),
        refresh=0,
    )
    return {name: fit[name][0] for name in fit.variables}
