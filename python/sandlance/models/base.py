"""What the workflow needs from a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter, Prior
from sandlance.config.schema import Config
from sandlance.engines.base import Engine, Point, Progress, Sampler
from sandlance.figures.base import Figure
from sandlance.models.checks import Checks
from sandlance.models.process import Process, State
from sandlance.models.status import Status
from sandlance.models.surveys import Survey
from sandlance.results.run import Run
from sandlance.tables.number_files import Reader
from sandlance.tables.spec import Table, TableSpec

Tables = Mapping[str, Table]
Work = Literal["results", "simulation", "priors"]


@dataclass(frozen=True)
class Tuning:
    """The sampler's first attempt. `warmup` and `draws` are for each of four chains."""

    warmup: int = 500
    draws: int = 1000
    adapt_delta: float = 0.8
    metric: Literal["diag_e", "dense_e"] = "diag_e"
    #: Whether a `Refinable` problem's metric weighs the curvature as well as the variance.
    balanced: bool = False
    #: Whether its pilots go on for long enough to meet a second mode.
    long_pilots: bool = False
    #: In warm-up a chain may find a tiny step where it happens to be. This bounds what that costs.
    warmup_treedepth: int = 10
    #: A cap on the step size that warm-up finds, for hazards too rare for warm-up to meet.
    largest_step: float = math.inf
    #: A trajectory stops doubling once its steps add up to this, even if it has not turned back.
    integration_time: float = math.inf
    #: Whether the last parameter may come to pick one of two modes. `Refinable.refine` then gives
    #: it one value in the draws of each mode, and is told in `held` which draws could not jump.
    may_jump: bool = False
    #: Whether it does pick one, so that the density jumps along it.
    jumps: bool = False


@dataclass(frozen=True)
class Derived:
    """What follows from a set of draws."""

    #: The rows of summary.csv that users see first, each with a label that gives its units.
    headline: dict[str, str]
    #: Draws that join posterior.nc and summary.csv, and that must converge too.
    draws: xr.Dataset = field(default_factory=xr.Dataset)
    #: Those of `draws` that hold for one year, by name. They join trajectories.csv.
    status: Mapping[str, Status] = field(default_factory=dict)
    #: Further CSV files, by name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: The results in plain sentences.
    findings: list[str] = field(default_factory=list)
    #: What a reader must know before using them.
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class BestFit:
    """Point estimates from an optimiser. They have no uncertainty, and are not a posterior."""

    #: CSV files by name. In `summary` and `trajectories`, `best_fit` replaces the quantiles.
    tables: dict[str, pd.DataFrame]
    #: Tables for the terminal, each with `header` and `rows` of text.
    display: list[dict[str, Any]]
    findings: list[str]
    warnings: list[str]
    #: Why the optimiser cannot be said to have converged. Empty if it did.
    shortfalls: list[str]
    status: Mapping[str, Status]  #: As in `Derived`.


class Problem(ABC):
    """A checked config with its tables, ready to sample. Building one raises any InputError."""

    program: str  #: The Stan program, without ".stan": its name in stan/, or its full path.
    data: dict[str, Any]  #: Its data block.
    tuning: Tuning = Tuning()
    definitions: Mapping[str, Parameter]  #: Every parameter that can take a prior.
    priors: dict[str, Prior]  #: Those in use.
    parameters: list[str]  #: The variables of the posterior that summary.csv lists.
    trajectories: dict[str, str]  #: The quantities of trajectories.csv, and their variables.
    notes: list[str]  #: Each rule that was applied to the data.
    warnings: Sequence[str] = ()  #: Doubts about the inputs.
    #: What the user can do if too many transitions diverge, where the model knows.
    against_divergences: str = ""
    #: Set where the config asks for an optimiser's best fit in place of a posterior.
    best_fit: Callable[[Engine, np.random.Generator, Progress | None], BestFit] | None = None

    def launch(
        self, program: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats | None]:
        """A start for each chain, and an inverse metric to begin with if the model knows one."""
        return [self.start(rng) for _ in range(chains)], None

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Point:
        """A scattered starting value for every variable in the program's parameters block."""

    @abstractmethod
    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        """Turn Stan's (chain, draw, ...) arrays into a posterior, with `build_posterior`."""

    @abstractmethod
    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        """Work out the results from the group `posterior`, be it fresh or from a saved run."""

    @abstractmethod
    def figures(self, run: Run) -> Iterator[Figure]:
        """The figures of a saved fit."""


