"""What an engine is asked, and what it answers."""

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from sandlance.arrays import Floats
from sandlance.errors import SandlanceError

#: Called with the share of a request that is done, from 0 to 1.
Progress = Callable[[float], None]
#: A value for every variable in a program's `parameters` block.
Point = Mapping[str, Any]

#: The most steps of one run of an optimiser.
MAX_ITERATIONS = 1000

#: Stan's sampler columns, and the names that ArviZ gives them.
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}


@dataclass(frozen=True)
class Request:
    """One run of NUTS, with a chain for each start. With no warm-up, nothing is adapted."""

    starts: Sequence[Point]
    seed: int
    warmup: int
    draws: int
    adapt_delta: float
    metric: Literal["diag_e", "dense_e"] = "diag_e"
    inverse_metric: Floats | None = None  #: To start from, shared by the chains.
    step_size: float | None = None
    cores: int = 1
    max_treedepth: int = 10


@dataclass(frozen=True)
class Chains:
    """Draws and sampler statistics, each (chain, draw, ...), and what each chain adapted."""

    variables: dict[str, Floats]  #: A variable of size zero is absent.
    statistics: dict[str, Floats]
    inverse_metric: Floats
    step_size: Floats


@dataclass(frozen=True)
class Optimum:
    """Where an optimiser stopped. That need not be a peak: it may have stalled on the way."""

    point: Point
    log_density: float  #: With the Jacobian of any declared bounds.
    variables: dict[str, Floats]  #: As `Sampler.evaluate` gives them.


class Sampler(Protocol):
    """A Stan program, ready to run on one set of data."""

    def sample(self, request: Request, progress: Progress | None = None) -> Chains: ...

    def with_data(self, changes: Mapping[str, Any]) -> "Sampler":
        """The same program, with some of its data replaced."""
        ...

    def optimise(self, start: Point) -> Optimum:
        """Climb the log density by BFGS."""
        ...

    def evaluate(self, point: Point) -> dict[str, Floats]:
        """Every variable of the program at one point. One of size zero is absent."""
        ...

    def gradients(self, points: Sequence[Point]) -> Floats:
        """Of the log density, on the unconstrained scale: a row each, of NaN where Stan rejects."""
        ...


class Engine(Protocol):
    name: str

    def versions(self) -> dict[str, str]: ...

    def build(self, program: str, data: Mapping[str, Any]) -> Sampler:
        """Prepare `stan/<program>.stan`, compiling it if need be."""
        ...


def point_in(variables: Mapping[str, Any], like: Point) -> Point:
    """The parameters among a program's variables, in the shapes of another point."""
    return {k: np.reshape(variables.get(k, []), np.shape(value)) for k, value in like.items()}


@contextmanager
def stan_trying(to: str, advice: str = "") -> Iterator[None]:
    """Turn an engine's failure into a message for the user."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise SandlanceError(f"Stan could not {to}: {str(error)[:2000]}{advice}") from error


class _ConsoleReader(io.StringIO):
    """Turns the iteration lines that both engines print into calls of `progress`."""

    _LINE = re.compile(r"Chain \[(\d+)\] Iteration:\s*(\d+) / (\d+)")

    def __init__(self, chains: int, progress: Progress) -> None:
        super().__init__()
        self._done = [0.0] * chains
        self._progress = progress

    def write(self, text: str) -> int:
        for chain, iteration, total in self._LINE.findall(text):
            self._done[int(chain) - 1] = int(iteration) / int(total)
            self._progress(sum(self._done) / len(self._done))
        return len(text)


@contextmanager
def watching_console(chains: int, progress: Progress | None) -> Iterator[None]:
    """Report progress from what an engine prints, in place of showing it."""
    if progress is None:
        yield
    else:
        with redirect_stdout(_ConsoleReader(chains, progress)):
            yield
