"""What the weights at age say about w0, w1, alpha and rho."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.delay_difference.ages import with_ages
from sandlance.tables.spec import Table

#: Stands in for the scatter of weights where there are too few to measure it.
_ASSUMED_CV = 0.1
#: Identical weights would give a standard error of zero.
_LEAST_CV = 0.005


@dataclass(frozen=True)
class Growth:
    """Independent normal estimates of w0, w1, alpha + rho * central_weight, and rho.

    The third is the Ford-Brody line at the mean of the weights that it was fitted to. A standard
    error is infinite where the weights say nothing.
    """

    estimate: Floats = field(default_factory=lambda: np.ones(4))
    error: Floats = field(default_factory=lambda: np.full(4, np.inf))
    central_weight: float = 0.0
    notes: list[str] = field(default_factory=list)

    def known(self) -> dict[str, float]:
        """The estimates of those parameters that the weights determine."""
        w0, w1, central, rho = map(float, self.estimate)
        rho = min(max(rho, 0.05), 0.95)
        values = {"w0": w0, "w1": w1, "alpha": central - rho * self.central_weight, "rho": rho}
        return {k: v for (k, v), e in zip(values.items(), self.error, strict=True) if e < np.inf}


def estimate_growth(weights: Table, ages: Table | None) -> Growth:
    """Mean weights at ages 0 and 1, and a regression of next year's weight on this year's."""
    frame = with_ages(weights)
    estimate, error = np.ones(4), np.full(4, np.inf)
    notes: list[str] = []
    for age in (0, 1):
        values = frame.loc[frame["age"] == age, "weight"].to_numpy()
        if len(values):
            estimate[age] = values.mean()
            sd = _scatter(values - values.mean(), 1, values.mean(), notes)
            error[age] = sd / np.sqrt(len(values))

    numbers = None if ages is None else with_ages(ages)
    steps = _steps(frame, numbers, lag=1)
    if steps["age"].nunique() < 2:
        steps = _steps(frame, numbers, lag=0)
    if steps["age"].nunique() < 2 or np.ptp(steps["before"]) == 0:
        return Growth(estimate, error, 0.0, notes)
    adults = steps[steps["age"] > 0]
    if _slope(steps) >= 1:
        notes.append(
            "Weight gain rises with age, so alpha and rho were fitted to the adults' weights alone."
        )
        steps = adults
    before, after = steps["before"].to_numpy(), steps["after"].to_numpy()
    if after.mean() <= before.mean():
        raise weights.error("on average these fish lose weight with age. Check the ages.")
    spread = np.sum((before - before.mean()) ** 2)
    slope = _slope(steps) if spread > 0 else 0.5
    residuals = after - after.mean() - slope * (before - before.mean())
    sd = _scatter(residuals, 2, after.mean(), notes)
    estimate[2:] = after.mean(), slope
    error[2:] = sd / np.sqrt(len(steps)), sd / np.sqrt(max(spread, 1e-6 * sd**2))
    if slope >= 1:
        notes.append(f"The weights suggest rho = {slope:.2f}. The model holds it below 1.")
    return Growth(estimate, error, float(before.mean()), list(dict.fromkeys(notes)))


def _slope(steps: pd.DataFrame) -> float:
    return float(steps["before"].cov(steps["after"]) / steps["before"].var())


def _scatter(residuals: Floats, fitted: int, mean: float, notes: list[str]) -> float:
    if len(residuals) <= fitted:
        notes.append(f"Too few weights to measure their scatter: a CV of {_ASSUMED_CV} is assumed.")
        return _ASSUMED_CV * mean
    return max(float(np.sqrt(np.sum(residuals**2) / (len(residuals) - fitted))), _LEAST_CV * mean)


def _steps(frame: pd.DataFrame, numbers: pd.DataFrame | None, *, lag: int) -> pd.DataFrame:
    """Each weight (`after`) beside that of the same fish at one year younger (`before`).

    With no lag, the younger fish are those of the same year. A plus group grew from the age below
    it and from itself, mixed as the ages table has them.
    """
    weight = frame.set_index(["year", "age", "plus"])["weight"].to_dict()
    rows = []
    for (year, age, plus), after in weight.items():
        before = weight.get((year - lag, age - 1, False))
        if before is None:
            continue
        if plus:
            share = _plus_share(numbers, year - lag, age)
            before += share * (weight.get((year - lag, age, True), after) - before)
        rows.append((age - 1, before, after))
    return pd.DataFrame(rows, columns=["age", "before", "after"])


def _plus_share(numbers: pd.DataFrame | None, year: int, age: int) -> float:
    """Fish of `age` and over, as a share of those one year younger and over."""
    if numbers is not None:
        for rows in (numbers[numbers["year"] == year], numbers):
            younger = rows.loc[(rows["age"] == age - 1) & ~rows["plus"], "value"].sum()
            older = rows.loc[rows["age"] >= age, "value"].sum()
            if younger > 0 and older > 0:
                return float(older / (younger + older))
    return 0.5
