"""The model's Stan functions, called through the embedded engine. All dynamics are theirs."""

from functools import cache
from typing import Any

import stanli

from sandlance.arrays import Floats
from sandlance.engines.embedded import translated
from sandlance.engines.source import expand_includes

_FILES = ("pella_tomlinson", "whales", "feeding", "cohorts")


def call(function: str, /, **arguments: Any) -> Floats:
    return _compiled(function)(arguments)


@cache
def _compiled(function: str) -> stanli.Function:
    includes = "".join(f"#include functions/{name}.stan\n" for name in _FILES)
    return stanli.Function(
        function, mir=translated(expand_includes(f"functions {{\n{includes}}}\n"))
    )
