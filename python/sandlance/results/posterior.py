"""The layout of posterior.nc, which follows ArviZ's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.results.summary import describe

_LARGEST = float(np.finfo(np.float32).max)


def labelled(values: Floats, **coords: Any) -> xr.DataArray:
    """Name the axes of a (chain, draw, ...) array. Give the other axes' labels in order."""
    chains, draws = values.shape[:2]
    axes = {"chain": np.arange(chains), "draw": np.arange(draws)}
    axes |= {dim: np.asarray(list(labels)) for dim, labels in coords.items()}
    return xr.DataArray(values, dims=list(axes), coords=axes)


def build_posterior(
    draws: Mapping[str, xr.DataArray],
    *,
    log_prior: Floats,
    observations: pd.DataFrame,
    log_likelihood: Floats,
    fitted: Floats,
    log_sd: Floats,
    rng: np.random.Generator,
    replicated: Floats | None = None,
    degrees_of_freedom: Floats | None = None,
) -> xr.DataTree:
    """Assemble a model's draws.

    `observations` has a row for each term of the likelihood: `table`, `series`, `year` and
    `value`. The arrays after it are (chain, draw, observation). A lognormal observation has the
    median `fitted` and the log-scale standard deviation `log_sd`, from which it is replicated. Any
    other kind has NaN there, and is taken from `replicated`. With none, its value is the size of a
    sample, which every replicate shares. Where an observation has finite `degrees_of_freedom`, its
    log has a Student-t error, and `log_sd` is the scale of that.
    """
    index = np.arange(len(observations))
    about: dict[str, Any] = {
        column: ("observation", observations[column].to_numpy(dtype=kind))
        for column, kind in (("table", str), ("series", str), ("year", int))
    }

    def by_observation(**arrays: Floats) -> xr.Dataset:
        return xr.Dataset(
            {k: labelled(v.astype(np.float32), observation=index) for k, v in arrays.items()}, about
        )

    values = observations["value"].to_numpy(dtype=float)
    observed = xr.Dataset({"value": ("observation", values)}, about | {"observation": index})
    if degrees_of_freedom is not None and np.isfinite(degrees_of_freedom).any():
        observed = observed.assign_coords(degrees_of_freedom=("observation", degrees_of_freedom))
    lognormal = with_errors(fitted, log_sd, observed.to_dataframe(), rng)
    predicted = np.where(np.isnan(log_sd), values if replicated is None else replicated, lognormal)
    return xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset(draws),
            "log_prior": xr.Dataset({"lprior": labelled(log_prior)}),
            "log_likelihood": by_observation(value=log_likelihood),
            "posterior_predictive": by_observation(value=np.minimum(predicted, _LARGEST)),
            "fitted": by_observation(median=fitted, log_sd=log_sd),
            "observed_data": observed,
        }
    )


def with_errors(
    median: Floats, log_sd: Floats, observed: pd.DataFrame, rng: np.random.Generator
) -> Floats:
    """New observations. `observed` has a row for each, with any `degrees_of_freedom`."""
    errors = rng.standard_normal(median.shape)
    if "degrees_of_freedom" in observed:
        degrees = observed["degrees_of_freedom"].to_numpy()
        student = np.isfinite(degrees)
        errors[..., student] = rng.standard_t(degrees[student], errors[..., student].shape)
    return median * np.exp(np.clip(log_sd * errors, -300, 300))


def fit_table(posterior: xr.DataTree, rng: np.random.Generator) -> pd.DataFrame:
    """fits.csv: each lognormal observation beside its fitted value and its predictive interval.

    `residual` is log(observed / fitted), and `standardised` is that over the log-scale sd.
    """
    observed = posterior["observed_data"].to_dataset().to_dataframe()
    median, log_sd = (
        np.concatenate(posterior["fitted"][name].to_numpy()) for name in ("median", "log_sd")
    )
    lognormal = ~np.isnan(log_sd[0])
    table = observed.loc[lognormal, ["table", "series", "year", "value"]].reset_index(drop=True)
    median, log_sd = median[:, lognormal], log_sd[:, lognormal]
    fitted = describe(median)
    predicted = describe(with_errors(median, log_sd, observed[lognormal], rng))
    residual = np.log(table["value"] / fitted["median"])
    return table.rename(columns={"value": "observed"}).assign(
        fitted=fitted["median"],
        fitted_low=fitted["q2.5"],
        fitted_high=fitted["q97.5"],
        predicted_low=predicted["q2.5"],
        predicted_high=predicted["q97.5"],
        residual=residual,
        standardised=residual / np.median(log_sd, axis=0),
    )
