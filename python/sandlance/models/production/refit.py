"""The config with which `sandlance evaluate` assesses a simulated stock again."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sandlance.models.base import Tables
from sandlance.models.checks import forget_series
from sandlance.models.production.config import EVERY
from sandlance.models.production.series import EFFORT, NAMING


def refit_config(
    own: Mapping[str, Any] | None,
    tables: Tables,
    catches: pd.DataFrame,
    indices: pd.DataFrame,
    absolute: Sequence[str],
) -> dict[str, Any]:
    """`own` and `tables` are the source's. With no `own` it is another model, and defaults serve.

    The frames hold all the data so far. A new row has the timing or the cv of the last real one.
    """
    if own is None:
        return {"data": {"catch": catches, "indices": indices}, "options": {"absolute": absolute}}
    real, last = tables["catch"].frame, catches["year"].max()
    new = catches[catches["year"] > real["year"].max()].assign(cv=real["cv"].iloc[-1])
    data = {"catch": pd.concat([real[real["year"] <= last], new])}
    timing = tables["indices"].frame[["series", "year", "timing"]]
    indices = indices.merge(timing, how="left", on=["series", "year"])
    newest = timing.groupby("series").agg({"year": "max", "timing": "last"}).loc[indices["series"]]
    is_new = indices["year"].to_numpy() > newest["year"].to_numpy()
    data["indices"] = indices.assign(timing=indices["timing"].mask(is_new, newest["timing"].array))
    options = {key: x for key, x in own.get("options", {}).items() if key != "last_year"}
    if EFFORT in tables and EFFORT not in options.get("drop", []):
        data[EFFORT] = tables[EFFORT].frame.query("year <= @last")
    kept = pd.DataFrame({"series": [*indices["series"], *data.keys() & {EFFORT}, EVERY]})
    for key in NAMING:
        forget_series(options, key, kept)
    sections = {key: own[key] for key in ("priors", "sampler") if key in own}
    files = {name: frame.dropna(axis=1, how="all") for name, frame in data.items()}
    return sections | {"options": options, "data": files}
