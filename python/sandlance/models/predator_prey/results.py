"""The tables of a run, its results in sentences, and what a reader must know before using them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.predator_prey.config import Options, PredatorPreyConfig
from sandlance.models.predator_prey.parameters import Parameters
from sandlance.models.predator_prey.statistics import burn_in

#: A smaller gain in predators than this could come from interpolating between settings.
_LEAST_GAIN = 0.002
_HEADLINE = {
    "MSY": "MSY",
    "prey_at_MSY": "Prey at MSY, over unfished",
    "predator_unfished": "Unfished predators, over those with no noise",
    "predator_at_75": "Predators at 75% prey, over unfished",
}


def summary(points: Mapping[str, Floats], sigma_R: list[float]) -> pd.DataFrame:
    """summary.csv. `mean` and `median` both hold the estimate; the rest is Monte Carlo error."""
    values = np.hstack(list(points.values()))
    low, high = np.quantile(values[1:], [0.05, 0.95], axis=0)
    names = [f"{name}[{sigma:g}]" for name in points for sigma in sigma_R]
    return pd.DataFrame({"parameter": names}).assign(
        mean=values[0], sd=values[1:].std(axis=0, ddof=1), q5=low, median=values[0], q95=high
    )


def headline(sigma_R: list[float]) -> dict[str, str]:
    """The main rows of summary.csv, at the least noise and the most."""
    return {
        f"{name}[{sigma:g}]": f"{label} (σ_R = {sigma:g})"
        for name, label in _HEADLINE.items()
        for sigma in dict.fromkeys([sigma_R[0], sigma_R[-1]])
        if sigma or name != "predator_unfished"
    }


def parameter_table(p: Parameters) -> pd.DataFrame:
    values = {
        "alpha": p.alpha,
        "beta": p.beta,
        "mu": p.mu,
        "lambda": p.lambda_,
        "lambda_star": p.lambda_star,
        "F_predators_lost": p.F_predators_lost,
        "F_prey_lost": p.F_collapse,
    }
    return pd.DataFrame({"parameter": list(values), "value": list(values.values())})


def settings_table(config: PredatorPreyConfig) -> pd.DataFrame:
    """Every setting that is one value, with the defaults that the saved config leaves out."""
    values = config.options.model_dump(exclude={"sigma_R", "F"})
    values["burn_in"] = burn_in(config.options.years)
    values |= config.rules.model_dump(exclude={"catch"}) if config.rules else {}
    return pd.DataFrame({"setting": list(values), "value": list(map(str, values.values()))})


def findings(options: Options, parameters: Parameters, points: Mapping[str, Floats]) -> list[str]:
    lost = parameters.F_predators_lost
    lines = []
    if len(options.sigma_R) > 1:
        MSY, unfished, at_75 = (
            points[name][0, [0, -1]] for name in ("MSY", "predator_unfished", "predator_at_75")
        )
        lines.append(
            f"As σ_R goes from {options.sigma_R[0]:g} to {options.sigma_R[-1]:g}, MSY goes from "
            f"{MSY[0]:.4f} to {MSY[1]:.4f}, and the unfished predators from {unfished[0]:.2f} to "
            f"{unfished[1]:.2f}."
        )
        if np.isfinite(at_75).all():
            lines.append(
                f"Fishing the prey down by a quarter costs {1 - at_75[0]:.0%} of the predators at "
                f"the least noise, and {1 - at_75[1]:.0%} at the most."
            )
    return [
        *lines,
        f"With no noise, predators are lost at F = {lost:.3f}."
        if np.isfinite(lost)
        else "Other food alone keeps the predators, so no fishing rate removes them.",
        "The intervals are Monte Carlo error alone.",
    ]


def clear_gains(rules: pd.DataFrame) -> pd.DataFrame:
    """The rows of rules.csv that leave more predators than a constant rate, beyond doubt."""
    return rules[rules["predator_gain"] > np.maximum(2 * rules["predator_gain_se"], _LEAST_GAIN)]


def best_rules(rules: pd.DataFrame) -> list[str]:
    """For each catch at the highest noise, the rule that leaves most predators, and its cost."""
    lines = []
    noisiest = rules[rules["sigma_R"] == rules["sigma_R"].max()]
    for share, rows in noisiest.groupby("share_of_MSY"):
        rate, clear = rows.iloc[0], clear_gains(rows)
        where = f"At σ_R = {rate['sigma_R']:g} and {share:.0%} of MSY"
        if clear.empty:
            lines.append(f"{where}, no rule leaves clearly more predators than a constant rate.")
        else:
            best = clear.iloc[clear["predator"].argmax()]
            lines.append(
                f'{where}, "{best["rule"]}" leaves the most predators: {best["predator"]:.2f} '
                f"against {rate['predator']:.2f} with a constant rate. The fishery is closed in "
                f"{best['closed_years']:.0%} of years against {rate['closed_years']:.0%}, and the "
                f"CV of the catch is {best['catch_cv']:.2f} against {rate['catch_cv']:.2f}."
            )
        for name in rows.loc[rows["setting"].isna(), "rule"]:
            lines.append(f'{where}, "{name}" cannot give that mean catch at any setting tried.')
    return lines


def warnings(options: Options, parameters: Parameters, points: Mapping[str, Floats]) -> list[str]:
    lines = []
    if not parameters.settles:
        lines.append(
            "With these settings the unfished equilibrium is unstable: the populations cycle even "
            "with no noise, so their means are not B = 0.7 and N = 1."
        )
    elif options.sigma_R[0] == 0 and abs(points["predator_unfished"][0, 0] - 1) > 0.01:
        lines.append("The populations have not settled from their start. Raise options.years.")
    gone = np.array(options.sigma_R)[np.isnan(points["predator_at_MSY"][0])]
    if len(gone):
        lines.append(
            f"At σ_R = {gone[0]:g} the predators die out even with no fishing, so their level "
            "relative to the unfished one is undefined."
        )
    error = (points["MSY"][1:].std(axis=0) / points["MSY"][0]).max()
    if error > 0.03:
        lines.append(f"The Monte Carlo error of MSY reaches {error:.0%}. Raise options.years.")
    return lines
