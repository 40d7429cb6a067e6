"""What is read off the curves: MSY, the paper's Fig. 3, and the rules at equal catch."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.models.predator_prey.config import Options
from sandlance.models.predator_prey.harvest import constant_rate
from sandlance.models.predator_prey.parameters import UNFISHED_PREY, Parameters
from sandlance.models.predator_prey.statistics import BATCHES, LongRun, long_run

#: Points on each curve that is searched.
POINTS = 61
_NEAR_THE_TOP = 0.97
_RESAMPLES = 200


def search_rates(parameters: Parameters) -> Floats:
    """Fishing rates from zero to the one that removes the prey.

    A steep stock can bear very high rates. Then the steps start at 0.015, and widen.
    """
    steps = np.linspace(0, 1, POINTS)
    even = min(parameters.F_collapse, 0.9)
    return even * steps * (parameters.F_collapse / even) ** (steps**3)


def resampling(seed: int) -> Floats:
    """Weights for the batches: equal in the first row, and a bootstrap of them in the others."""
    counts = np.random.default_rng([seed, 1]).multinomial(
        BATCHES, [1 / BATCHES] * BATCHES, _RESAMPLES
    )
    return np.vstack([np.ones(BATCHES), counts]) / BATCHES


def reference_points(
    options: Sequence[Options], F: Floats, curves: LongRun, seed: int
) -> dict[str, Floats]:
    """The quantities of summary.csv, by row of `resampling` and case. `F` gave the `curves`.

    "Unfished" means at the same noise level.

    The yield curve is flat, and can have a second, sharp peak where the predators die out. So
    the whole stretch of it that comes near the top is run again on a finer grid.
    """
    near = curves.columns["catch"] >= _NEAR_THE_TOP * curves.columns["catch"].max(axis=1)[:, None]
    low = np.maximum(near.argmax(axis=1) - 1, 0)
    high = np.minimum(POINTS - near[:, ::-1].argmax(axis=1), POINTS - 1)
    rates, cases = np.broadcast_to(F, near.shape), np.arange(len(near))
    fine = np.linspace(rates[cases, low], rates[cases, high], POINTS, axis=1)
    (top,) = long_run(options, [constant_rate(fine)], seed, percentiles=False)

    weights = resampling(seed)
    whole, peak = _resampled(curves, weights), _resampled(top, weights)
    best = peak[:, :, 0].argmax(axis=-1)
    at_best = np.take_along_axis(peak, best[..., None, None], axis=-1)[..., 0]
    prey, predator = whole[:, :, 1, 0], whole[:, :, 2, 0]
    alive = np.where(predator > 1e-6, predator, np.nan)
    at_75 = [[_at(_reaching(-B, -0.75 * B[0]), N) for _, B, N in by_noise] for by_noise in whole]
    return {
        "MSY": at_best[..., 0],
        "F_MSY": fine[cases, best],
        "prey_at_MSY": at_best[..., 1] / prey,
        "predator_at_MSY": at_best[..., 2] / alive,
        "predator_at_75": np.array(at_75) / alive,
        "prey_unfished": prey / UNFISHED_PREY,
        "predator_unfished": predator,
    }


def at_equal_catch(
    rules: Mapping[str, tuple[Floats, LongRun]],
    sigma_R: list[float],
    shares: list[float],
    MSY: Floats,
    seed: int,
) -> pd.DataFrame:
    """Each rule at the gentlest setting that gives a share of MSY, beside the first rule.

    Each rule comes with its settings, gentlest first. One that cannot give the catch has blanks.
    """
    means = {name: _resampled(curves, resampling(seed)) for name, (_, curves) in rules.items()}
    first = next(iter(rules))
    rows = []
    for s, sigma in enumerate(sigma_R):
        for share in shares:
            targets = share * MSY[:, s]
            predators = {name: _predators_at(targets, mean[:, s]) for name, mean in means.items()}
            for name, (settings, curves) in rules.items():
                place = _reaching(means[name][0, s, 0], targets[0])
                gain = predators[name] - predators[first]
                rows.append(
                    {
                        "sigma_R": sigma,
                        "share_of_MSY": share,
                        "rule": name,
                        "setting": _at(place, settings),
                    }
                    | {column: _at(place, values[s]) for column, values in curves.columns.items()}
                    | {"predator_gain": gain[0], "predator_gain_se": pd.Series(gain[1:]).std()}
                )
    return pd.DataFrame(rows)


def _predators_at(catches: Floats, curves: Floats) -> Floats:
    """Where each curve, by quantity and setting, first gives its catch."""
    pairs = zip(curves, catches, strict=True)
    return np.array([_at(_reaching(catch, wanted), N) for (catch, _, N), wanted in pairs])


def _resampled(curves: LongRun, weights: Floats) -> Floats:
    """Means by row of the weights, noise level, quantity and setting."""
    return np.einsum("wb,bqsr->wsqr", weights, curves.batches, optimize=True)


def _reaching(values: Floats, target: float) -> float:
    """The fractional index at which a curve first reaches a target. NaN if it never does."""
    after = int((values >= target).argmax())
    if after == 0:
        return 0.0 if values[0] == target else np.nan
    return after - (values[after] - target) / (values[after] - values[after - 1])


def _at(place: float, values: Floats) -> float:
    return float(np.interp(place, np.arange(len(values)), values))
