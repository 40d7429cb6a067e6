"""What a set of trials shows when its runs are read side by side."""

import textwrap
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import pandas as pd

from sandlance.config.trials import BASE
from sandlance.figures.base import Figure
from sandlance.figures.trials import headline_figure, trajectory_comparison
from sandlance.results import comparison
from sandlance.results.run import Run, load, with_medians
from sandlance.results.summary import QUANTILES, in_percent, percent_label, rounded
from sandlance.workflow.batch.runs import Outcome
from sandlance.workflow.trials.status import SharedStatus

_COLUMNS = ["trial", "parameter", "mean", "sd", *QUANTILES, "r_hat", "ess_bulk", "ess_tail"]
_TERMINAL_WIDTH = 78
_FIRST = 9
#: More of the trials' own findings than this would bury the tables. Each run still has them.
_MOST_FINDINGS = 15


class TrialResults:
    """The tables, run.json entries and figures of a set of trials."""

    def __init__(self, outcomes: Mapping[str, Outcome], changes: Mapping[str, str]) -> None:
        self._outcomes, self._changes = outcomes, changes
        self._runs = {name: each.run for name, each in outcomes.items() if each.run is not None}
        self._headline: dict[str, str] = {}
        for run in self._runs.values():
            self._headline |= run.info.get("headline", {}) | self._headline
        status = SharedStatus(self._runs)
        self._summary = status.in_shared_years(self._stacked("summary", _COLUMNS))
        if not self._headline:  # best fits name no headline
            self._headline = {name: name for name in self._summary["parameter"].unique()[:_FIRST]}
        self._headline |= {k: label for k, label in status.labels.items() if k in self._headline}
        self._status_warnings = status.warnings
        self._comparisons = self._compare()

    def tables(self) -> dict[str, pd.DataFrame]:
        """trials.csv and comparison.csv. A trial with no summary has one row, with no numbers."""
        parts = [
            rows if len(rows := self._summary[self._summary["trial"] == name]) else _blank(name)
            for name in self._outcomes
        ]
        stacked = pd.concat(parts, ignore_index=True)
        trials = stacked.reindex(columns=_COLUMNS)
        trials["status"] = trials["trial"].map(self._verdict)
        trials["year"] = stacked["year"].astype("Int64")
        if (optimised := trials["trial"].map(self._is_best_fit)).any():
            trials["best_fit"] = trials["median"].where(optimised)
            trials["median"] = trials["median"].mask(optimised)
        if not self._comparisons:
            return {"trials": trials}
        return {"trials": trials, "comparison": pd.concat(self._comparisons, ignore_index=True)}

    def record(self) -> dict[str, Any]:
        failed = [name for name, each in self._outcomes.items() if each.run is None]
        shortfalls = [f'"{name}" failed: {self._outcomes[name].error}' for name in failed] + [
            f'"{name}": {" ".join(run.info["shortfalls"])}'
            for name, run in self._runs.items()
            if run.converged is False
        ]
        sampled = any(run.converged is not None for run in self._runs.values())
        return {
            "converged": not shortfalls if shortfalls or sampled else None,
            "shortfalls": shortfalls,
            "failed": failed,
            "trials": {name: self._entry(name) for name in self._outcomes},
            "quantities": self._headline,
            "display": [self._status_table(), *self._headline_tables(), *self._loo_tables()],
            "findings": self._findings(),
            "warnings": self._warnings(),
        }

    def figures(self, _: Run) -> Iterator[Figure]:
        rows = self._summary.assign(trial=self._summary["trial"].map(self._label))
        if rows["parameter"].isin(list(self._headline)).any():
            yield headline_figure(rows, self._headline, self._label(BASE), self._shown()[1])
        paths = self._stacked("trajectories", ["trial", "quantity", "year", "q5", "median", "q95"])
        in_base = paths.loc[paths["trial"] == BASE, "quantity"]
        paths = paths[paths["quantity"].isin(in_base[:1])]
        if paths["trial"].nunique() > 1:
            paths = paths.assign(trial=paths["trial"].map(self._label))
            yield trajectory_comparison(paths, in_base.iloc[0], self._label(BASE))

    def _stacked(self, table: str, columns: list[str]) -> pd.DataFrame:
        parts = [
            with_medians(run.table(table)).assign(trial=name).reindex(columns=columns)
            for name, run in self._runs.items()
            if f"{table}.csv" in run.info["files"]
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)

    def _verdict(self, name: str) -> str:
        run = self._runs.get(name)
        if run is None:
            return "FAILED"
        if run.converged is False:
            return "NOT CONVERGED"
        if run.info["kind"] == "simulate":
            return "forward run"
        return "best fit" if self._is_best_fit(name) else "converged"

    def _is_best_fit(self, name: str) -> bool:
        return name in self._runs and self._runs[name].info.get("method") == "best fit"

    def _label(self, name: str) -> str:
        """A trial's name, with anything that a reader of its numbers must know."""
        verdict = self._verdict(name)
        return name if verdict in ("converged", "forward run") else f"{name} ({verdict})"

    def _entry(self, name: str) -> dict[str, Any]:
        outcome = self._outcomes[name]
        return {
            "changes": self._changes[name],
            "status": outcome.status,
            "verdict": self._verdict(name),
            "converged": outcome.run.converged if outcome.run else False,
            "draws_from": outcome.run.info["job"]["draws_from"] if outcome.run else None,
            "error": outcome.error,
        }

    def _status_table(self) -> dict[str, Any]:
        rows = [
            [name, self._changes[name], outcome.status, self._verdict(name)]
            for name, outcome in self._outcomes.items()
        ]
        return {
            "header": ["Trial", "Changes", "This time", "Result"],
            "rows": rows,
            "text_columns": 4,
        }

    def _headline_tables(self) -> Iterator[dict[str, Any]]:
        """A row for each trial, and as many quantities in each table as a terminal can hold."""
        shown = in_percent(self._rows())
        values = {(row["trial"], row["parameter"]): row for _, row in shown.iterrows()}
        names = [self._label(name) for name in self._outcomes]
        first = [self._shown()[0], *names]
        tables: list[list[list[str]]] = []
        room = 0
        for parameter, saved in self._headline.items():
            label = percent_label(saved)
            cells = [_cell(values.get((name, parameter))) for name in self._outcomes]
            width = 3 + max(*map(len, cells), *map(len, label.split()), min(len(label), 16))
            if width > room:
                tables.append([first])
                room = _TERMINAL_WIDTH - max(map(len, first))
            tables[-1].append([textwrap.fill(label, width - 3), *cells])
            room -= width
        for columns in tables:
            header, *rows = map(list, zip(*columns, strict=True))
            yield {"header": header, "rows": rows}

    def _shown(self) -> tuple[str, str]:
        """What the numbers are: in a table's corner, and in a caption."""
        if self._rows()["q5"].isna().all():
            return "Estimate", "its estimate, with no interval"
        if all(run.info["kind"] == "simulate" for run in self._runs.values()):
            return (
                "Estimate (simulation error)",
                "its estimate, with 90% limits of simulation error",
            )
        return "Median (90% interval)", "the median, with its 50% and 90% intervals"

    def _rows(self) -> pd.DataFrame:
        return self._summary[self._summary["parameter"].isin(list(self._headline))]

    def _compare(self) -> list[pd.DataFrame]:
        """A table for each set of converged trials that were fitted to the same observations."""
        groups: dict[str, dict[str, Run]] = {}
        for name, run in self._runs.items():
            if run.converged and "posterior.nc" in run.info["files"]:
                groups.setdefault(comparison.data_key(run), {})[name] = run
        tables = []
        for group in (group for group in groups.values() if len(group) > 1):
            by_draws = {_draws(run): run for run in group.values()}
            scores = {key: comparison.score(run) for key, run in by_draws.items()}
            fits = {name: scores[_draws(run)] for name, run in group.items()}
            tables.append(comparison.comparison_table(fits))
        return tables

    def _distinct_comparisons(self) -> Iterator[pd.DataFrame]:
        """The comparisons without the trials that only borrow another's draws."""
        for table in self._comparisons:
            copies = table["trial"].map(lambda name: _draws(self._runs[name])).duplicated()
            if (~copies).sum() > 1:
                yield table[~copies]

    def _loo_tables(self) -> Iterator[dict[str, Any]]:
        for table in self._distinct_comparisons():
            rows = [
                [trial, f"{elpd:.1f}", f"{difference:.1f}", f"{se:.1f}", str(unreliable)]
                for trial, elpd, difference, se, unreliable, _ in table.itertuples(index=False)
            ]
            header = ["Same data (PSIS-LOO)", "elpd", "Difference", "Its SE", "Unreliable points"]
            caption = "How well each trial predicts observations that are left out."
            yield {"header": header, "rows": rows, "caption": caption}

    def _findings(self) -> list[str]:
        own = [
            f"{self._label(name)}: {finding}"
            for name, run in self._runs.items()
            for finding in run.info["findings"]
        ]
        compared = map(comparison.comparison_findings, self._distinct_comparisons())
        return [*(own if len(own) <= _MOST_FINDINGS else []), *chain.from_iterable(compared)]

    def _warnings(self) -> list[str]:
        where: dict[str, list[str]] = {}
        for name, run in self._runs.items():
            for warning in run.info["warnings"]:
                where.setdefault(warning, []).append(name)
        found = self._status_warnings + [
            text if len(names) == len(self._outcomes) else f"{', '.join(names)}: {text}"
            for text, names in where.items()
        ]
        for table in self._distinct_comparisons():
            if doubtful := list(table.loc[table["unreliable_points"] > 0, "trial"]):
                found.append(
                    f"PSIS-LOO is unreliable at some observations in {', '.join(doubtful)} (up to "
                    f"{table['unreliable_points'].max()}), so their elpd may be too high."
                )
        return found


def trial_figures(run: Run) -> Iterator[Figure]:
    """Those of a saved folder of trials."""
    entries = run.info["trials"]
    outcomes = {
        name: Outcome(x["status"], None if x["error"] else load(run.path / name), x["error"])
        for name, x in entries.items()
    }
    return TrialResults(outcomes, {name: x["changes"] for name, x in entries.items()}).figures(run)


def _draws(run: Run) -> str:
    return run.info["job"]["draws_key"]


def _blank(name: str) -> pd.DataFrame:
    return pd.DataFrame({"trial": [name], "year": float("nan")})


def _cell(row: pd.Series | None) -> str:
    if row is None:
        return "–"
    median, low, high = (rounded(row[column]) for column in ("median", "q5", "q95"))
    return median if pd.isna(row["q5"]) else f"{median} ({low} to {high})"
