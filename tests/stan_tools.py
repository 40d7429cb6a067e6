"""Calling Stan functions and log densities from tests, through the embedded engine."""

from functools import cache

import stanli

from sandlance.engines.embedded import translated
from sandlance.engines.source import expand_includes, source


@cache
def stan_function(name, *files):
    """A function from stan/functions/<file>.stan, to call with keyword arguments."""
    includes = "\n".join(f"#include functions/{file}.stan" for file in files)
    return stanli.Function(name, stan_code=expand_includes(f"functions {{\n{includes}\n}}\n"))


def stan_model(problem):
    return stanli.Model(mir=translated(source(problem.program)), data=problem.data)
