"""What two assessments show side by side, and what each step of a bridge did."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd

from sandlance.figures.base import Figure
from sandlance.results.run import Run, with_medians
from sandlance.results.summary import (
    in_percent,
    is_relative_change,
    percent,
    percent_label,
    rounded,
    rounded_down,
)
from sandlance.workflow.advise.wording import MARK
from sandlance.workflow.compare.assessment import Advised, Assessment
from sandlance.workflow.compare.bridge import Step
from sandlance.workflow.compare.estimates import ADVICE, beside, estimates, title
from sandlance.workflow.compare.wording import signed

OLD, NEW, STEP = "old", "new", "step-"
Shown = dict[str, Any]

BRACKETS = "A change in brackets is within Monte Carlo error."
_MOST_PANELS = 6


class Update:
    """The old and the new assessment."""

    def __init__(self, old: Assessment, new: Assessment) -> None:
        self.fits = {OLD: old, NEW: new}
        self._own = estimates(self.fits, same_year=False)
        self._latest = beside(self._own, OLD, NEW)
        self._same = beside(estimates(self.fits, same_year=True), OLD, NEW)
        shared, latest = (
            rows.dropna(subset="old_median").drop(ADVICE, errors="ignore")
            for rows in (self._same, self._latest)
        )
        dated = shared["year"].notna()
        later = latest[(latest["year"] != latest["old_year"]).fillna(False)]
        parts = {"same year": shared[dated], "last year": later, "no year": shared[~dated]}
        self._status = pd.concat(parts, names=["basis", "quantity"]).reset_index()
        self._advice = {k: x.advice for k, x in self.fits.items() if isinstance(x.advice, Advised)}
        #: The figures of status, with any ratios to B_MSY and F_MSY first.
        self.status = sorted(shared.index[dated], key=lambda name: "_over_" not in name)

    def tables(self) -> dict[str, pd.DataFrame]:
        columns = ["quantity", "basis", "old_year", "year", "old_median", "old_q5", "old_q95"]
        status = self._status[[*columns, "median", "q5", "q95", "change", "within_mc_error"]]
        names = {"old_median": "old", "median": "new"} | {
            x: f"new_{x}" for x in ("year", "q5", "q95")
        }
        found = {"status": status.rename(columns=names)}
        if self._advice:
            rows = [
                {"run": name}
                | dict(x.row[["option", "year", "catch", "F", "stock", "p_below_limit"]])
                | {"mc_error": x.error, "saved": x.is_saved}
                | {"change": self._same["change"][ADVICE] if name == NEW else None}
                for name, x in self._advice.items()
            ]
            found["advice"] = pd.DataFrame(rows)
        return found

    def display(self) -> dict[str, Shown]:
        rows = []
        for _, row in in_percent(in_percent(self._status), "old_").iterrows():
            label, change = percent_label(title(row)), _change(row)
            if is_relative_change(row["quantity"]) and row["label"] == row["old_label"]:
                # A percentage of a percentage would mislead.
                change = _qualified(f"{row['median'] - row['old_median']:+z.1f} points", row)
            if row["basis"] == "last year":
                label = row["label"].replace("{year}", f"{row['old_year']}, then {row['year']}")
            rows.append([label, _estimate(row, "old_"), _estimate(row), change])
        caption = (
            "Status and reference points: medians and 90% intervals. A row with one year shows how "
            "the view of that year has changed. A row with two sets each run's last year side by "
            f"side, and so includes what has happened to the stock since. {BRACKETS}"
        )
        header = ["Quantity", "Old", "New", "Change"]
        found = {"advice": self._advice_table()} if self._advice else {}
        return found | (
            {"status": {"header": header, "rows": rows, "caption": caption}} if rows else {}
        )

    def _advice_table(self) -> Shown:
        columns, some = [], next(reversed(self._advice.values()))
        for name, fit in self.fits.items():
            cells = ["–"] * 6
            if x := self._advice.get(name):
                row, mark = x.row, _mark(fit.run.converged)
                numbers = [rounded_down(row["catch"]), rounded(row["F"]), rounded(row["stock"])]
                numbers.append(percent(row["p_below_limit"]))
                cells = [str(row["year"]), row["label"], *(each + mark for each in numbers)]
            columns.append(cells)
        changes = [""] * 6
        if len(self._advice) == 2:
            old, new = self._advice.values()
            changes[2] = _change(self._same.loc[ADVICE])
            mark = _mark(*(fit.run.converged for fit in self.fits.values()))
            for i, key in ((3, "F"), (4, "stock")):
                if old.row[key] > 0 and (old.unit, old.stock) == (new.unit, new.stock):
                    changes[i] = signed(new.row[key] / old.row[key] - 1) + mark
        labels = ["Year", "Basis", f"Catch ({some.unit})", "F", "Stock a year later", "Risk"]
        caption = (
            f"The advice of each run. The stock is the median {some.stock} at the start of the "
            "year after the catch, and the risk is that of being below that run's limit then. "
            "A change of catch in brackets is within Monte Carlo error."
        )
        rows = list(map(list, zip(labels, *columns, changes, strict=True)))
        return {"header": ["Advice", "Old", "New", "Change"], "rows": rows, "caption": caption}

    def findings(self) -> list[str]:
        found = []
        if len(self._advice) == 2:
            row, (old, new) = self._same.loc[ADVICE], self._advice.values()
            was = f"{_median(row, 'old_')} {old.unit} for {row['old_year']}"
            now = f"{_median(row)} {new.unit} for {row['year']}"
            moves = f"stays at {now}" if was == now else f"goes from {was} to {now}{_aside(row)}"
            found.append(f"The advised catch {moves}.")
        for name in self.status[:1]:
            row, latest = self._same.loc[name], self._latest.loc[name]
            found.append(
                f"{title(row)} was estimated at {_median(row, 'old_')}, and is now estimated at "
                f"{_median(row)}{_aside(row)}."
            )
            if latest["year"] > row["year"]:
                found[-1] += f" The new run puts it at {_median(latest)} in {latest['year']}."
        reasons = {k: fit.advice for k, fit in self.fits.items() if isinstance(fit.advice, str)}
        if len(reasons) == 2 and reasons[OLD] == reasons[NEW]:
            found.append(f"Neither run gives advice: {reasons[NEW]}")
        else:
            found += [f"The {name} run gives no advice: {why}" for name, why in reasons.items()]
        if unsaved := [name for name, x in self._advice.items() if not x.is_saved]:
            who = "Neither run holds" if len(unsaved) == 2 else f"The {unsaved[0]} run holds no"
            found.append(
                f"{who} advice, so it was worked out here from the config. It need not be "
                "the advice that was given."
            )
        return found

    def warnings(self) -> list[str]:
        rows = self._same.dropna(subset="old_label")
        found = [
            f'The old run has "{title(row.rename({"label": "", "old_label": "label"}))}" where the '
            f'new has "{title(row)}", so no change is given.'
            for _, row in rows[rows["label"] != rows["old_label"]].iterrows()
        ]
        found += [
            f"The {name} run is a best fit, so its figures have no interval and are not medians."
            for name, fit in self.fits.items()
            if "method" in fit.run.info
        ]
        alone = self._own.drop_duplicates("parameter", keep=False)
        alone = alone[alone["parameter"] != ADVICE]
        for name, rows in alone.groupby("trial", sort=False):
            listed = "; ".join(title(row) for _, row in rows.iterrows())
            found.append(f"Only the {name} run gives these, so they are not compared: {listed}.")
        return found

    def figures(self) -> Iterator[Figure]:
        from sandlance.figures.compare import history_figure  # slow to import

        runs = {marked(name, fit.run): fit.run for name, fit in self.fits.items()}
        if any("trajectories.csv" not in run.info["files"] for run in runs.values()):
            return
        paths = {name: with_medians(run.trajectories) for name, run in runs.items()}
        old, new = (list(table["quantity"].unique()) for table in paths.values())
        shared = [name for name in new if name in old]
        status = self.fits[NEW].run.info.get("status", {}).values()
        named = {x["quantity"]: re.sub(r" in \{year\}", "", x["label"]) for x in status}
        stock = [name for name in shared if name in named or not named] or shared
        titles = {
            name: named.get(name, name.replace("_", " ").capitalize())
            for name in list(dict.fromkeys([*shared[:1], *stock]))[:_MOST_PANELS]
        }
        if titles:
            yield history_figure(pd.concat(paths, names=["run"]).reset_index(level=0), titles)


class Bridge:
    """The steps from the old assessment to the new. One that failed has no fit."""

    def __init__(
        self, update: Update, steps: Mapping[str, Step], fits: Mapping[str, Assessment]
    ) -> None:
        self._steps = steps
        self._fits = {OLD: update.fits[OLD], **fits, NEW: update.fits[NEW]}
        self._table = estimates(self._fits, same_year=True)
        #: Each beside the one before. After a step that failed, that spans two changes.
        self._moves = {
            name: beside(self._table, before, name)
            for before, name in [(OLD, OLD), *pairwise(self._fits)]
        }
        self._moves[OLD] = self._moves[OLD].assign(change=float("nan"), within_mc_error=None)
        last = self._moves[NEW]
        named = [x for x in [*update.status[:2], ADVICE] if x in last.index]
        self._titles = {name: title(last.loc[name]) for name in named or last.index[:2]}
        self._whole = len(fits) == len(steps)

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = pd.concat(self._moves, names=["step", "quantity"]).reset_index()
        rows = rows.assign(
            changes=rows["step"].map({k: x.changes for k, x in self._steps.items()}),
            mc_error=rows["error"],
        )
        columns = ["step", "changes", "quantity", "year", "median", "q5", "q95", "mc_error"]
        return {"bridge": rows[[*columns, "change", "within_mc_error", "converged"]]}

    def display(self) -> dict[str, Shown]:
        rows = []
        for name in [OLD, *self._steps, NEW]:
            moves, cells = self._moves.get(name), []
            for quantity in self._titles:
                if moves is None or quantity not in moves.index:
                    cells += ["FAILED" if moves is None else "–", ""]
                else:
                    row = moves.loc[quantity]
                    year = f" for {row['year']}" * (quantity == ADVICE)
                    cells += [_median(row) + year, _change(row)]
            rows.append([_number(name), *cells])
        header = ["Step", *(x for label in self._titles.values() for x in (label, "Change"))]
        caption = f"Medians after each step, and the change from the row above. {BRACKETS}"
        return {
            "steps": {
                "header": ["Step", "What it changes"],
                "rows": [[_number(name), step.changes] for name, step in self._steps.items()],
                "text_columns": 2,
                "caption": "The steps of the bridge. Each keeps the changes of those before it.",
            },
            "bridge": {"header": header, "rows": rows, "caption": caption},
        }

    def findings(self) -> list[str]:
        if not self._whole:
            return []
        found = list(filter(None, map(self._largest_move, self._titles)))
        if self._gaps().empty and self._moves[NEW][["converged", "old_converged"]].all(axis=None):
            found.append("The bridge ends at the new run, within Monte Carlo error.")
        return found

    def warnings(self) -> list[str]:
        found = [
            f"There is no advice at {name}: {fit.advice}"
            for name, fit in self._fits.items()
            if name in self._steps and isinstance(fit.advice, str) and ADVICE in self._titles
        ]
        if self._whole and len(gaps := self._gaps()):
            listed = "; ".join(
                f"{title(row)} is {_median(row, 'old_')} against {_median(row)}"
                for _, row in gaps.iterrows()
            )
            found.append(
                f"The bridge does NOT end at the new run: {listed}. Check that both converged, and "
                "that this version of sandlance fitted the new run."
            )
        return found

    def _largest_move(self, quantity: str) -> str:
        """The new years count as one: a year's catch without its index can swing the advice."""
        causes: dict[str, list[str]] = {}
        for name, step in self._steps.items():
            causes.setdefault(
                "the new years of data" if step.is_new_years else step.changes, []
            ).append(name)
        moves, before = {}, OLD
        for cause, names in causes.items():
            rows = beside(self._table, before, before := names[-1])
            if quantity not in rows.index or rows["label"][quantity] != rows["old_label"][quantity]:
                return ""  # the step with no figure might be the one that matters
            if not rows["within_mc_error"][quantity]:
                first, last = _number(names[0]), _number(names[-1])
                where = f"step {last}" if first == last else f"steps {first} to {last}"
                moves[f"{where}: {cause}"] = rows.loc[quantity]
        what = "the advised catch" if quantity == ADVICE else self._titles[quantity]
        if not moves:
            mark = _mark(*self._table["converged"])
            return f"No change moves {what} by more than Monte Carlo error{mark}."
        most = max(moves, key=lambda k: abs(moves[k]["median"] - moves[k]["old_median"]))
        row = moves[most]
        return (
            f"The largest move in {what}, from {_median(row, 'old_')} to {_median(row)}"
            f"{_aside(row)}, comes at {most}."
        )

    def _gaps(self) -> pd.DataFrame:
        return self._moves[NEW][~self._moves[NEW]["within_mc_error"]]

    def figures(self) -> Iterator[Figure]:
        from sandlance.figures.trials import headline_figure  # slow to import

        names = {name: marked(name, fit.run) for name, fit in self._fits.items()}
        rows = self._table.assign(trial=self._table["trial"].map(names))
        caption = (
            "The estimates after each step of the bridge: medians, with any 50% and 90% intervals. "
            "The dashed line marks the old run. The advice is for the year that the table gives."
        )
        if self._titles:
            figure = headline_figure(rows, self._titles, names[OLD], "")
            yield replace(figure, name="bridge", caption=caption)


