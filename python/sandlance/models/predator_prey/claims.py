"""The paper's statements, each set beside what a run found."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.predator_prey.parameters import Parameters

#: A change smaller than this share of a quantity's first value counts as none.
_FLAT = 0.01


def claims(
    parameters: Parameters,
    sigma_R: list[float],
    points: Mapping[str, Floats],
    figure_1: pd.DataFrame,
) -> pd.DataFrame:
    """`figure_1` holds the long-run statistics of that figure's two fishing rates."""
    unfished, fished = (row for _, row in figure_1.iterrows())
    lost = parameters.F_predators_lost
    rows = [
        (
            "The predator's course is smoother than the prey's.",
            _holds(unfished["predator_cv"] < unfished["prey_cv"]),
            f"Unfished, their CVs are {unfished['predator_cv']:.3f} and {unfished['prey_cv']:.3f}.",
        ),
        (
            "Fishing lowers both populations, and makes the predator more variable.",
            _holds(
                fished["prey"] < unfished["prey"]
                and fished["predator"] < unfished["predator"]
                and fished["predator_cv"] > unfished["predator_cv"]
            ),
            f"At F = {fished['F']:g}, prey go from {unfished['prey']:.3f} to {fished['prey']:.3f}, "
            f"predators from {unfished['predator']:.3f} to {fished['predator']:.3f}, and their CV "
            f"from {unfished['predator_cv']:.3f} to {fished['predator_cv']:.3f}.",
        ),
        (
            "With no noise, predators persist at any F below 0.5.",
            "Nearly" if 0.45 <= lost < 0.5 else _holds(not lost < 0.5),
            f"They are lost at F = {lost:.3f}." if np.isfinite(lost) else "Other food keeps them.",
        ),
    ]
    if len(sigma_R) > 1:
        trends = [
            ("Noise lowers the sustainable yield.", "MSY", points["MSY"], -1),
            ("Noise raises the prey biomass at MSY.", "Over unfished", points["prey_at_MSY"], 1),
            (
                "Noise lowers the unfished prey.",
                "Over that with no noise",
                points["prey_unfished"],
                -1,
            ),
            (
                "Noise lowers the unfished predators more than the prey.",
                "The ratio of the two, each over its level with no noise",
                points["predator_unfished"] / points["prey_unfished"],
                -1,
            ),
            (
                "With more noise, predators fall faster as the prey is fished down.",
                "Predators at 75% prey, over unfished",
                points["predator_at_75"],
                -1,
            ),
            ("Noise lowers the predators at MSY.", "Over unfished", points["predator_at_MSY"], -1),
        ]
        for statement, what, values, sign in trends:
            listed = ", ".join(f"{value:.{4 if what == 'MSY' else 3}f}" for value in values[0])
            rows.append((statement, _trend(sign * values, sigma_R), f"{what}: {listed}."))
        both = np.column_stack([points["predator_at_75"][0], points["predator_at_MSY"][0]])
        first, last = both[0], both[-1]
        if (first > 1e-3).all() and np.isfinite(last).all():
            at_75, at_MSY = 1 - last / first
            rows.append(
                (
                    "That fall is less marked at 75% prey than at MSY.",
                    _holds(at_75 < at_MSY),
                    f"From the least noise to the most, {at_75:.0%} against {at_MSY:.0%}.",
                )
            )
    return pd.DataFrame(rows, columns=["statement", "verdict", "evidence"])


def _holds(condition: Any) -> str:
    return "Agree" if condition else "Disagree"


def _trend(values: Floats, sigma_R: list[float]) -> str:
    """Whether a quantity rises with the noise. Row 0 is the estimate, and the rest resample it."""
    change = values - values[:, :1]
    least = np.maximum(2 * change[1:].std(axis=0), _FLAT * np.abs(values[0, 0]))
    if not np.abs(change[0, -1]) > least[-1]:
        return "No clear change"
    if change[0, -1] < 0:
        return "Disagree"
    start = sigma_R[np.flatnonzero(~(change[0] > least))[-1]]
    return f"Only above σ_R = {start:g}" if start >= (sigma_R[0] + sigma_R[-1]) / 2 else "Agree"
