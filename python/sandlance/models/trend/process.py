"""The random walk of stan/trend.stan, in NumPy."""

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.process import Noise, Process, Rate, State, Values


class TrendProcess(Process):
    """The state is log abundance, which is 0 in the first year."""

    def __init__(self, indices: pd.DataFrame, power: float, values: Values) -> None:
        self._indices, self._power, self._values = indices, power, values

    def start(self, noise: Noise) -> State:
        return (np.zeros_like(self._values["lambda"]),)

    def step(self, state: State, year: int, rate: Rate, noise: Floats) -> State:
        return (state[0] + (self._values["lambda"] + self._values["tau"] * noise[0]),)

    def observe(self, state: State) -> dict[str, Floats]:
        q = dict(zip(self._indices["group"].unique(), self._values["q"], strict=True))
        groups = dict(self._indices[["series", "group"]].to_numpy())
        return {name: q[group] * np.exp(self._power * state[0]) for name, group in groups.items()}
