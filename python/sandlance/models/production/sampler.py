"""A normal approximation to the posterior, which tells the sampler where to start and how to step.

Nothing here changes the posterior. stan/sampler/production.stan uses it for a change of variables,
with its Jacobian, so a poor approximation costs only time.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from sandlance.arrays import Floats
from sandlance.config.priors import Prior, fixed
from sandlance.models.production.data import Stock
from sandlance.models.production.priors import growth_prior, size_prior
from sandlance.models.production.process import growth_rate

#: Stands in for no process error, so that one approximation serves both kinds of model.
_FAINT_PROCESS_ERROR = 0.01
_STEP, _NUDGE = 1e-6, 0.01
#: How far, in log depletion, the linear approximation is followed.
_TRUST = 0.1


class Approximation:
    """The least-squares fit of the model, with its variances held at rough values.

    A point is growth, size and initial depletion, as normal scores of their priors, and then the
    log depletions. The methods take any number of points, one in each row.
    """

    def __init__(self, stock: Stock, priors: Mapping[str, Prior]) -> None:
        self._stock = stock
        growth, self._to_MSYR = growth_prior(priors, stock.options.shape)
        self._priors = (growth, size_prior(priors), priors.get("initial_depletion", fixed(1.0)))
        self._year_of, self._log_index = stock.year_of, stock.log_index
        self._members = np.eye(len(stock.series))[stock.series_of]
        self._relative = self._members[:, ~stock.is_absolute]
        process, index = priors.get("sigma_process"), priors["sigma_index"]
        self.sigma_process = _FAINT_PROCESS_ERROR if process is None else _typical(process)
        self.sigma_index = np.full(len(stock.series), _typical(index))
        self.point = np.zeros(3 + len(stock.years))
        self._weights = 1 / (stock.known_variance + self._members @ self.sigma_index**2)
        for score in (-1.0, None):
            self._fit(score)
            if not index.is_fixed:
                self.sigma_index = self._likely_sigma_index(index)
                self._weights = 1 / (stock.known_variance + self._members @ self.sigma_index**2)
        if not growth.is_fixed:
            self._centre()
        slope = _slope(partial(self._residuals, None), self.point)
        self._covariance = linalg.pinvh(slope.T @ slope)

    def _fit(self, score: float | None) -> float:
        """Move to the best point with growth held at this score. Return its Laplace evidence."""
        residuals = partial(self._residuals, score)
        found = optimize.least_squares(
            residuals, self.point, partial(_slope, residuals), ftol=1e-3, max_nfev=40
        )
        self.point, slope = found.x, np.asarray(found.jac)
        errors = slope[4 : 1 + len(found.x), 3:]  # the prior is on these, and not on the states
        return (
            -found.cost + np.linalg.slogdet(errors)[1] - np.linalg.slogdet(slope.T @ slope)[1] / 2
        )

    def _centre(self) -> None:
        """Move to the posterior mean of growth. The mode often lies in a narrow neck.

        The search runs from slow growth to fast. From a fast start it can stop at a false fit, in
        which the stock shrugged off every catch.
        """
        scores = np.arange(-2.5, 2.6, 0.5)
        evidence, points = zip(*((self._fit(score), self.point) for score in scores), strict=True)
        mean = float(special.softmax(evidence) @ scores)
        self.point = points[np.abs(scores - mean).argmin()]
        self._fit(mean if abs(mean) < 2 else None)

    def scattered(self, rng: np.random.Generator) -> tuple[Floats, float]:
        """Growth, size and initial depletion from around the fit, and the abundance in `year`."""
        away = rng.multivariate_normal(0 * self.point, self._covariance, check_valid="ignore")
        point = self.point + away * min(1.5, 0.7 / np.abs(away[3:]).max())
        values, path = self._values(point), point[3:]
        return values, float(np.exp(path[self.year] + self._log_K(values, path)[0]))

    @property
    def year(self) -> int:
        """The place of the last year in which the stock still shows how low it once fell."""
        depletion = np.exp(self.point[4:])
        enough = max(0.7, 0.7 * depletion.min() + 0.3, depletion.min())
        return 1 + int(np.flatnonzero(depletion <= enough)[-1])

    def for_stan(self) -> dict[str, Any]:
        """The sampler's part of the data block."""
        values, path = self._values(self.point), self.point[3:]
        states = self._state_data(values, path)
        if not self._stock.options.process_error:
            states = {name: value[:0] for name, value in states.items()} | {
                "basis": np.empty((0, 0))
            }
        steps = 14 if path.min() < np.log(0.1) else 8
        anchor = {"rough_path": path, "anchor": self.year + 1, "newton_steps": steps}
        return {**states, **self._size_data(values[1]), **anchor}

    def _state_data(self, values: Floats, path: Floats) -> dict[str, Floats]:
        """The normal distribution of the log depletions, given the parameters.

        In this basis the process errors and the index residuals are both independent. So the
        precision of each coordinate is a sum of a term from each, whatever the variances are, and
        so is the log density's gradient at 0. The process errors are taken as
        linear in the terms (1, MSYR, 1 / size, log initial), so their part is in pairs of those.
        """
        nudged = [values, *(values * np.exp(_NUDGE * np.eye(3)))]
        terms = [[1, self._to_MSYR * growth, 1 / size, np.log(x)] for growth, size, x in nudged]

        def linear(function: Callable[[Floats], Floats]) -> Floats:
            return np.stack([function(each) for each in nudged], axis=-1) @ np.linalg.inv(terms).T

        error_slope = _slope(partial(self._errors, values), path)
        miss_slope = _slope(partial(self._misses, values), path)
        process = error_slope.T @ error_slope + 1e-8 * np.eye(len(path))
        # The trace on the diagonal sorts by smoothness the directions that no index sees.
        _, basis = linalg.eigh(miss_slope.T @ miss_slope + 1e-6 * np.eye(len(path)), process)
        information = ((miss_slope @ basis) ** 2).sum(axis=0)
        errors = linear(lambda at: self._errors(at, path))
        slopes = linear(lambda at: _slope(partial(self._errors, at), path) @ basis)
        to_process, to_index = (error_slope @ basis).T, (miss_slope @ basis).T
        misses = to_index @ linear(lambda at: self._misses(at, path))
        # Against size itself the residuals are linear in its log.
        here, beside = (to_index @ self._misses(at, path) for at in (values, nudged[2]))
        per_log_size, total = (beside - here) / _NUDGE, self._weights.sum()
        index_gradient = np.column_stack([per_log_size * np.log(values[1]) - here, -per_log_size])
        return {
            "basis": basis,
            "process_precision": np.einsum("tia,tib->iab", slopes, slopes).reshape(-1, 16),
            "process_gradient": -np.einsum("tia,tb->iab", slopes, errors).reshape(-1, 16),
            "index_precision": information / total,
            "index_gradient": index_gradient / total,
            "least_precision": (basis**2).max(axis=0) / _TRUST**2,
            "gap": to_process @ errors - misses / np.maximum(information, 1e-4)[:, None],
        }

    def _size_data(self, size: float) -> dict[str, Floats]:
        """A gamma density like the prior of 1 / size, and a line from log size to Stan's scale."""
        prior = self._priors[1]
        if prior.is_fixed:
            return {"size_prior": np.ones(2), "size_line": np.ones(2)}
        low, middle, high = np.log(prior.quantile(np.array([0.16, 0.5, 0.84])))
        shape = 4 / (high - low) ** 2
        near = prior.start(np.clip(size, *prior.quantile(np.array([0.1, 0.9]))))
        slope = (prior.unbounded(near * np.exp(_STEP)) - prior.unbounded(near)) / _STEP
        return {
            "size_prior": np.array([shape, shape * np.exp(middle)]),
            "size_line": np.concatenate([prior.unbounded(near) - slope * np.log(near), slope]),
        }

    def _values(self, points: Floats) -> Floats:
        scores = _probability(points[..., :3])
        return np.stack([p.quantile(scores[..., i]) for i, p in enumerate(self._priors)], axis=-1)

    def _log_K(self, values: Floats, states: Floats) -> Floats:
        reference = self._stock.reference
        return np.log(values[..., 1:2]) - (0 if reference is None else states[..., [reference]])

    def _errors(self, values: Floats, states: Floats) -> Floats:
        """The process errors to first order, in a form that holds where a catch is too large."""
        depletion = np.exp(np.clip(states, -30, 3))
        before, after = depletion[..., :-1], depletion[..., 1:]
        rate = growth_rate(before, self._to_MSYR * values[..., :1], self._stock.options.shape)
        needed = after + self._stock.catch[:-1] * np.exp(-self._log_K(values, states))
        later = np.log(needed / (before * np.maximum(1 + rate, 0.01))) * needed / after
        return np.concatenate([states[..., :1] - np.log(values[..., 2:]), later], axis=-1)

    def _misses(self, values: Floats, states: Floats) -> Floats:
        """The standardised index residuals, at the best catchabilities."""
        miss = self._log_index - states[..., self._year_of] - self._log_K(values, states)
        log_q = (miss * self._weights) @ self._relative / (self._weights @ self._relative)
        return (miss - log_q @ self._relative.T) * np.sqrt(self._weights)

    def _residuals(self, score: float | None, points: Floats) -> Floats:
        values, states = self._values(points), points[..., 3:]
        errors = self._errors(values, states) / self.sigma_process
        held = 0 * points[..., :1] if score is None else 100 * (points[..., :1] - score)
        return np.concatenate([held, points[..., :3], errors, self._misses(values, states)], -1)

    def _likely_sigma_index(self, prior: Prior) -> Floats:
        """For each series, the likeliest of a few quantiles of the prior."""
        misses = self._misses(self._values(self.point), self.point[3:]) ** 2 / self._weights
        scores = np.linspace(-2.5, 2.5, 21)
        sigma = np.clip(prior.quantile(special.ndtr(scores)), 0.03, 2)
        variance = self._stock.known_variance + sigma[:, None] ** 2
        deviance = (np.log(variance) + 1.3 * misses / variance) @ self._members
        return sigma[np.argmin(deviance + scores[:, None] ** 2, axis=0)]


def _slope(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    """The Jacobian of a function of rows, by differences."""
    return (function(at + _STEP * np.eye(len(at))) - function(at)).T / _STEP


def _probability(score: Floats) -> Floats:
    return special.ndtr(np.clip(score, -5.5, 5.5))


def _typical(sigma: Prior) -> float:
    """The prior's median, kept to a plausible range where the prior is vague."""
    return sigma.a if sigma.is_fixed else float(np.clip(sigma.quantile(0.5), 0.01, 0.2))
