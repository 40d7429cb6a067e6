"""What a model of a stock through time offers to `sandlance check` and to `fit --prior-only`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.process import Fishery, Process, State
from sandlance.tables.spec import Table

#: The number of chains, and of draws in each.
Shape = tuple[int, int]

#: A vague prior reaches beyond the range of numbers. Draws stop here, where squares are finite.
_LARGEST = 1e100


@dataclass(frozen=True)
class Trajectory:
    """A quantity whose retrospective pattern is measured."""

    name: str  #: Its `target` in checks.csv.
    label: str  #: With its units.
    draws: xr.DataArray  #: (chain, draw, year).


@dataclass(frozen=True)
class PriorDraws:
    """Parameters drawn from their priors, and the stock that each draw implies."""

    draws: xr.Dataset  #: As the group `posterior`, less any parameter with no proper prior.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Checks(ABC):
    """Built from the model's Problem. `draws` is always a group `posterior` of that problem."""

    #: Which band Mohn's rho is held to by default.
    lifespan: Literal["short", "long"] = "long"
    #: Tables whose residuals test nothing, each with the reason.
    untestable: Mapping[str, str] = {}
    #: The key of [data] whose series are the indices.
    index_table: str = "indices"
    #: The index series that have a value in a last year whose catch is unknown.
    series_ahead: Sequence[str] = ()
    #: The index series whose own catchability is free to take up any bias.
    self_scaled: Sequence[str] = ()

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    @abstractmethod
    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        """The size of the stock, then the fishing rate if the model has one, then any others."""

    @abstractmethod
    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        """Independent draws of the parameters, each run forward."""

    def process_deviations(self, draws: xr.Dataset) -> dict[str, Floats]:
        """Any that should be independent with a mean of zero, in sds, as (draw, year), by name."""
        return {}

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        """Change a config so that the model ends in an earlier year, at which `tables` were cut.

        Raises an InputError if that would make it another model.
        """
        forget_series(config.get("options", {}), "drop", tables["indices"].frame)

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        """Draws of each series' median in the year after the last, with no process error.

        `whole` holds the tables before they were cut, for any input that counts as known.
        """
        process: Process = self.problem.scenarios(draws)["base"]
        return process.observe(self._next_state(process, draws, whole))

    def _next_state(self, process: Process, draws: xr.Dataset, whole: Mapping[str, Table]) -> State:
        year = int(draws["year"][-1])
        state: State = tuple(part[-1] for part in self.problem.states(draws))
        rate = process.fishing(state, year)
        if isinstance(process, Fishery) and np.isnan(rate).any():
            _, rate = process.take(state, year, self._later_catch(year, draws, whole))
        return process.step(state, year, rate, np.zeros((process.noises, 1)))

    def _later_catch(
        self, year: int, draws: xr.Dataset, whole: Mapping[str, Table]
    ) -> Floats | float:
        """The catch of a year for which the fit had none."""
        return float(whole["catch"].frame.query("year == @year")["catch"].sum())

    def replicate(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        """New tables with the design of `tables`, from the stock of one draw, `truth`.

        `drawn` already has a new `value` for each lognormal observation, by `table`, `series` and
        `year`. A table that is not returned stays as it is.
        """
        return {"indices": with_values(tables["indices"].frame, drawn, "indices")}


def index_rows(tables: Mapping[str, Table], name: str = "indices") -> pd.DataFrame:
    """The table of indices, with no row if the config has none."""
    return tables[name].frame if name in tables else pd.DataFrame({"series": [], "year": []})


def forget_series(options: dict[str, Any], key: str, indices: pd.DataFrame) -> None:
    """Take the series that these indices lack out of an option's list, groups or table."""
    given, left = options.get(key), set(indices["series"])
    if isinstance(given, dict):
        options[key] = {name: x for name, x in given.items() if name in left}
    elif given and isinstance(given[0], list):
        groups = ([name for name in group if name in left] for group in given)
        options[key] = [group for group in groups if len(group) > 1]
    elif given:
        options[key] = [name for name in given if name in left]


def observed_after(indices: pd.DataFrame, year: int) -> list[str]:
    return list(indices.loc[indices["year"] > year, "series"].unique())


def with_values(
    frame: pd.DataFrame,
    drawn: pd.DataFrame,
    table: str,
    *,
    series: str = "series",
    value: str = "value",
) -> pd.DataFrame:
    """A table with the values that were drawn for it. Rows that were not fitted keep their own."""
    new = drawn[drawn["table"] == table].set_index(["series", "year"])["value"]
    found = new.reindex(pd.MultiIndex.from_frame(frame[[series, "year"]])).to_numpy()
    return frame.assign(**{value: np.where(np.isnan(found), frame[value], found)})


def draw_prior(prior: Prior, size: Sequence[int], rng: np.random.Generator) -> Floats:
    return kept_finite(prior.quantile(rng.uniform(size=size)))


def kept_finite(draws: Floats) -> Floats:
    return np.clip(draws, -_LARGEST, _LARGEST)


def draw_priors(
    priors: Mapping[str, Prior], labels: Mapping[str, Sized], count: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """So many draws of each parameter, on the last axis. `labels` are those of each vector."""
    return {
        name: draw_prior(prior, [len(labels[name]), count] if name in labels else [count], rng)
        for name, prior in priors.items()
    }
