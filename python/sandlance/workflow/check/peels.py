"""The two checks that refit without the last years: the retrospective and the hindcast."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.figures.checks import hindcast_figure, retrospective_figure
from sandlance.models.checks import Checks
from sandlance.results.check_statistics import mase, mohns_rho
from sandlance.results.run import Run
from sandlance.results.summary import quantile_table
from sandlance.tables.spec import Table
from sandlance.workflow.check.verdicts import Result, Verdict, judged, not_applicable, ruled_out

#: The usual limits of Mohn's rho, by the lifespan of the species.
BANDS = {"long": (-0.15, 0.20), "short": (-0.22, 0.30)}
_NO_PEEL = "No peel could be fitted to convergence."


@dataclass(frozen=True)
class Peel:
    """A converged fit to the data up to `year`."""

    year: int
    checks: Checks
    run: Run

    @property
    def draws(self) -> xr.Dataset:
        return self.run.posterior["posterior"].to_dataset()


def retrospective(run: Run, checks: Checks, peels: list[Peel], lifespan: str) -> Result:
    if not peels:
        return ruled_out(_NO_PEEL)
    trajectories = checks.trajectories(run.posterior["posterior"].to_dataset())
    fits = {"full": trajectories} | {str(p.year): p.checks.trajectories(p.draws) for p in peels}
    table = pd.concat(
        quantile_table(each.draws.dropna("year", how="all")).assign(peel=peel, quantity=each.name)
        for peel, found in fits.items()
        for each in found
    )[["peel", "quantity", "year", "q5", "median", "q95"]]
    medians = table.set_index(["quantity", "peel", "year"])["median"].to_dict()
    ends = table.groupby(["quantity", "peel"])["year"].max()  # F ends with the last known catch
    low, high = BANDS[lifespan]
    verdicts, panels = [], {}
    for each in trajectories:
        last = {str(p.year): ends[each.name, str(p.year)] for p in peels}
        peeled = np.array([medians[each.name, peel, year] for peel, year in last.items()])
        full = np.array([medians[each.name, "full", year] for year in last.values()])
        if not (used := full > 0).any():
            verdicts.append(not_applicable(each.name, "Nothing was caught in those years."))
            continue
        rho = mohns_rho(peeled[used], full[used])
        side = "Below" if rho < low else "Above" if rho > high else "Within"
        count = f"{used.sum()} peels" if used.sum() > 1 else "1 peel"
        reason = f"{side} the band of {low:.2f} to {high:.2f}, over {count}."
        verdicts.append(judged(each.name, rho, passed=side == "Within", reason=reason))
        panels[each.name] = f"{each.label}: rho = {rho:z.2f}"
    if len(trajectories) == 1:
        verdicts.append(not_applicable("F", "The model has no fishing rate."))
    return Result(
        verdicts,
        "The estimates for a year do not move far one way as later years are added.",
        "The latest estimates are revised the same way each time a year is added, so today's are "
        "likely to be revised too. A positive rho means that they were too high at first. Look "
        "for misreported recent catch, or for a change in catchability or natural mortality. Try "
        "trials that split or drop an index, or raise the recent catches.",
        "Mohn's rho",
        "Mohn's rho: the mean relative difference between a peel's last year and the full fit's "
        f"same year. The band is that of a {lifespan}-lived species.",
        tables={"retrospective": table},
        figures=[retrospective_figure(table, panels)],
    )


def hindcast(run: Run, tables: Mapping[str, Table], peels: list[Peel]) -> Result:
    if not peels:
        return ruled_out(_NO_PEEL)
    name = peels[0].checks.index_table
    fits = _index_fits(run, name)
    seen = {  # what each peel knew last of each series
        (series, peel.year + 1): value
        for peel in peels
        for series, value in _index_fits(peel.run, name)[["series", "observed"]].to_numpy()
    }
    predictions = {
        (series, peel.year + 1): float(np.median(draws))
        for peel in peels
        for series, draws in peel.checks.next_indices(peel.draws, tables).items()
    }
    keys = list(zip(fits["series"], fits["year"], strict=True))
    fits["last_observed"] = [seen.get(key, np.nan) for key in keys]
    fits["predicted"] = [predictions.get(key, np.nan) for key in keys]
    table = fits[["series", "year", "observed", "predicted", "last_observed"]].dropna()
    names = fits["series"].drop_duplicates().sort_values()
    verdicts = [_skill(name, table[table["series"] == name]) for name in names]
    panels = {
        row.target: f"{row.target}: MASE = {row.value:.2f}"
        for row in verdicts
        if np.isfinite(row.value)
    }
    return Result(
        verdicts,
        "The model predicts next year's index better than the last value does.",
        "The model predicts next year's index no better than its last value does, so short-term "
        "projections deserve little trust. A few predictions make a noisy score, and a stock that "
        "hardly changes is hard to beat. Try more peels, and look for a drifting catchability or "
        "for series that disagree.",
        "MASE",
        "MASE: the mean absolute log error of predictions one year ahead, over that of the last "
        "observed value. Below 1 passes.",
        tables={"hindcast": table.sort_values(["series", "year"])},
        figures=[hindcast_figure(fits, panels)] if panels else [],
    )


def _index_fits(run: Run, table: str) -> pd.DataFrame:
    fits = run.table("fits")
    return fits[fits["table"] == table].sort_values("year", kind="stable")


def _skill(series: str, rows: pd.DataFrame) -> Verdict:
    if rows.empty:
        return not_applicable(series, "No value in the peeled years follows an earlier one.")
    score = mase(*(rows[name].to_numpy() for name in ("observed", "predicted", "last_observed")))
    if np.isnan(score):
        return not_applicable(series, "The index did not change in the peeled years.")
    if len(rows) == 1:
        return not_applicable(series, "One prediction is too few. Try more peels.", score)
    how = "Better" if score < 1 else "No better"
    reason = f"{how} than the last value, over {len(rows)} predictions."
    return judged(series, score, passed=score < 1, reason=reason)
