"""The predation model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.models.delay_difference.history import StockHistory
from sandlance.models.delay_difference.life import Life
from sandlance.models.history import with_values
from sandlance.models.predation.life import Preyed
from sandlance.models.predation.problem import BY_PREDATOR, PredationProblem
from sandlance.tables.spec import Table


class PredationHistory(StockHistory):
    _problem: PredationProblem

    def observe(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        frame = tables["consumption"].frame
        eaten = with_values(frame, drawn, "consumption", series="predator", value="consumption")
        return super().observe(tables, drawn, truth, rng) | {"consumption": eaten}

    def _axes(self) -> dict[str, tuple[int]]:
        return super()._axes() | dict.fromkeys(BY_PREDATOR, (len(self._problem.predators.names),))

    def _lives(self, values: Mapping[str, Floats]) -> Callable[[int], Life]:
        abundance = self._problem.predators.abundance.to_numpy()
        values = {"half_saturation": np.ones_like(values["intake"]), **values}
        first = Preyed.among(abundance[0], self._problem.options.response, values)
        return lambda t: first.with_predators(abundance[t])
