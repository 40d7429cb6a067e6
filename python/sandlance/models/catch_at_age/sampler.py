"""What stan/sampler/catch_at_age.stan needs. It alters the speed, and never the posterior.

Given the standard deviations, the states are nearly normal. Gauss-Newton steps find their mode and
curvature, and Stan samples their distance from that mode in a basis that makes them independent.
"""

from typing import Any

import numpy as np
from scipy import linalg, special

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.models.catch_at_age.cohorts import PerFish
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.history import History, recruitment_deviations
from sandlance.models.catch_at_age.priors import ROUGH_F, axes, rough_size
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.process import Values
from sandlance.models.series import known_variance

#: In the order of the vector `sigmas` in Stan.
SIGMAS = (
    *("sigma_R", "sigma_initial", "sigma_F", "sigma_selectivity", "sigma_survival"),
    *("sigma_catch", "sigma_survey"),
)
#: The errors of states that the data may say little about.
_WALKS = ("sigma_F", "sigma_selectivity", "sigma_survival")
_MOST_STEPS, _NUDGE, _LEAST_DAMPING = 60, 1e-6, 1e-3
#: The shares of a step that are tried.
_LENGTHS = (0, 0.03, 0.1, 0.25, 0.5, 0.75, 1, 1.3)


class Approximation:
    """A normal approximation to the posterior of the states, and rough standard deviations."""

    def __init__(self, stock: Stock, priors: dict[str, Prior]) -> None:
        self._stock, self._priors = stock, priors
        lengths = {name: len(labels) for name, (_, labels) in axes(stock).items()}
        years, _, ages = stock.grid.shape
        names = (*CURVES[stock.options.recruitment], "F_initial", "selectivity")
        self._bounded = {name: lengths.get(name, 1) for name in names if name in priors}
        #: The states, in Stan's order.
        self._sizes = {k: n for k, n in self._bounded.items() if not priors[k].is_fixed} | {
            "log_R": years,
            "log_N_initial": ages - 1,
            "log_walk": len(stock.fishing.steps),
            "log_change": int(np.prod(stock.fishing.change_shape)),
            "survival_error": (years - 1) * (ages - 1) * stock.options.process_error,
            "log_q": lengths["q"],
        }
        self._names = [name for name in SIGMAS for _ in range(lengths.get(name, 1))]
        self._sigma = np.array(
            [float(priors[name].quantile(0.5)) if name in priors else 1.0 for name in self._names]
        )
        self._spread = np.full(len(self._sigma), 0.1)
        self._describe_errors()
        with np.errstate(all="ignore"):
            self._centre = self._mode(self._first_guess())

    @property
    def size(self) -> int:
        return len(self._centre)

    def sigma(self, name: str) -> Floats:
        return self._sigma[np.array(self._names) == name]

    def variances(self) -> Floats:
        """Of each variable that Stan samples, in its order: the warm-up's first metric."""
        found = []
        for name in (SIGMAS[0], "rho", *SIGMAS[1:]):
            if name in self._priors and not self._priors[name].is_fixed:
                own = np.flatnonzero(np.array(self._names) == name)
                found += [0.1] if name == "rho" else list(self._spread[own])
        return np.array([*found, *np.ones(self.size)])

    def _describe_errors(self) -> None:
        """For each of `_errors`, its place in the sigmas (-1 for a prior) and known variance."""
        stock, sizes = self._stock, self._sizes
        places = {
            "sigma_R": np.zeros(sizes["log_R"] - stock.lag),
            "sigma_initial": np.zeros(sizes["log_N_initial"] + stock.lag),
            "sigma_F": stock.fishing.steps["season"],
            "sigma_selectivity": np.zeros(sizes["log_change"]),
            "sigma_survival": np.zeros(sizes["survival_error"]),
            "sigma_catch": stock.catches.fitted["series"].factorize()[0],
            "sigma_survey": stock.surveys.fitted["series"].factorize()[0],
        }
        priors = np.full(sum(sizes.get(name, 0) for name in self._bounded), -1)
        parts = [self._names.index(name) + np.asarray(at) for name, at in places.items()]
        self._owner = np.concatenate([priors, *parts]).astype(int)
        known = known_variance(stock.surveys.fitted["cv"])
        self._known = np.pad(known, (len(self._owner) - len(known), 0))

    def _split(self, states: Floats) -> dict[str, Floats]:
        parts = np.split(states, np.cumsum(list(self._sizes.values()))[:-1])
        return dict(zip(self._sizes, parts, strict=True))

    def _values(self, states: Floats) -> Values:
        values = self._split(states)
        values.setdefault("selectivity", states[:0])
        for name, length in self._bounded.items():
            prior, shape = self._priors[name], (length, states.shape[1])
            values[name] = np.full(shape, prior.a) if prior.is_fixed else _into(prior, values[name])
        return values

    def _errors(self, states: Floats) -> Floats:
        """Each term that has a normal density about zero, for (state, column) states."""
        stock, fishing, values = self._stock, self._stock.fishing, self._values(states)
        history, priors = History.from_states(stock, values), []
        for name, raw in self._split(states).items():
            if name in self._bounded:
                prior = self._priors[name]
                low, middle, high = prior.unbounded(prior.quantile(np.array([0.16, 0.5, 0.84])))
                priors.append((raw - middle) * 2 / (high - low))
        height = np.log(values[CURVES[stock.options.recruitment][0]])
        first = PerFish(stock.biology_in(stock.years[0]), history.F[0]).per_recruit[1:]
        steps = values["log_walk"] - fishing.log_walks(values)[fishing.steps["from"]]
        change = values["log_change"].reshape(*fishing.change_shape, states.shape[1])
        observed = stock.observations["value"].to_numpy()[:, None]
        parts = [
            recruitment_deviations(stock, values, history.ssb(), history.numbers[:, 0]),
            values["log_N_initial"] - height - np.log(first),
            values["log_R"][: stock.lag] - height,
            steps / np.sqrt(fishing.steps["years"].to_numpy())[:, None],
            np.diff(change, axis=0, prepend=0).reshape(-1, states.shape[1])
            / np.sqrt(fishing.knot_years),
            values["survival_error"],
            np.log(observed / history.expected(np.exp(values["log_q"]))),
        ]
        return np.concatenate([*priors, *parts])

    def _first_guess(self) -> Floats:
        stock, fishing = self._stock, self._stock.fishing
        recruits, F = rough_size(stock)[0], ROUGH_F / len(fishing.seasons)
        fish = PerFish(stock.biology_in(stock.years[0]), np.where(stock.catches.is_fished, F, 0))
        guess: dict[str, Any] = {
            "log_R": np.log(recruits),
            "log_N_initial": np.log(recruits * fish.per_recruit[1:]),
            "log_walk": np.log(F),
        }
        for name in self._bounded.keys() & self._sizes.keys():
            guess[name] = self._priors[name].unbounded(self._priors[name].quantile(0.5))
        states = np.concatenate([np.zeros(n) + guess.get(k, 0) for k, n in self._sizes.items()])
        misses = self._errors(states[:, None])[:, 0]
        surveys = self._names.index("sigma_survey") + np.arange(self._sizes["log_q"])
        states[-len(surveys) :] = [misses[self._owner == each].mean() for each in surveys]
        return states

    def _sd(self) -> Floats:
        return np.sqrt(np.append(self._sigma, 1)[self._owner] ** 2 + self._known)

    def _linear(self, states: Floats) -> tuple[Floats, Floats]:
        """The standardised errors, and their slopes."""
        nudges = _NUDGE * np.eye(len(states), len(states) + 1, 1)
        errors = self._errors(states[:, None] + nudges) / self._sd()[:, None]
        return errors[:, 0], (errors[:, 1:] - errors[:, :1]) / _NUDGE

    def _mode(self, states: Floats) -> Floats:
        """Damped steps. Once they are short, the standard deviations move too."""
        damping = 10.0
        for _ in range(_MOST_STEPS):
            errors, slopes = self._linear(states)
            root = _root(slopes, damping)
            step = linalg.cho_solve((root, True), slopes.T @ errors)
            tried = states[:, None] - np.outer(step, _LENGTHS)
            squares = ((self._errors(tried) / self._sd()[:, None]) ** 2).sum(axis=0)
            best = np.nanargmin(squares)
            states, gain, before = tried[:, best], squares[0] - squares[best], self._sigma.copy()
            damping = max(damping * (0.1 if _LENGTHS[best] >= 0.5 else 10), _LEAST_DAMPING)
            if gain < 0.1 * squares[0]:
                leverage = (linalg.solve_triangular(root, slopes.T, lower=True) ** 2).sum(axis=0)
                self._estimate_sigmas(self._errors(states[:, None])[:, 0], 1 - leverage)
                if gain < 1 and np.allclose(self._sigma, before, rtol=0.04):
                    break
        return states

    def _estimate_sigmas(self, errors: Floats, freedom: Floats) -> None:
        """Each one's posterior mean on the log scale, allowing for the states that were fitted."""
        shares = special.ndtr(np.linspace(-4, 4, 161))
        for i, name in enumerate(self._names):
            if name in self._priors and not self._priors[name].is_fixed:
                grid, own = self._priors[name].quantile(shares), self._owner == i
                variance = grid[:, None] ** 2 + self._known[own]
                loss = (freedom[own] * np.log(variance) + errors[own] ** 2 / variance).sum(axis=1)
                weights = special.softmax(np.log(np.gradient(shares)) - loss / 2)
                self._sigma[i] = np.exp(weights @ np.log(grid))
                raw = self._priors[name].unbounded(grid)
                self._spread[i] = np.fmax(weights @ (raw - weights @ raw) ** 2, 1e-3)

    def _parted(self, basis: Floats, slopes: Floats) -> Floats:
        """The basis, turned so that each random walk has columns of its own.

        The walk whose standard deviation is least sure has the first pick.
        """
        columns = []
        for i in np.argsort(-self._spread):
            prior = self._priors.get(self._names[i])
            if self._names[i] in _WALKS and prior and not prior.is_fixed and i in self._owner:
                _, lengths, turn = linalg.svd(slopes[self._owner == i] @ basis)
                own, basis = np.hsplit(basis @ turn.T, [(lengths > 0.2).sum()])
                columns.append(own)
        return np.hstack([*columns, basis])

    def for_stan(self) -> dict[str, Any]:
        errors, slopes = self._linear(self._centre)
        root = _root(slopes, _LEAST_DAMPING)
        basis = linalg.solve_triangular(root, np.eye(self.size), lower=True).T
        basis = self._parted(basis, slopes)
        slopes = slopes @ basis
        owners = np.eye(len(self._sigma) + 1)[self._owner]
        known = (self._known @ owners / np.maximum(owners.sum(axis=0), 1))[:-1]
        precision = (slopes**2).T @ owners[:, :-1]
        return {
            "n_states": self.size,
            "centre": self._centre,
            "basis": basis,
            "rough_variance": self._sigma**2 + known,
            "mean_known_variance": known,
            "precision_share": precision,
            "other_precision": np.maximum(1 - precision.sum(axis=1), 1e-6),
            "gradient_share": -(slopes * errors[:, None]).T @ owners[:, :-1],
        }


def _root(slopes: Floats, damping: float) -> Floats:
    """The Cholesky factor of the curvature."""
    return linalg.cholesky(slopes.T @ slopes + damping * np.eye(slopes.shape[1]), lower=True)


def _into(prior: Prior, raw: Floats) -> Floats:
    """The Stan function `into_bounds`, for a parameter that has a lower bound."""
    if np.isinf(prior.upper):
        return prior.lower + np.exp(raw)
    return prior.lower + (prior.upper - prior.lower) * special.expit(raw)
