"""What a model offers so that its fit can be projected, and the config section that asks for it.

Every array here has the posterior draws, flattened chain by chain, on its last axis. A state or a
fishing rate may have further axes in front (one for the policies, say), so a model's formulas
must broadcast.
"""

from abc import ABC, abstractmethod
from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from sandlance.arrays import Bools, Floats, Ints
from sandlance.config.schema import NonNegative, Positive, Section

#: All that is needed to carry the stock forward from the start of a year.
State = tuple[Floats, ...]

#: No fishery takes more than this share of the fishable stock in a year.
MAX_RATE = 0.95
#: "Recent catch" is the mean over this many years.
RECENT_YEARS = 3

Rate = Annotated[float, Field(ge=0, le=MAX_RATE)]


class Dynamics(ABC):
    """A fitted stock under one predator scenario. A year's catch is `rate * fishable(state)`."""

    stock: str  #: What `biomass` measures, for labels: "adult biomass".
    unit: str = "catch units"  #: Of the catch, for labels.
    noises: int  #: How many standard normal numbers a year's step takes.

    years: Ints  #: The fitted years. A projection starts in the next one.
    past_biomass: Floats  #: (year, draw), as `biomass` measures it.
    #: (year, draw), comparable with `F_MSY`. It ends a year early if the last catch is unknown.
    past_rate: Floats
    past_catch: Floats  #: The observed catches, which `rate * fishable` stands for.
    last: State  #: At the start of the last fitted year.

    #: The biomass that depletion is measured from. It is the base scenario's in every scenario.
    unfished: Floats
    #: The deterministic reference points. NaN in a draw that has none.
    F_MSY: Floats
    B_MSY: Floats

    @property
    def last_catch_known(self) -> bool:
        return len(self.past_rate) == len(self.years)

    @abstractmethod
    def start(self, noise: Floats, rate: Floats | None = None) -> State:
        """The state at the start of the first projected year.

        `noise` and `rate` are as in `step`. Give `rate` where the last catch is unknown.
        """

    @abstractmethod
    def at_msy(self) -> State:
        """The equilibrium under `F_MSY` with no process error. NaN in a draw that has none."""

    @abstractmethod
    def step(self, state: State, rate: Floats, noise: Floats) -> State:
        """The state one year on. It stays finite and is never negative, even from an empty stock.

        `rate` is the share of the fishable stock that is caught, from 0 to MAX_RATE. `noise[i]`,
        for i below `noises`, is standard normal and broadcasts against the state. Zeros switch
        process error off.
        """

    @abstractmethod
    def biomass(self, state: State) -> Floats:
        """The size of the stock, in the terms of `unfished` and `B_MSY`."""

    def fishable(self, state: State) -> Floats:
        """What the fishing rate is a share of, in the units of the catch."""
        return self.biomass(state)

    def unbounded(self) -> Bools:
        """The draws in which process error makes the unfished stock's mean grow without end."""
        return np.zeros(len(self.F_MSY), dtype=bool)


class Projectable(ABC):
    """A mixin for a Problem that can be projected. Its config has `projection: Projection`."""

    @abstractmethod
    def dynamics(self, draws: xr.Dataset) -> dict[str, Dynamics]:
        """The stock under each scenario of reference_points.csv, `base` first."""


def take(wanted: Floats | float, fishable: Floats) -> tuple[Floats, Floats]:
    """The catch that can be taken, and its fishing rate."""
    catch = np.minimum(wanted, MAX_RATE * fishable)
    return catch, np.divide(catch, fishable, out=np.zeros_like(catch), where=fishable > 0)


def flat(variable: xr.DataArray) -> Floats:
    """A (chain, draw, ...) variable as a (..., draw) array."""
    values = variable.to_numpy()
    return values.reshape(-1, *values.shape[2:]).T.astype(float, order="C")


class Rule(Section):
    """A hockey stick: no fishing below `cutoff`, rising in a line to `rate` at `trigger`.

    Both thresholds are shares of the unfished biomass.
    """

    cutoff: NonNegative = 0.0
    trigger: Positive
    rate: Rate | None = None  #: By default the posterior median of F_MSY.

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.cutoff >= self.trigger:
            raise ValueError(
                f"cutoff is {self.cutoff:g} and trigger is {self.trigger:g}. Put the cutoff lower."
            )
        return self


class Projection(Section):
    """The section [projection]."""

    years: Annotated[int, Field(ge=1, le=1000)] = 20
    limit: Annotated[float, Field(gt=0, lt=1)] = 0.2  #: As a share of the unfished biomass.
    catches: list[NonNegative] = []
    rates: list[Rate] = []
    rules: dict[str, Rule] = {}
    process_error: bool = True
    #: Taken in a last fitted year whose catch is unknown. By default the recent catch.
    interim_catch: NonNegative | None = None
