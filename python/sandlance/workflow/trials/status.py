"""Putting the status of trials that end in different years into one year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.results.run import Run, with_medians


class SharedStatus:
    """Each status figure is compared in the latest year that every trial has.

    Attributes:
        labels: Of each figure, with that year.
        warnings: Where that is not every trial's last year, or a figure has two meanings.
    """

    def __init__(self, runs: Mapping[str, Run]) -> None:
        self._runs = runs
        self._own = pd.DataFrame(
            [
                {"trial": trial, "parameter": name, **entry}
                for trial, run in runs.items()
                for name, entry in run.info.get("status", {}).items()
            ],
            columns=["trial", "parameter", "year", "label", "quantity"],
        )
        self._years = self._own.groupby("parameter")["year"].min().to_dict()
        self.labels: dict[str, str] = {}
        self.warnings: list[str] = []
        for name, rows in self._own.groupby("parameter", sort=False):
            self._describe(str(name), rows)

    def in_shared_years(self, summary: pd.DataFrame) -> pd.DataFrame:
        """The trials' rows of summary.csv, each status figure in its year, and a column `year`."""
        summary = summary.assign(year=summary["parameter"].map(self._years))
        numbers = summary.columns.drop(["trial", "parameter", "year"])
        for own in self._own.itertuples():
            if own.year != (year := self._years[own.parameter]):
                paths = with_medians(self._runs[str(own.trial)].trajectories)
                then = paths[(paths["quantity"] == own.quantity) & (paths["year"] == year)]
                row = (summary["trial"] == own.trial) & (summary["parameter"] == own.parameter)
                summary.loc[row, numbers] = (
                    then.reindex(columns=numbers).to_numpy() if len(then) else np.nan
                )
        return summary

    def _describe(self, name: str, rows: pd.DataFrame) -> None:
        year = self._years[name]
        labels = [template.format(year=year) for template in rows["label"]]
        self.labels[name] = labels[0]
        if rows["year"].max() > year:
            first = ", ".join(rows.loc[rows["year"] == year, "trial"])
            self.warnings.append(
                f'"{labels[0]}" is for the last year that all trials share, where {first} ends. '
                "Each trial's own run and findings give its latest figure."
            )
        self.warnings += [
            f'{trial}: its figure under "{labels[0]}" is "{label}", so the two do not compare.'
            for trial, label in zip(rows["trial"], labels, strict=True)
            if label != labels[0]
        ]
