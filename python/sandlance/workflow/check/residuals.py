"""The checks of a fit's own residuals: runs, bias, autocorrelation and coverage."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.figures.checks import coverage_figure, runs_figure
from sandlance.models.checks import Checks
from sandlance.results.check_statistics import (
    autocorrelation_test,
    bias_test,
    chance_of_so_few,
    chance_of_so_few_runs,
    count_runs,
)
from sandlance.results.run import Run
from sandlance.workflow.check.verdicts import ALPHA, Result, Verdict, judged, not_applicable

#: Of the predictive intervals in fits.csv.
_LEVEL = 0.95
#: The fewest residuals whose mean is tested, and whose autocorrelation is.
_FOR_BIAS, _FOR_AUTOCORRELATION = 3, 8
_COMPOSITION = "A composition has no single residual or interval."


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


def bias(run: Run, checks: Checks) -> Result:
    def judge(target: str, residuals: Floats) -> Verdict:
        if target in checks.self_scaled:
            return not_applicable(target, "Its own catchability takes up any bias.")
        if (count := residuals.shape[1]) < _FOR_BIAS:
            return _too_few(target, count, _FOR_BIAS)
        mean, chance = (float(np.median(x)) for x in bias_test(residuals))
        reason = f"The mean of {count} residuals is {mean:+z.2f} standard deviations."
        return judged(target, chance, passed=chance >= ALPHA, reason=reason)

    return Result(
        _by_draw(run, checks, judge),
        "The residuals have a mean near zero. A series with a free catchability of its own can "
        "hardly fail.",
        "The model runs steadily above or below these data. For a series, look at its units, at "
        "what is assumed of its catchability, and for series that disagree. For process "
        "deviations, look for unreported catch, and at the priors on growth.",
        "p",
        "Student's t-test that the standardised residuals have a mean of zero. Each posterior draw "
        "is tested, and the median p is shown. Below 0.05 fails.",
    )


def autocorrelation(run: Run, checks: Checks) -> Result:
    def judge(target: str, residuals: Floats) -> Verdict:
        if (count := residuals.shape[1]) < _FOR_AUTOCORRELATION:
            return _too_few(target, count, _FOR_AUTOCORRELATION)
        correlation, chance = (float(np.median(x)) for x in autocorrelation_test(residuals))
        reason = f"The lag-1 correlation of {count} residuals is {correlation:z.2f}."
        return judged(target, chance, passed=chance >= ALPHA, reason=reason)

    return Result(
        _by_draw(run, checks, judge),
        "One residual does not foretell the next.",
        "Neighbouring residuals are not independent, as the model takes them to be. If they are "
        "alike, its intervals are too narrow. Look for a drifting catchability, a smoothed index, "
        "or a change in productivity. Try a trial that splits or drops the series.",
        "p",
        "The test that successive standardised residuals are uncorrelated. Each posterior draw is "
        "tested, and the median p is shown. Below 0.05 fails.",
    )


def _by_draw(run: Run, checks: Checks, judge: Callable[[str, Floats], Verdict]) -> list[Verdict]:
    """Judge the (draw, year) standardised residuals of each series, and the process deviations.

    If the model is right, those of one draw are independent. Those of the posterior median are not,
    for the states bend towards each observation.
    """
    posterior, observed = run.posterior, _observed(run)
    median, log_sd = (
        np.concatenate(posterior["fitted"][k].to_numpy()) for k in ("median", "log_sd")
    )
    verdicts = []
    for target, rows in observed.groupby("target", sort=False):
        table, at = rows["table"].iloc[0], rows.sort_values("year", kind="stable").index
        if table in checks.untestable or np.isnan(log_sd[0, at]).any():
            verdicts.append(not_applicable(str(target), checks.untestable.get(table, _COMPOSITION)))
        else:
            errors = np.log(rows.loc[at, "value"].to_numpy() / median[:, at]) / log_sd[:, at]
            verdicts.append(judge(str(target), errors))
    deviations = checks.process_deviations(posterior["posterior"].to_dataset())
    return verdicts + [judge(name, each) for name, each in deviations.items()]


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
    verdicts = []
    for target, table in _observed(run).groupby("target", sort=False)["table"].first().items():
        rows = fits[fits["target"] == target].sort_values("year", kind="stable")
        reason = untestable.get(table, _COMPOSITION)
        verdicts.append(judge(target, rows) if len(rows) else not_applicable(target, reason))
    return fits, verdicts


def _too_few(target: str, count: int, needed: int) -> Verdict:
    return not_applicable(target, f"It has {count} of the {needed} values needed.")


def _observed(run: Run) -> pd.DataFrame:
    return run.posterior["observed_data"].to_dataset().to_dataframe().assign(target=_targets)


def _targets(rows: pd.DataFrame) -> pd.Series:
    """An index goes by the name of its series, and any other series by its table's too."""
    names, tables = rows["series"].astype(str), rows["table"].astype(str)
    return names.where((tables == "indices") | (tables == names), tables + ": " + names)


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
