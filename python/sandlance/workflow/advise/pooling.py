"""Pooling the draws of trials."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sandlance.config.advice import Advice
from sandlance.errors import suggest
from sandlance.keys import bad_key
from sandlance.results.run import Run
from sandlance.workflow.advise.decision import Decision
from sandlance.workflow.advise.options import risk_of
from sandlance.workflow.advise.wording import Wording

_KEY = "advice.weights"


def trial_weights(
    fits: Mapping[str, Run], left_out: Mapping[str, str], settings: Advice
) -> tuple[dict[str, float], str, list[str]]:
    """Weights that sum to 1, the words for them, and any warning."""
    warnings: list[str] = []
    if settings.weights == "equal":
        weights, said = dict.fromkeys(fits, 1.0), "equal weights"
    elif settings.weights == "stacking":
        (weights, warnings), said = _stacked(fits), "weights found by stacking"
    else:
        weights, said = _stated(fits, [*fits, *left_out], settings.weights), "the weights stated"
    return {name: x / sum(weights.values()) for name, x in weights.items()}, said, warnings


def _stated(
    fits: Mapping[str, Run], known: list[str], given: Mapping[str, float]
) -> dict[str, float]:
    for name in given:
        if name not in known:
            raise bad_key(f"{_KEY}.{name}", f"there is no such trial. {suggest(name, known)}")
    if missing := [name for name in fits if name not in given]:
        raise bad_key(_KEY, f"it has none for {', '.join(missing)}. Give each one, or 0.")
    if not any(given[name] for name in fits):
        raise bad_key(_KEY, "it is 0 for every trial that converged. Give one of them more.")
    return {name: given[name] for name in fits}


def _stacked(fits: Mapping[str, Run]) -> tuple[dict[str, float], list[str]]:
    from sandlance.results import comparison  # slow to import

    keys, first = {name: comparison.data_key(run) for name, run in fits.items()}, next(iter(fits))
    if others := [name for name in fits if keys[name] != keys[first]]:
        raise bad_key(
            _KEY,
            f"stacking needs the same observations in every trial, and {first} does not share "
            f'them with {", ".join(others)}. Use "equal", or give each trial a number.',
        )
    scores = {name: comparison.score(run) for name, run in fits.items()}
    doubtful = [name for name, score in scores.items() if score.unreliable_points]
    warning = (
        f"PSIS-LOO is unreliable at some observations in {', '.join(doubtful)}, so stacking may "
        "give those too much weight."
    )
    return comparison.stacking_weights(scores), [warning] * bool(doubtful)


def by_trial(
    own: Mapping[str, Mapping[str, Decision]],
    pooled: Mapping[str, Decision],
    weights: Mapping[str, float],
) -> pd.DataFrame:
    """advice_by_trial.csv: each trial's own options, and then its risk under the pooled advice."""
    parts = []
    for trial, decisions in own.items():
        for scenario, decision in decisions.items():
            table = decision.table.assign(weight=weights[trial], p_below_limit_pooled=float("nan"))
            if scenario in pooled:
                quota = pooled[scenario].advised["catch"]
                table["p_below_limit_pooled"] = risk_of(decision.ensemble, quota)
            table.insert(0, "scenario", scenario)
            table.insert(0, "trial", trial)
            parts.append(table)
    return pd.concat(parts, ignore_index=True)


def side_by_side(table: pd.DataFrame, words: Wording) -> tuple[dict[str, Any], str]:
    """The table of each trial's advice, and a sentence on it."""
    rows = table[table["advised"] & (table["scenario"] == "base")].set_index("trial")
    shown = {
        "header": ["Trial", "Weight", "Own advice", "Its basis", "Risk of the pooled advice"],
        "rows": [
            [
                trial,
                f"{row['weight']:.2f}",
                words.catch(row["catch"]),
                row["label"],
                words.risk(row["p_below_limit_pooled"]),
            ]
            for trial, row in rows.iterrows()
        ],
        "caption": f"Each trial's own advice for {words.year}, in {words.unit}, and its risk of "
        f"being below the limit in {words.year + 1} if the pooled advice is taken.",
    }
    catches, risks = rows["catch"], rows["p_below_limit_pooled"]
    low, high = words.catch(catches.min()), words.catch(catches.max())
    spread = (
        f'runs from {low} in "{catches.idxmin()}" to {high} {words.unit} in "{catches.idxmax()}"'
    )
    said = f"The trials' own advice {spread if low != high else f'is {low} {words.unit} in all'}."
    if risks.max() > words.decision.settings.risk:
        said += f' If "{risks.idxmax()}" is right, the risk is {words.risk(risks.max())}.'
    return shown, said
