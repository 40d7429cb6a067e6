"""Tables of posterior quantiles. Every array here starts with the dimensions chain and draw."""

import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from sandlance.arrays import Floats

QUANTILES = {
    "q2.5": 0.025,
    "q5": 0.05,
    "q25": 0.25,
    "median": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "q97.5": 0.975,
}
_VAST = 1e300


def elements(draws: xr.Dataset) -> Iterator[tuple[str, Floats]]:
    """Each scalar's name, such as `F_adult[1984]`, and its (chain, draw) array."""
    for name, variable in draws.data_vars.items():
        values = variable.to_numpy().reshape(*variable.shape[:2], -1)
        labels = product(*(variable[dim].to_numpy() for dim in variable.dims[2:]))
        for i, label in enumerate(labels):
            yield (f"{name}[{','.join(map(str, label))}]" if label else str(name)), values[..., i]


def describe(values: Floats) -> pd.DataFrame:
    """Mean, sd and quantiles of each column of a (draw, column) array.

    NaN draws are left out. An infinite draw counts as the highest of all.
    """
    values = np.asarray(values, dtype=float)
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a column with no defined draw gives NaN
        columns = {"mean": np.nanmean(values, axis=0), "sd": np.nanstd(values, axis=0, ddof=1)}
        # NumPy's interpolation towards an infinity gives NaN, so a vast number stands in for it.
        ordered = np.sort(np.minimum(values, _VAST), axis=0)  # which halves the time
        found = quantile(ordered, list(QUANTILES.values()), 0)
    columns.update(zip(QUANTILES, np.where(found > 1e-30 * _VAST, np.inf, found), strict=True))
    return pd.DataFrame(columns)


def quantile_table(variable: xr.DataArray) -> pd.DataFrame:
    """A row for each element: its coordinates, then its mean, sd and quantiles."""
    dims = variable.dims[2:]
    labels = pd.DataFrame(product(*(variable[dim].to_numpy() for dim in dims)), columns=dims)
    return pd.concat([labels, describe(variable.to_numpy().reshape(-1, len(labels)))], axis=1)


def summary_table(draws: xr.Dataset, diagnostics: pd.DataFrame) -> pd.DataFrame:
    """summary.csv, given the diagnostics of the same elements."""
    names, values = zip(*elements(draws), strict=True)
    table = describe(np.stack(values, axis=-1).reshape(-1, len(names)))
    table.insert(0, "parameter", names)
    return table.join(diagnostics, on="parameter")


def trajectory_table(quantities: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """trajectories.csv, from draws whose last axis is year. A year with no value has no row."""
    parts = []
    for quantity, draws in quantities.items():
        table = quantile_table(draws).dropna(subset="median")
        *others, year = draws.dims[2:]
        labels = table[others].astype(str).agg(",".join, axis=1) if others else None
        table.insert(0, "quantity", quantity if labels is None else quantity + "[" + labels + "]")
        parts.append(table.drop(columns=others).rename(columns={year: "year"}))
    return pd.concat(parts, ignore_index=True)


def by_quantity(yearly: pd.DataFrame) -> pd.DataFrame:
    """A column for each quantity, by year, as rows of `quantity`, `year` and `value`."""
    rows = yearly.rename_axis("year").reset_index().melt("year", var_name="quantity")
    return rows[["quantity", "year", "value"]].dropna()


def reference_point_table(
    points: xr.Dataset, years: Mapping[str, int] | None = None
) -> pd.DataFrame:
    """reference_points.csv, from variables of (chain, draw, scenario).

    `undefined_draws` counts the draws that have no value, and so are not in the quantiles.
    `years` names the quantities that hold for one year, and adds the column `year` for them.
    """
    parts = []
    for name, variable in points.data_vars.items():
        table = quantile_table(variable)
        table.insert(1, "quantity", name)
        table["undefined_draws"] = variable.isnull().sum(["chain", "draw"]).to_numpy()
        if years:
            table["year"] = pd.array([years.get(str(name))] * len(table), dtype="Int64")
        parts.append(table)
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def rounded(value: float, digits: int = 3) -> str:
    """A number as prose shows it: 7,590 or 0.0720."""
    if not np.isfinite(value):
        return "infinite" if value == np.inf else "undefined"
    if value == 0:
        return "0"
    short = float(f"{value:.{digits}g}")
    if not 1e-5 <= abs(short) < 1e12:
        return f"{short:.{digits - 1}e}"
    return f"{short:,.{max(0, digits - 1 - int(np.floor(np.log10(abs(short)))))}f}"


def rounded_down(catch: float) -> str:
    """So that the catch which is printed is as safe as the one that was found."""
    if catch <= 0:
        return "0"
    places = max(0, 2 - int(np.floor(np.log10(catch))))
    return f"{np.floor(catch * 10**places * (1 + 1e-12)) / 10**places:,.{places}f}"


def probability(happens: ArrayLike) -> str:
    """The share of draws in which something happens, as prose. Draws cannot show a certainty.

    It takes whether it happens in each draw, or the share itself.
    """
    share = float(np.asarray(happens).mean())
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def percent(share: float) -> str:
    """A risk, with a decimal where that could tell it from one that is accepted."""
    if not 0.001 <= share <= 0.99:
        return "<0.1%" if share < 0.001 else ">99%"
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def interval(draws: xr.DataArray | Floats, unit: str = "") -> str:
    """A median with its 90% interval, as prose."""
    row = describe(np.asarray(draws).reshape(-1, 1)).iloc[0]
    median, low, high = (rounded(row[column]) for column in ("median", "q5", "q95"))
    sign = unit if unit == "%" else ""
    return f"{median}{unit} (90% interval {low}{sign} to {high}{sign})"


def is_relative_change(name: object) -> bool:
    """Whether a quantity is one such as MSY_change, which is read as a percentage."""
    return bool(re.search(r"_change(?:\[|$)", str(name)))


def in_percent(table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """A table of estimates, with each relative change as a percentage.

    `prefix` starts the names of the columns, as in `old_median`.
    """
    names = table.get("parameter", table.get("quantity", pd.Series("", table.index)))
    factor = 1 + 99 * names.map(is_relative_change).astype(int)
    columns = table.columns.intersection([prefix + x for x in ("mean", "sd", *QUANTILES)])
    return table.assign(**{column: table[column] * factor for column in columns})


def percent_label(label: str) -> str:
    """The label of such a change, as runs save it for the figure that is a share."""
    return label.replace("(1 = doubled)", "(%)")


def headline_rows(summary: pd.DataFrame, labels: Mapping[str, str]) -> list[list[str]]:
    """Each label, with its median and the ends of its 90% interval."""
    cells = in_percent(summary).set_index("parameter")[["median", "q5", "q95"]]
    return [[percent_label(x), *map(rounded, cells.loc[name])] for name, x in labels.items()]
