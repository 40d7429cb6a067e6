"""The trend model worked out with dense matrices, sharing no code with the Stan program."""

import numpy as np
import pandas as pd
from scipy import stats

from sandlance.engines import choose_engine
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

#: Wide enough to stand for the flat prior on each log catchability.
_LOG_Q_SD = 1e3


def trend_inputs(indices, **sections):
    return check_draft(read_draft({"model": "trend", "data": {"indices": indices}, **sections}))


def fit_in_memory(inputs):
    engine, _ = choose_engine("embedded")
    return estimate(inputs, inputs.problem(), engine, cores=2, watch=unwatched)[0]


def series(name, years, values, **columns):
    return pd.DataFrame({"year": list(years), "series": name, "value": values, **columns})


def two_series():
    """With gaps, a shared year, and a cv on one."""
    return pd.concat(
        [
            series("a", [3, 4, 5, 7, 8, 11, 12], [10, 12, 9, 14, 13, 19, 15]),
            series("b", [8, 9, 12, 14, 15], [0.31, 0.42, 0.38, 0.55, 0.47], cv=0.1),
        ],
        ignore_index=True,
    )


class Dense:
    """The joint normal distribution of the log indices and log abundance, given the variances."""

    def __init__(self, rows, first_year, power=1.0):
        group = rows["group"] if "group" in rows else rows["series"]
        self.same_group = group.to_numpy()[:, None] == group.to_numpy()
        self.series = pd.factorize(rows["series"], sort=True)[0]
        self.known = np.log1p(rows["cv"].fillna(0).to_numpy() ** 2) if "cv" in rows else 0
        self.time = rows["year"].to_numpy() - first_year
        self.y, self.power = np.log(rows["value"].to_numpy()), power

    def _covariance(self, tau, sigma, trend_sd):
        t = self.time
        walk = tau**2 * np.minimum.outer(t, t) + trend_sd**2 * np.outer(t, t)
        noise = np.diag(np.asarray(sigma)[self.series] ** 2 + self.known)
        return self.power**2 * walk + _LOG_Q_SD**2 * self.same_group + noise

    def log_likelihood(self, tau, sigma, trend, trend_sd):
        factor = np.linalg.cholesky(self._covariance(tau, sigma, trend_sd))
        z = np.linalg.solve(factor, self.y - self.power * trend * self.time)
        return stats.norm.logpdf(z).sum() - np.log(np.diag(factor)).sum()

    def log_abundance(self, time, tau, sigma, trend, trend_sd):
        """The mean and sd of log abundance, `time` years after the first."""
        shared = self.power * (
            tau**2 * np.minimum(self.time, time) + trend_sd**2 * self.time * time
        )
        weights = np.linalg.solve(self._covariance(tau, sigma, trend_sd), shared)
        mean = trend * time + weights @ (self.y - self.power * trend * self.time)
        return mean, np.sqrt(tau**2 * time + (trend_sd * time) ** 2 - weights @ shared)
