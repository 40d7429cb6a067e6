"""The trend model, ready to sample."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior, resolve_priors
from sandlance.config.schema import bad_key
from sandlance.engines.base import Point
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, Problem, Tables, Tuning
from sandlance.models.series import known_variance
from sandlance.models.status import Status
from sandlance.models.trend.config import PARAMETERS, TrendConfig
from sandlance.models.trend.design import design
from sandlance.models.trend.figures import figures
from sandlance.models.trend.hypotheses import hypothesis_findings, hypothesis_table
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run
from sandlance.results.summary import interval

_NO_PRIOR = {"q": "each catchability has a flat prior on its log, and is integrated out"}
#: With fewer years of data than this, the priors on the variances shape the intervals.
_FEW_YEARS = 5
_WIDEST = 100


class TrendProblem(Problem):
    program = "trend"
    definitions = PARAMETERS

    def __init__(self, config: TrendConfig, tables: Tables) -> None:
        self.design = design(tables["indices"], config.options)
        self._compare, self.power = config.compare, config.options.power
        self.priors = resolve_priors(config.priors, PARAMETERS, _NO_PRIOR)
        self.parameters = ["lambda", "tau", "sigma_index"]
        self.trajectories = {"depletion": "relative_abundance"}
        self.notes = []
        self._check_priors()
        trend = self.priors["lambda"]
        whole = math.isinf(trend.lower) and math.isinf(trend.upper)
        alone = self.priors["tau"].is_fixed and self.priors["sigma_index"].is_fixed
        # NUTS needs at least one parameter.
        self._integrate_lambda = trend.family == "normal" and whole and not alone
        samples_lambda = not (self._integrate_lambda or trend.is_fixed)
        self.tuning = Tuning(warmup=200, adapt_delta=0.98 if samples_lambda else 0.9)

        rows, years = self.design.rows, self.design.years
        self._series = pd.factorize(rows["series"])[0]
        self._group = pd.factorize(rows["group"])[0]
        self._year = rows["year"].to_numpy() - years[0]
        self._known_variance = known_variance(rows["cv"])
        self._log_value = np.log(rows["value"].to_numpy())
        # Stan sees each group about its own mean, so units cost it no precision.
        self._centre = np.bincount(self._group, self._log_value) / np.bincount(self._group)
        self.data = self._stan_data()

    def _check_priors(self) -> None:
        error = self.priors["sigma_index"]
        if error.is_fixed and error.a == 0 and not (self.design.rows["cv"] > 0).all():
            raise bad_key(
                "priors.sigma_index",
                "0 leaves an index value that has no cv with no error at all. Give every value "
                "a cv above 0, or use a prior or a value above 0.",
            )
        if self.design.constant and _reaches_zero(error) and _reaches_zero(self.priors["tau"]):
            raise bad_key(
                "priors.sigma_index",
                f'series "{self.design.constant[0]}" never varies, so this prior lets its error '
                "fall to 0, where there is no posterior. Add a floor such as T[0.01, ], give the "
                "series a cv, or leave it out with options.drop.",
            )
        if all(prior.is_fixed for prior in self.priors.values()):
            raise bad_key("priors", "every parameter is fixed. Give at least one a prior.")

    def _stan_data(self) -> dict[str, object]:
        years, row = np.unique(self._year, return_inverse=True)
        series, groups = len(self.design.series), len(self.design.groups)

        def table(values: Floats | float, empty: float) -> Floats:
            cells = np.full((len(years), series), empty)
            cells[row, self._series] = values
            return cells

        membership = np.zeros((series, groups))
        membership[self._series, self._group] = 1
        return {
            "T": len(self.design.years),
            "Y": len(years),
            "S": series,
            "G": groups,
            "year": years + 1,
            "seen": table(1.0, 0.0),
            "log_index": table(self._log_value - self._centre[self._group], 0.0),
            "known_variance": table(self._known_variance, 1.0),
            "membership": membership,
            "power": self.power,
            "integrate_lambda": int(self._integrate_lambda),
        } | {f"prior_{name}": prior.for_stan() for name, prior in self.priors.items()}

    def start(self, rng: np.random.Generator) -> Point:
        trend = self.priors["lambda"].start(rng.normal(0, 0.05))
        errors = rng.lognormal(math.log(0.2), 0.7, len(self.design.series))
        return {
            "free_lambda": np.empty(0) if self._integrate_lambda else trend,
            "free_tau": self.priors["tau"].start(rng.lognormal(math.log(0.1), 0.7)),
            "free_sigma_index": self.priors["sigma_index"].start(errors),
        }

    @np.errstate(over="ignore")  # vague priors and few data: `_cautions` says so
    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        log_abundance, log_q = variables["log_abundance"], variables["log_q"] + self._centre
        log_fitted = log_q[..., self._group] + self.power * log_abundance[..., self._year]
        log_sd = np.sqrt(variables["sigma_index"][..., self._series] ** 2 + self._known_variance)
        residual = (self._log_value - log_fitted) / log_sd
        constant = self._log_value + math.log(2 * math.pi) / 2
        return build_posterior(
            {
                "lambda": labelled(variables["lambda"]),
                "tau": labelled(variables["tau"]),
                "sigma_index": labelled(variables["sigma_index"], series=self.design.series),
                "q": labelled(np.exp(log_q), group=self.design.groups),
                "relative_abundance": labelled(np.exp(log_abundance), year=self.design.years),
            },
            log_prior=variables["lprior"],
            observations=self.design.rows.assign(table="indices"),
            log_likelihood=-0.5 * residual**2 - np.log(log_sd) - constant,
            fitted=np.exp(log_fitted),
            log_sd=log_sd,
            rng=rng,
        )

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        first, last = self.design.years[0], self.design.years[-1]
        label = f"Depletion, N({{year}}) / N({first})"
        status = Status(label, draws["relative_abundance"], "relative_abundance")
        depletion = status.draws
        hypotheses = hypothesis_table(depletion.to_numpy(), self._compare)
        change = (
            f"Abundance in {last} is {interval(depletion)} times that in {first}. The probability "
            f"that it fell is {float((depletion < 1).mean()):.2f}."
        )
        return Derived(
            headline={
                "depletion": status.label,
                "lambda": "Trend, lambda (per year)",
                "tau": "Process error, tau",
            },
            draws=xr.Dataset({"depletion": depletion}),
            status={"depletion": status},
            tables={"hypotheses": hypotheses} if self._compare else {},
            findings=[change, *hypothesis_findings(hypotheses)],
            warnings=[*self.design.warnings, *self._cautions(depletion.to_numpy())],
        )

    def _cautions(self, depletion: Floats) -> Iterator[str]:
        seen, years = self.design.rows["year"], self.design.years
        ends = [f"before {seen.min()}"] if years[0] < seen.min() else []
        ends += [f"after {seen.max()}"] if years[-1] > seen.max() else []
        if ends:
            yield f"There are no data {' or '.join(ends)}: depletion assumes the same trend there."
        if seen.nunique() < _FEW_YEARS:
            yield f"Only {seen.nunique()} years have data, so the intervals rest on the priors."
        low, high = np.quantile(depletion, [0.05, 0.95], method="nearest")
        if high > _WIDEST * low:
            yield (
                f"The 90% interval of depletion spans more than a factor of {_WIDEST}: these data "
                "and priors say next to nothing about it."
            )

    def figures(self, run: Run) -> Iterator[Figure]:
        return figures(run, self.priors)


def _reaches_zero(prior: Prior) -> bool:
    if prior.is_fixed:
        return prior.a == 0
    return prior.lower == 0 and prior.family != "precision_gamma"
