"""The main estimates of several fits, and how each differs from another's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.results.run import with_medians
from sandlance.workflow.compare.assessment import Advised, Assessment
from sandlance.workflow.trials.status import SharedStatus

ADVICE = "advised_catch"
#: A change of no more than this many Monte Carlo standard errors may be chance.
STANDARD_ERRORS = 3
_FIRST = 9
_NUMBERS = ["median", "q5", "q25", "q75", "q95"]
#: A median's standard error, over the interquartile range, in one draw from a normal.
_MEDIAN_ERROR = 0.929


def estimates(fits: Mapping[str, Assessment], *, same_year: bool) -> pd.DataFrame:
    """Status, the other headline quantities and the advised catch, by `trial` and `parameter`.

    Status is for the last year that all the fits have if `same_year`, and else for each one's own.
    """
    runs = {name: fit.run for name, fit in fits.items()}
    named = {  # for a best fit, which has no headline of its own
        key: label
        for run in runs.values()
        for key, label in run.info.get("headline", {}).items()
        if key not in run.info["status"]
    }
    parts = []
    for name, run in runs.items():
        status = run.info.get("status", {})
        summary = with_medians(run.summary).set_index("parameter")
        labels = {key: entry["label"] for key, entry in status.items()}
        headline = run.info.get("headline") or named or {k: k for k in summary.index[:_FIRST]}
        labels |= {key: label for key, label in headline.items() if key not in status}
        rows = summary.reindex([k for k in labels if k in summary.index])
        rows = rows.reindex(columns=[*_NUMBERS, "ess_bulk"]).reset_index().assign(trial=name)
        years = rows["parameter"].map({key: entry["year"] for key, entry in status.items()})
        parts.append(rows.assign(label=rows["parameter"].map(labels), year=years))
    table = pd.concat(parts, ignore_index=True)
    if same_year:
        shared = SharedStatus(runs).in_shared_years(table[["trial", "parameter", *_NUMBERS]])
        table[[*_NUMBERS, "year"]] = shared[[*_NUMBERS, "year"]]
    table["error"] = _MEDIAN_ERROR * (table["q75"] - table["q25"]) / table.pop("ess_bulk") ** 0.5
    advice = [
        {"trial": name, "parameter": ADVICE, "label": f"Advised catch ({found.unit})"}
        | {"year": found.row["year"], "median": found.row["catch"], "error": found.error}
        for name, fit in fits.items()
        if isinstance(found := fit.advice, Advised)
    ]
    table = pd.concat([table, pd.DataFrame(advice)], ignore_index=True)
    table["converged"] = table["trial"].map({k: run.converged for k, run in runs.items()})
    return table.astype({"year": "Int64"}).dropna(subset="median")


def beside(table: pd.DataFrame, old: str, new: str) -> pd.DataFrame:
    """The `estimates` of `new` by parameter, with those of `old` as `old_median` and so on.

    `change` is a share, and is blank where the two measure different things or `old` is 0.
    """
    was, now = (table[table["trial"] == name].set_index("parameter") for name in (old, new))
    rows = now.join(was.add_prefix("old_"))
    alike, gap = rows["label"] == rows["old_label"], rows["median"] - rows["old_median"]
    rows["change"] = (gap / rows["old_median"].where(rows["old_median"] > 0)).mask(gap == 0, 0.0)
    rows["change"] = rows["change"].where(alike)
    error = np.hypot(rows["error"].fillna(0), rows["old_error"].fillna(0))
    rounding = 1e-6 * rows["median"].abs()
    rows["within_mc_error"] = alike & (gap.abs() <= STANDARD_ERRORS * error + rounding)
    return rows


def title(row: pd.Series) -> str:
    """A row's label, with its year."""
    return str(row["label"]).replace("{year}", str(row["year"]))