def marked(name: str, run: Run) -> str:
    """A run's name, with what a reader of its numbers must know."""
    marks = ["NOT CONVERGED"] * (run.converged is False) + ["best fit"] * ("method" in run.info)
    return f"{name} ({', '.join(marks)})" if marks else name


def _number(step: str) -> str:
    return step.removeprefix(STEP)


def _mark(*converged: bool | None) -> str:
    return MARK * any(each is not None and not each for each in converged)


def _median(row: Any, of: str = "") -> str:
    show = rounded_down if row.name == ADVICE else rounded
    return show(row[f"{of}median"]) + _mark(row[f"{of}converged"])


def _estimate(row: Any, of: str = "") -> str:
    low, high = row[f"{of}q5"], row[f"{of}q95"]
    return _median(row, of) + (f" ({rounded(low)} to {rounded(high)})" if low < high else "")


def _change(row: Any) -> str:
    return "" if pd.isna(row["change"]) else _qualified(signed(row["change"]), row)


def _qualified(change: str, row: Any) -> str:
    text = change + _mark(row["converged"], row["old_converged"])
    return f"({text})" if row["within_mc_error"] else text


def _aside(row: Any) -> str:
    """The change, for a sentence."""
    if pd.isna(row["change"]):
        return ""
    chance = ", which is within Monte Carlo error" * bool(row["within_mc_error"] and row["change"])
    return f" ({_change(row).strip('()')}{chance})"
