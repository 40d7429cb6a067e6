"""An assessment's estimate of the stock, imitated by adding an error to the truth.

The size of the stock has one error, and its depletion another, so the unfished stock is misjudged
too. Both are lognormal, and follow an autoregression.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.evaluation import Evaluation
from sandlance.config.levels import Level
from sandlance.errors import InputError
from sandlance.models.process import State, forward
from sandlance.models.status import stock_ratio
from sandlance.workflow.project.scenarios import Scenario

#: For a config, whose given parameters have no uncertainty of their own.
_DEFAULT_SD, _DEFAULT_AUTOCORRELATION = 0.2, 0.5


@dataclass(frozen=True)
class EstimateError:
    """On the log scale."""

    sd: Floats  #: Of the stock, of its depletion, and of the catch at F_MSY.
    correlation: float  #: Between the first two.
    autocorrelation: float
    #: The median and the sd of those two in the fit's last year, where there is a fit.
    fitted: tuple[Floats, Floats] | None

    def series(self, stock: Scenario, rng: np.random.Generator) -> Iterator[Floats]:
        """Each year's errors from the last fitted one on, as (2, replicate).

        The first are the fit's own: whichever draw is true, the manager starts from the median.
        """
        mixing = np.array([[1, 0], [self.correlation, np.sqrt(1 - self.correlation**2)]])

        def fresh() -> Floats:
            return mixing @ rng.standard_normal((2, len(stock.unfished)))

        errors = fresh()
        if self.fitted is not None:
            median, sd = (x[:, None] for x in self.fitted)
            with np.errstate(divide="ignore", invalid="ignore"):
                own = (median - _logs(stock, -1)) / sd
            errors = np.where(np.isfinite(own) & (sd > 0), own, errors)
        while True:
            yield np.clip(self.sd[:2, None] * errors, -20, 20)
            errors = self.autocorrelation * errors + np.sqrt(1 - self.autocorrelation**2) * fresh()


def estimate_error(fit: Scenario | None, settings: Evaluation) -> EstimateError:
    """As the settings state it, or else as uncertain as the fit is in its last year.

    A stated error is that of the stock. The others keep the fit's proportions to it.
    """
    sd, correlation, persistence, fitted = np.full(3, _DEFAULT_SD), 1.0, 0.0, None
    if fit is None:
        persistence = _DEFAULT_AUTOCORRELATION
    else:
        with np.errstate(divide="ignore"):
            at_msy = np.log(fit.process.catch_at(fit.last, int(fit.years[-1]) + 1, fit.F_MSY))
        logs = np.vstack([_logs(fit, -1), at_msy, _logs(fit, -2)[0]])
        if (usable := np.isfinite(logs).all(axis=0)).sum() < 2:
            raise InputError("In this fit the stock dies out even unfished. No rule can help it.")
        logs = logs[:, usable]
        sd = logs[:3].std(axis=1).round(9)
        fitted = np.median(logs[:2], axis=1), sd[:2]
        with np.errstate(divide="ignore", invalid="ignore"):  # a fit may have no doubt
            correlation, _, persistence = np.nan_to_num(np.corrcoef(logs)[0, 1:])
    if settings.estimate_error is not None:
        sd = settings.estimate_error * (sd / sd[0] if sd[0] else np.ones(3))
    if settings.estimate_autocorrelation is not None:
        persistence = settings.estimate_autocorrelation
    return EstimateError(sd, float(correlation), max(float(persistence), 0.0), fitted)


def _logs(stock: Scenario, year: int) -> Floats:
    biomass = stock.process.biomass(tuple(part[year] for part in stock.past))
    with np.errstate(divide="ignore"):
        return np.log([biomass, stock_ratio(biomass, stock.unfished)])


@dataclass(frozen=True)
class Estimate:
    """The stock as the manager believes it to be at the start of `year`.

    That is a stock of `believed` in the given state, with every quantity times `scale`.
    """

    believed: Scenario
    state: State
    year: int
    scale: Floats

    @classmethod
    def of(cls, believed: Scenario, true: State, year: int, errors: Floats) -> "Estimate":
        state = believed.process.scaled(true, np.exp(errors[1]))
        return cls(believed, state, year, np.exp(errors[0] - errors[1]))

    def carried_to(self, year: int, catch_in: Callable[[int], Floats]) -> "Estimate":
        """A forecast through these catches, with no process error."""
        process = self.believed.process

        def fishing(state: State, now: int) -> Floats | None:
            return process.take(state, now, catch_in(now) / self.scale)[1] if now < year else None

        years = range(self.year, year + 1)
        *_, (state, _) = forward(process, self.state, years, fishing, self._no_noise)
        return Estimate(self.believed, state, year, self.scale)

    @property
    def stock(self) -> Floats:
        return self.scale * self.believed.process.biomass(self.state)

    @property
    def depletion(self) -> Floats:
        return stock_ratio(self.stock, self.scale * self.believed.unfished)

    def biomass_at(self, level: Level) -> Floats:
        return self.believed.biomass_at(level) * (1.0 if level.of == "biomass" else self.scale)

    def catch_at(self, rate: Floats | float) -> Floats:
        return self.scale * self.believed.process.catch_at(self.state, self.year, rate)

    def stock_after(self, rate: Floats) -> Floats:
        process = self.believed.process
        after = process.step(self.state, self.year, rate, self._no_noise())
        return self.scale * process.biomass(after)

    def _no_noise(self) -> Floats:
        return np.zeros((self.believed.process.noises, 1))
