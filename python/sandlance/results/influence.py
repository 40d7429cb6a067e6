"""Which trial moves the stock's status most, and which the advice."""

import re
from collections.abc import Callable

import pandas as pd

from sandlance.results.run import Run, with_medians
from sandlance.results.summary import rounded, rounded_down

#: The measures of status that a manager asks for first. Failing these, it is the first headline.
_STATUS = ("B_over_B_MSY", "depletion", "ssb_last")


def most_influential(trials: Run) -> str:
    """One sentence on the trials that converged. Empty if there is nothing to compare."""
    usable = [k for k, entry in trials.info["trials"].items() if entry["converged"] is not False]
    if "base" not in usable or len(usable) < 2 or not (labels := trials.info.get("quantities")):
        return ""
    name = next((each for each in _STATUS if each in labels), next(iter(labels)))
    rows = with_medians(trials.table("trials").dropna(axis=1, how="all"))
    rows = rows.loc[rows["parameter"] == name].loc[:, lambda x: ~x.columns.duplicated()]
    what = re.sub(r"^[A-Z](?=[a-z]{2})", lambda first: first[0].lower(), labels[name])
    clauses = [_clause(rows.set_index("trial")["median"].reindex(usable), what, rounded)]
    if record := trials.info.get("advice"):
        rows = trials.table("advice_by_trial").query("advised and scenario == 'base'")
        what = f"the advice for {record['year']}"
        catches = rows.set_index("trial")["catch"]
        clauses.append(_clause(catches, what, rounded_down, f" {record['unit']}"))
    return f"Of the trials, {', and '.join(filter(None, clauses))}." if any(clauses) else ""


def _clause(values: pd.Series, what: str, shown: Callable[[float], str], unit: str = "") -> str:
    if len(values := values.dropna()) < 2 or "base" not in values:
        return ""
    trial = (values - values["base"]).abs().idxmax()
    before, after = values["base"], values[trial]
    old, new = shown(before), shown(after)
    if old == new:
        return f"none moves {what} from {old}{unit}"
    if abs(after - before) < 0.005 * before:
        return f"none moves {what} by as much as 1%"
    change = f" ({after / before - 1:+z.0%})" if before > 0 else ""
    return f'"{trial}" moves {what} most, from {old} to {new}{unit}{change}'
