"""A figure that is not yet drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

DPI = 240
#: The part of a report that a figure belongs to.
Topic = Literal[
    "advice", "data", "fit", "prior", "trajectory", "result", "trial", "projection", "check"
]


@dataclass(frozen=True)
class Figure:
    """A figure that is not yet drawn. Its caption doubles as alt text, so it must stand alone."""

    name: str  #: The file is figures/<name>.png.
    topic: Topic
    caption: str
    plot: Callable[[], Any]  #: Builds the ggplot.
    height: float = 4.0  #: In inches. Every figure is 7 inches wide.
    #: The name that this figure has in every model's run, where `name` is an older one.
    also: str = ""
