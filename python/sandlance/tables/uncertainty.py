"""From an error in any form to the coefficient of variation that the models take."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.tables import relations
from sandlance.tables.files import File
from sandlance.tables.log import Log, Places, listed, quoted
from sandlance.tables.records import ERROR_COLUMNS, header_column

#: A series' typical cv, or log-scale sd, lies between these.
_LEAST, _MOST = 0.005, 2.0


def with_cv(frame: pd.DataFrame, places: Places, file: File) -> pd.DataFrame:
    """The frame, with a cv for each series from the first form of error that it has."""
    estimate, label, log = file.spec.estimate, file.spec.label, file.log
    if estimate is None or not any(column.name in frame for column in ERROR_COLUMNS):
        return frame
    stated = {*file.entry.columns, *file.entry.errors}
    cv = frame["cv"].copy()
    series = frame[label] if label else pd.Series("", frame.index)
    for form in ("cv_percent", "log_sd", "se", "lower"):
        if form not in frame:
            continue
        rows = frame[~series.isin(series[cv.notna()]) & frame[estimate].gt(0)]
        given = rows[form].notna() | (rows["upper"].notna() if form == "lower" else False)
        rows = rows[given]
        every = set(frame[header_column(form)]) - {""}
        titles = list(dict.fromkeys(rows[header_column(form)]))
        unused = frame[frame[header_column(form)].isin(every - set(titles))]
        for each in (form, "upper") if form == "lower" else (form,):
            log.unused += list(dict.fromkeys(unused[header_column(each)]))
        if rows.empty:
            continue
        if form == "lower":
            for _, own in rows.groupby(series):
                cv[own.index] = _from_interval(own, estimate, places, log)
        elif form == "se":
            cv[rows.index] = rows["se"] / rows[estimate]
            _question_se(rows, cv, series, stated, log)
            log.interpret(f"cv is the standard error {listed(titles, 3)} over the {estimate}")
        elif form == "log_sd":
            cv[rows.index] = _from_log_sd(rows["log_sd"].to_numpy())
            log.interpret(f"cv is from the log-scale sd {listed(titles, 3)}")
        else:
            cv[rows.index] = rows["cv_percent"]
            _question_percent(rows, places, stated, log)
            log.interpret(f"cv is a percentage in {listed(titles, 3)}")
    log.raise_problems()
    return frame.assign(cv=cv)


def _from_log_sd(sd: Floats) -> Floats:
    return np.sqrt(np.expm1(np.minimum(sd, 20) ** 2))  # a larger one would overflow


def _from_interval(rows: pd.DataFrame, estimate: str, places: Places, log: Log) -> Floats:
    """The cv of a lognormal interval, or of a normal one if the estimate is at its centre."""
    lower, value, upper = (rows[name].to_numpy() for name in ("lower", estimate, "upper"))
    outside = ~((lower <= value) & (value <= upper))
    for i in np.flatnonzero(outside):
        log.problem(
            f"{estimate} {value[i]:g} is not between its bounds, {lower[i]:g} and {upper[i]:g}. "
            "Correct them, or clear both.".replace("nan", "a blank"),
            places[rows.index[i]],
        )
    coverage = rows["coverage"].iloc[0]
    z = NormalDist().inv_cdf((1 + coverage) / 2)
    whole = ~outside & (lower != 0)  # a normal interval is often cut off at zero
    is_normal = (
        whole.any() and relations.symmetry(lower[whole], value[whole], upper[whole]) == "plain"
    )
    for i in () if is_normal else np.flatnonzero(~outside & (lower <= 0)):
        log.problem(
            f"the lower bound is {lower[i]:g}, which a lognormal interval cannot reach. Give it "
            "more digits, or clear both bounds.",
            places[rows.index[i]],
        )
    shape = "normal" if is_normal else "lognormal"
    log.interpret(f"cv is from a {shape} {100 * coverage:g}% interval")
    if is_normal:
        return np.where(lower == 0, upper - value, (upper - lower) / 2) / (z * value)
    return _from_log_sd(np.log(upper / lower) / (2 * z))


def _question_se(
    rows: pd.DataFrame, cv: pd.Series, series: pd.Series, stated: set[str], log: Log
) -> None:
    """Ask unless the standard errors can only be in the units of the values."""
    doubtful = []
    for title, own in rows[rows["se"] > 0].groupby(header_column("se"), sort=False):
        as_cv, as_log = (each.groupby(series).median() for each in (cv[own.index], own["se"]))
        if "se" not in stated:
            if not as_cv.between(_LEAST, 1).all() or as_log.between(_LEAST, _MOST).all():
                doubtful.append(str(title))
        elif as_cv.min() < _LEAST / 5 and not log.is_confirmed(str(title), "se"):
            log.problem(
                f"as a standard error, {quoted(str(title))} gives a cv of only {as_cv.min():.2g}. "
                f"If it is on the log scale, write log_sd in place of se in {log.key}. If it is "
                f"right, {log.confirming('se')}."
            )
    if doubtful:
        log.problem(log.which_form(doubtful, "looks like an error"))


def _question_percent(rows: pd.DataFrame, places: Places, stated: set[str], log: Log) -> None:
    for title, own in rows.groupby(header_column("cv_percent")):
        tiny = 0 < own["cv_percent"].max() < 0.01
        if tiny and "cv_percent" not in stated and not log.is_confirmed(str(title)):
            log.problem(
                f"{quoted(str(title))} says percent, but every value is below 1. If 0.2 means 20%, "
                "take the percent out of the header. If it means 0.2%, "
                f"{log.confirming(str(title))}.",
                places[own.index[0]],
            )
