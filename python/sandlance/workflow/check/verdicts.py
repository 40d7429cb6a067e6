"""What a check finds, and how the findings of all of them are shown."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd

from sandlance.figures.base import Figure

#: The level of every significance test.
ALPHA = 0.05
TITLES = {
    "retrospective": "Retrospective",
    "hindcast": "Hindcast",
    "runs": "Runs test",
    "bias": "Bias",
    "autocorrelation": "Autocorrelation",
    "coverage": "Coverage",
    "prior_sensitivity": "Prior sensitivity",
    "self_test": "Self-test",
}
_MOST_NAMED = 6


@dataclass(frozen=True)
class Verdict:
    """A row of checks.csv."""

    target: str
    value: float
    verdict: Literal["pass", "fail", "not applicable"]
    reason: str


def judged(target: str, value: float, *, passed: bool, reason: str) -> Verdict:
    return Verdict(target, value, "pass" if passed else "fail", reason)


def not_applicable(target: str, reason: str, value: float = math.nan) -> Verdict:
    return Verdict(target, value, "not applicable", reason)


@dataclass(frozen=True)
class Result:
    """One check's verdicts, with what backs them."""

    verdicts: list[Verdict]
    if_passed: str = ""  #: What a pass shows.
    if_failed: str = ""  #: What a failure means, and what to try.
    measure: str = "Value"  #: The heading of `value`.
    caption: str = ""
    hidden: frozenset[str] = frozenset()  #: Targets that only checks.csv shows.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: list[Figure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def targets(self, verdict: str) -> list[str]:
        return [row.target for row in self.verdicts if row.verdict == verdict]


def ruled_out(reason: str) -> Result:
    """A check that cannot be made at all."""
    return Result([not_applicable("all", reason)])


def checks_table(results: Mapping[str, Result]) -> pd.DataFrame:
    rows = [{"check": k, **asdict(row)} for k, each in results.items() for row in each.verdicts]
    return pd.DataFrame(rows)


def summarise(results: Mapping[str, Result]) -> dict[str, Any]:
    """The `verdicts`, `findings`, `warnings` and `display` of the entry `checks` in run.json."""
    verdicts = {
        name: next((v for v in ("fail", "pass") if result.targets(v)), "not applicable")
        for name, result in results.items()
    }
    failed = [TITLES[name].lower() for name, verdict in verdicts.items() if verdict == "fail"]
    alarm = f"The fit fails these checks, in whole or in part: {', '.join(failed)}."
    warnings = [line for result in results.values() for line in result.warnings]
    return {
        "verdicts": verdicts,
        "findings": [_finding(TITLES[name], result) for name, result in results.items()],
        "warnings": [alarm] * bool(failed) + list(dict.fromkeys(warnings)),
        "display": [_display(TITLES[k], each) for k, each in results.items() if each.caption],
    }


def _finding(title: str, result: Result) -> str:
    failed, passed = result.targets("fail"), result.targets("pass")
    if failed:
        share = f"{len(failed)} of {len(failed) + len(passed)}"
        return f"{title}: FAILS for {_named(failed)} ({share}). {result.if_failed}"
    if passed:
        return f"{title}: passes for {_named(passed)}. {result.if_passed}"
    reasons = list(dict.fromkeys(each.reason for each in result.verdicts))
    return f"{title}: not applicable. {' '.join(reasons[:2])}"


def _named(targets: Sequence[str]) -> str:
    more = len(targets) - _MOST_NAMED
    return ", ".join(targets if more < 2 else [*targets[:_MOST_NAMED], f"and {more} more"])


def _display(title: str, result: Result) -> dict[str, Any]:
    rows = [
        [
            row.target,
            "FAIL" if row.verdict == "fail" else row.verdict,
            row.reason,
            "" if math.isnan(row.value) else f"{row.value:z.3f}",
        ]
        for row in result.verdicts
        if row.target not in result.hidden
    ]
    header = [title, "Verdict", "Why", result.measure]
    return {"header": header, "rows": rows, "text_columns": 3, "caption": result.caption}
