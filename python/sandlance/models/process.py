"""A stock's dynamics in NumPy, and the one loop that carries them through time.

Every array here has the draws, flattened chain by chain, on its last axis. A state or a fishing
rate may have further axes in front (one for the policies, say), so a model's formulas must
broadcast.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sandlance.arrays import Bools, Floats
from sandlance.config.advice import Advice
from sandlance.config.projection import MAX_RATE

#: All that is needed to carry the stock forward from the start of a year.
State = tuple[Floats, ...]
#: The share of the fishable stock that is caught, unless a `Fishery` measures fishing otherwise. A
#: model's own past may have one for each stage.
Rate = Any
#: Each parameter's draws, by name.
Values = Mapping[str, Floats]
#: Gives one year's standard normal numbers, as (Process.noises, draw).
Noise = Callable[[], Floats]

#: "Recent" means this many years.
RECENT_YEARS = 3


class Process(ABC):
    """One model's stock, for a set of draws of its parameters."""

    noises: int = 1  #: How many standard normal numbers a year takes.

    @abstractmethod
    def start(self, noise: Noise) -> State:
        """The state in the first year of the data."""

    @abstractmethod
    def step(self, state: State, year: int, rate: Rate, noise: Floats) -> State:
        """The state a year after `year`. A noise of zero switches process error off."""

    @abstractmethod
    def observe(self, state: State) -> dict[str, Floats]:
        """The median of each index series."""

    def observe_in(self, state: State, year: int, rate: Rate) -> dict[str, Floats]:
        """`observe` in a given year. They differ where a survey follows some of its fishing."""
        return self.observe(state)

    def fishing(self, state: State, year: int) -> Rate:
        """The fishing rate in a year of the data. NaN if that year's catch is unknown."""
        return 0.0


class Fishery(Process):
    """A process that can be projected. Its step stays finite, even from an empty stock."""

    stock: str  #: What `biomass` measures, for labels: "adult biomass".
    unit: str = "catch units"  #: Of the catch, for labels.
    has_error: bool = True  #: Whether the noise does anything.
    past_catch: Floats  #: The observed catch of each year that has one.
    max_rate: float = MAX_RATE  #: No fishery goes beyond it.
    max_rate_text: str = f"{MAX_RATE:.0%} of the stock was caught"  #: What that means.
    #: A limit reference point that the config states, in the terms of `biomass`.
    limit: float | None = None
    #: Likewise a precautionary level above it, at which harvest rules aim unless told otherwise.
    precautionary_level: float | None = None
    assumptions: Sequence[str] = ()  #: What a reader of its projections must be told.

    @abstractmethod
    def reference_points(self) -> dict[str, Floats]:
        """The deterministic `B_0`, `F_MSY` and `B_MSY`. NaN in a draw that has none."""

    @abstractmethod
    def at_msy(self) -> State:
        """The equilibrium under F_MSY with no process error."""

    def biomass(self, state: State) -> Floats:
        """The size of the stock, in the terms of B_0 and B_MSY."""
        return state[0]

    def fishable(self, state: State) -> Floats:
        """What the fishing rate is a share of, in the units of the catch."""
        return self.biomass(state)

    def catch_at(self, state: State, year: int, rate: Floats | float) -> Floats:
        """What this fishing rate takes in a year."""
        return rate * self.fishable(state)

    def take(self, state: State, year: int, wanted: Floats | float) -> tuple[Floats, Floats]:
        """The catch that can be taken in a year, and its fishing rate."""
        return take(wanted, self.fishable(state))

    def eaten(self, state: State, year: int, rate: Floats | float) -> Floats | None:
        """What predators take in a year with this fishing rate, if the model knows."""
        return None

    def assuming(self, settings: Advice, past: State) -> "Fishery":
        """The same stock, with the future that a model's own keys of [advice] give it."""
        return self

    def scaled(self, state: State, factor: Floats) -> State:
        """The same stock, with every number and biomass multiplied."""
        return tuple(part * factor for part in state)

    def step_with_recruitment(
        self, state: State, year: int, rate: Rate, noise: Floats, share: Floats
    ) -> State | None:
        """`step`, with only this share of the new recruits. None if they are not kept apart."""
        return None

    def overall_rate(self, state: State, rate: Rate) -> Floats:
        """A rate from `fishing`, as one share of the fishable stock."""
        return rate

    def unbounded(self) -> Bools | bool:
        """The draws in which process error makes the unfished stock's mean grow without end."""
        return False


def forward(
    process: Process,
    state: State,
    years: Iterable[int],
    fishing: Callable[[State, int], Rate],
    noise: Noise,
    limits: tuple[Any, Any] | None = None,
) -> Iterator[tuple[State, Rate]]:
    """Each year's state and fishing rate, from `state` in the first year.

    `limits` hold every part of the state between them, for vague priors go beyond all numbers.
    """
    rate = None
    for i, year in enumerate(years):
        if i:
            state = process.step(state, year - 1, rate, noise())
        if limits:
            state = tuple(np.clip(part, *limits) for part in state)
        rate = fishing(state, year)
        yield state, rate


def run_history(
    process: Process, years: Iterable[int], noise: Noise, limits: tuple[Any, Any] | None = None
) -> State:
    """The states from the first year on, under the fishing of the data. Each is (year, draw)."""
    path = forward(process, process.start(noise), years, process.fishing, noise, limits)
    return tuple(np.array(part) for part in zip(*(state for state, _ in path), strict=True))


def normal_noise(process: Process, draws: int, rng: np.random.Generator) -> Noise:
    return lambda: rng.standard_normal((process.noises, draws))


def lognormal_error(sigma: Floats | float, noise: Floats) -> Floats:
    """A factor with a median of 1."""
    return np.exp(np.clip(sigma * noise, -50, 50))


def take(wanted: Floats | float, fishable: Floats) -> tuple[Floats, Floats]:
    """The catch that can be taken, and its fishing rate."""
    catch = np.minimum(wanted, MAX_RATE * fishable)
    return catch, np.divide(catch, fishable, out=np.zeros_like(catch), where=fishable > 0)


def flat(variable: xr.DataArray) -> Floats:
    """A (chain, draw, ...) variable as a (..., draw) array."""
    values = variable.to_numpy()
    count = values.shape[0] * values.shape[1]
    return values.reshape(count, *values.shape[2:]).T.astype(float, order="C")


def flat_values(draws: xr.Dataset) -> dict[str, Floats]:
    return {str(name): flat(variable) for name, variable in draws.data_vars.items()}


def by_chain(values: Floats, chains: int) -> Floats:
    """The inverse of `flat`."""
    return values.T.reshape(chains, -1, *values.T.shape[1:])
