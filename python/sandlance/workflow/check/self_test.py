"""The self-test: whether refits of simulated data find the truth behind them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.figures.checks import self_test_figure
from sandlance.results.check_statistics import chance_of_so_few
from sandlance.results.run import Run
from sandlance.workflow.check.verdicts import (
    ALPHA,
    Result,
    Verdict,
    judged,
    not_applicable,
    ruled_out,
)

_LEVEL = 0.9
#: With fewer data sets than this, not even errors that all have one sign would be significant.
_FEWEST = 6
#: A smaller bias, in posterior standard deviations, passes however sure it is.
_SLIGHT = 0.5


def self_test(run: Run, refits: Mapping[int, tuple[Run, Mapping[str, float]]]) -> Result:
    """`refits` holds each converged refit by its number, with the true values."""
    if not refits:
        return ruled_out("No simulated data set could be fitted to convergence.")
    fits = pd.concat(
        pd.DataFrame({"data_set": number, "quantity": list(truth), "truth": truth.values()}).join(
            refit.summary.set_index("parameter")[["median", "sd", "q5", "q95"]], on="quantity"
        )
        for number, (refit, truth) in refits.items()
    ).dropna()
    fits["error"] = (fits["median"] - fits["truth"]) / fits["sd"]
    fits["covered"] = fits["truth"].between(fits["q5"], fits["q95"])
    groups = dict(list(fits.groupby("quantity", sort=False)))
    table = pd.DataFrame(_scores(name, rows) for name, rows in groups.items())
    verdicts = [_verdict(row, groups[row["quantity"]]) for _, row in table.iterrows()]
    quiet = {row.target for row in verdicts if row.verdict != "fail"} - set(run.info["headline"])
    return Result(
        verdicts,
        "Refits of data like these find the truth, within their intervals. That tests the method "
        "and the sampling design, and not whether the model is right for this stock.",
        "Even when the model is true, data like these give biased estimates or intervals that "
        "are too narrow. The priors may pull harder than the data, or the series may be too short "
        "to tell the parameters apart. Try trials with other priors, or fix what the data cannot "
        "tell. Among many quantities, one or two fail by chance.",
        "Coverage",
        "The self-test: the share of refits whose 90% interval holds the truth. Bias is the median "
        "error, as a share of the truth or in posterior standard deviations (sd). Parameters that "
        "do not fail are listed only in self_test.csv.",
        hidden=frozenset(quiet),
        tables={"self_test": table, "self_test_fits": fits.drop(columns=["error", "covered"])},
        figures=[self_test_figure(fits)],
    )


def _scores(quantity: str, rows: pd.DataFrame) -> dict[str, object]:
    """A row of self_test.csv. A quantity that can be negative has no relative bias."""
    positive = (rows[["truth", "q5"]] > 0).all(axis=None)
    return {
        "quantity": quantity,
        "data_sets": len(rows),
        "bias": (rows["median"] / rows["truth"] - 1).median() if positive else np.nan,
        "bias_in_sd": rows["error"].median(),
        "coverage": rows["covered"].mean(),
    }


def _verdict(scores: pd.Series, rows: pd.DataFrame) -> Verdict:
    name, count, inside = scores["quantity"], len(rows), int(rows["covered"].sum())
    relative = "" if np.isnan(scores["bias"]) else f"{scores['bias']:+.1%}, or "
    found = f"{inside} of {count} covered; bias {relative}{scores['bias_in_sd']:+.2f} sd."
    if count < _FEWEST:
        return not_applicable(name, f"Too few data sets to judge. {found}", scores["coverage"])
    over = int((rows["error"] > 0).sum())
    one_sided = 2 * chance_of_so_few(min(over, count - over), count, 0.5) < ALPHA
    faults = ["Biased. "] * (one_sided and bool(abs(scores["bias_in_sd"]) > _SLIGHT))
    faults += ["Too sure. "] * (chance_of_so_few(inside, count, _LEVEL) < ALPHA)
    return judged(name, scores["coverage"], passed=not faults, reason="".join([*faults, found]))