class OperatingModel(ABC):
    """Turns draws into a stock that can be carried on. A `Fishery` can be projected and managed."""

    @abstractmethod
    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        """The process of these draws under each scenario, `base` first."""

    @abstractmethod
    def states(self, draws: xr.Dataset) -> State:
        """The process's state in each fitted year, with each part as (year, draw).

        Only the last year's is sure to be whole. In earlier years a large state may hold no more
        than `biomass`, `fishing` and the observations read, with its other parts repeated.
        """

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        """The index series that the process observes, with their errors in these draws."""
        return {}


class ProcessProblem(Problem, OperatingModel):
    """A problem whose dynamics are also a `Process`."""


class Refinable(ABC):
    """A problem whose change of variables can be improved by draws from a pilot run."""

    #: Other variables of the program that `refine` is given too, and must return.
    learns_from: Sequence[str] = ()

    @abstractmethod
    def refine(
        self, program: Sampler, changes: Mapping[str, Floats], draws: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        """New changes to the data, the same draws in the new variables, and an inverse metric.

        `draws` are the parameters block, each (chain, draw, element), as `program` sampled them
        after `changes`.
        """


@dataclass(frozen=True)
class Simulation:
    """A forward run."""

    #: Results, as CSV files by name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: What a fit of the observations should find: rows of true_parameters.csv, and a column for
    #: each quantity of true_trajectories.csv, by year.
    true_parameters: Mapping[str, float] = field(default_factory=dict)
    true_trajectories: pd.DataFrame | None = None
    #: The quantities of those to draw, each with a title that gives its units.
    panels: Mapping[str, str] = field(default_factory=dict)
    #: Simulated observations, by their keys in [data]. They are saved with a config to fit them.
    observations: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: Rows of the table `summary`, if there is one, as in `Derived`. Trials compare these.
    headline: dict[str, str] = field(default_factory=dict)
    #: Tables for the terminal, each with `header` and `rows` of text.
    display: list[dict[str, Any]] = field(default_factory=list)
    figures: Callable[[Run], Iterator[Figure]] = lambda run: iter(())
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Gives the truth as one draw, for the `OperatingModel` of the simulated observations.
    draws: Callable[[Any], xr.Dataset] | None = None


@dataclass(frozen=True)
class StandardTrials:
    """What a panel would ask of one config."""

    series: Sequence[str] = ()  #: Each is left out in turn, through `options.drop`.
    main_priors: Sequence[str] = ()  #: Those in use are widened, in one trial.
    others: Mapping[str, dict[str, Any]] = field(default_factory=dict)  #: As in [trials].


@dataclass(frozen=True)
class Model:
    """A model's schema and tables, and what it can do. The callables take its own config type."""

    schema: type[Config]
    tables: Mapping[str, TableSpec]
    problem: Callable[[Any, Tables], Problem] | None = None
    simulate: Callable[[Any, Tables, np.random.Generator], Simulation] | None = None
    #: For a model of a stock through time: what the checks and `--prior-only` need of its problem.
    checks: Callable[[Any], Checks] | None = None
    trials: Callable[[Any, Tables, Mapping[str, Prior]], StandardTrials] | None = None
    #: For `sandlance msy`: the table of draws, and what gives its CSV files and run.json entries.
    msy: tuple[TableSpec, Callable[[Table], tuple[dict[str, pd.DataFrame], Any]]] | None = None
    #: Tables that make it a model of another name, which its runs then bear.
    variants: Mapping[str, str] = field(default_factory=dict)
    #: The work for which it calls Stan code many times from Python. CmdStan would start a process
    #: for each call, so the embedded engine does this whichever engine samples.
    embedded: Sequence[Work] = ()
    #: Keys of [data] that name a folder of another program's files, which holds several tables.
    formats: Mapping[str, Reader] = field(default_factory=dict)
    #: For a model that fits nothing, and yet has a stock on which to test harvest rules.
    operating_model: Callable[[Any, Tables], OperatingModel] | None = None
    #: For a model that can assess any simulated stock: the config that fits its data so far.
    refit: Callable[..., dict[str, Any]] | None = None

    def engines(self, work: Work) -> dict[str, str]:
        """What the entry `engines` of run.json says of this work."""
        return {work: "embedded"} if work in self.embedded else {}
