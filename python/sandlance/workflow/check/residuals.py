"""The two checks of a fit's own residuals: the runs test and coverage."""

from collections.abc import Callable, Mapping

import pandas as pd

from sandlance.figures.checks import coverage_figure, runs_figure
from sandlance.results.check_statistics import chance_of_so_few, chance_of_so_few_runs, count_runs
from sandlance.results.run import Run
from sandlance.workflow.check.verdicts import ALPHA, Result, Verdict, judged, not_applicable

#: Of the predictive intervals in fits.csv.
_LEVEL = 0.95


def runs(run: Run, untestable: Mapping[str, str]) -> Result:
    fits, verdicts = _by_series(run, untestable, _runs_verdict)
    panels = {
        row.target: f"{row.target}: {row.verdict} (p = {row.value:.2g})"
        for row in verdicts
        if row.verdict != "not applicable"
    }
    return Result(
        verdicts,
        "The residuals change sign as often as chance would have them.",
        "The residuals stay on one side for years, so the model misses a trend and its intervals "
        "are too narrow. The usual causes are a drifting catchability, a change of gear or of "
        "survey, and series that disagree. Try splitting the series where the sign changes, or a "
        "trial that drops it. One sound series in 20 fails by chance.",
        "p",
        "The runs test: the chance of so few runs of one sign in a series' residuals, if their "
        "order were random. Below 0.05 fails.",
        figures=[runs_figure(fits, panels)] if panels else [],
    )


def coverage(run: Run, untestable: Mapping[str, str]) -> Result:
    fits, verdicts = _by_series(run, untestable, _coverage_verdict)
    if fits["target"].nunique() > 1:
        verdicts.append(_coverage_verdict("all series", fits))
    return Result(
        verdicts,
        "The predictive intervals hold as many observations as they should.",
        "Too many observations lie outside their predictive intervals, so the stated errors are "
        "too small or the model is wrong, and the fit trusts these data too much. Look for "
        "mistyped values. Try estimating the series' extra error, under a wider prior if it has "
        "one already.",
        "Share inside",
        "The share of observations inside their 95% predictive intervals. It fails if so few "
        "would be inside less than 1 time in 20.",
        figures=[coverage_figure(fits.assign(inside=_inside(fits)))] if len(fits) else [],
    )


def _by_series(
    run: Run, untestable: Mapping[str, str], judge: Callable[[str, pd.DataFrame], Verdict]
) -> tuple[pd.DataFrame, list[Verdict]]:
    """The rows of fits.csv that can be tested, each with its `target`, and every verdict."""
    fits = run.table("fits")
    fits = fits[~fits["table"].isin(list(untestable))].assign(target=_targets)
    observed = run.posterior["observed_data"].to_dataset().to_dataframe().assign(target=_targets)
    verdicts = []
    for target, table in observed.groupby("target", sort=False)["table"].first().items():
        rows = fits[fits["target"] == target].sort_values("year", kind="stable")
        reason = untestable.get(table, "A composition has no single residual or interval.")
        verdicts.append(judge(target, rows) if len(rows) else not_applicable(target, reason))
    return fits, verdicts


def _targets(rows: pd.DataFrame) -> pd.Series:
    """An index goes by the name of its series, and any other series by its table's too."""
    names = rows["series"].astype(str)
    return names.where(rows["table"] == "indices", rows["table"].astype(str) + ": " + names)


def _runs_verdict(target: str, rows: pd.DataFrame) -> Verdict:
    above, below, count = count_runs(rows["residual"].to_numpy())
    if chance_of_so_few_runs(above, below, 2) >= ALPHA:
        signs = f"{above} above the fit and {below} below"
        return not_applicable(target, f"With {signs}, no order of the residuals could fail.")
    chance = chance_of_so_few_runs(above, below, count)
    expected = 1 + 2 * above * below / (above + below)
    reason = f"{count} runs in {above + below} residuals, where {expected:.1f} are expected."
    return judged(target, chance, passed=chance >= ALPHA, reason=reason)


def _coverage_verdict(target: str, rows: pd.DataFrame) -> Verdict:
    inside, count = int(_inside(rows).sum()), len(rows)
    if count == 1:
        return not_applicable(target, "One observation is too few.", inside)
    passed = chance_of_so_few(inside, count, _LEVEL) >= ALPHA
    return judged(target, inside / count, passed=passed, reason=f"{inside} of {count} are inside.")


def _inside(rows: pd.DataFrame) -> pd.Series:
    return rows["observed"].between(rows["predicted_low"], rows["predicted_high"])
