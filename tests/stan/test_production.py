"""The program's density against the model written plainly, through every change of variables."""

import numpy as np
import pytest
from scipy import special, stats

from production_tools import CATCH, INDICES, production_problem
from sandlance.engines.embedded import variables_at
from stan_tools import stan_model

OFF = {"process_error": False}
CASES = {
    "process error": ({}, {}),
    "Fox, from a depleted start": ({"shape": 0, "start": "estimated"}, {"r": "beta(2, 5)"}),
    "reference year": ({"reference_year": 2008, "absolute": ["survey"], "shape": 2.389}, {}),
    "bounded K": ({"absolute": ["survey"]}, {"K": "uniform(500, 3000)", "sigma_process": 0.1}),
    "fixed K": ({}, {"K": 1100}),
    "no process error": (OFF | {"start": "estimated", "absolute": ["survey"]}, {}),
    "no process error, bounded K": (OFF, {"K": "loguniform(900, 3000)"}),
    "no process error, reference year": (OFF | {"reference_year": 2004}, {"sigma_index": 0.1}),
}
FREE = {
    "growth": ("r", "MSYR"),
    "size": ("K", "N_reference"),
    "initial": ("initial_depletion",),
    "sigma_process": ("sigma_process",),
    "sigma_index": ("sigma_index",),
}


def plain_model(problem, options, at):
    """The quantities that have priors, and the log posterior density of those quantities."""
    z, MSYR, K = options.get("shape", 1), at["MSYR"], at["K"]
    N = np.exp(at["log_N"])
    production = MSYR * N * (-np.log(N / K) if z == 0 else (z + 1) / z * (1 - (N / K) ** z))
    left = N + production - CATCH["catch"].to_numpy()
    errors = np.log(N / np.append(K * at["initial_depletion"], left[:-1]))
    free, density = [], special.log_expit(30 * (1 - CATCH["catch"] / N)).sum()
    for variable, names in FREE.items():
        if f"free_{variable}" in at:
            free += list(values := np.atleast_1d(at[f"free_{variable}"]))
            (prior,) = (problem.priors[name] for name in names if name in problem.priors)
            density += np.log(prior.density(values)).sum()
    if options.get("process_error", True):
        free += list(errors)
        density += stats.norm.logpdf(errors, 0, at["sigma_process"]).sum()
    else:
        assert errors == pytest.approx(0, abs=1e-7)
    if "reference_year" in options:
        assert N[options["reference_year"] - 2000] == pytest.approx(at["free_size"][0])
    for sigma, (name, rows) in zip(at["sigma_index"], INDICES.groupby("series"), strict=True):
        variance = np.diag(sigma**2 + np.log1p(rows["cv"].fillna(0) ** 2))
        variance = variance + (0 if name in options.get("absolute", []) else 1e5)  # of log q
        density += stats.multivariate_normal.logpdf(
            np.log(rows["value"]), np.log(N[rows["year"] - 2000]), variance
        )
    return np.array(free), density


@pytest.mark.parametrize(("options", "priors"), CASES.values(), ids=CASES)
def test_the_density_is_the_models_times_the_jacobian(options, priors):
    problem = production_problem(options=options, priors=priors)
    model, rng, gaps = stan_model(problem), np.random.default_rng(1), []
    for _ in range(3):
        point = model.unconstrain(problem.start(rng))
        free, density = plain_model(problem, options, variables_at(model, point))
        moved = [variables_at(model, x) for x in point + 1e-6 * np.eye(len(point))]
        slopes = (np.array([plain_model(problem, options, at)[0] for at in moved]) - free) / 1e-6
        gaps.append(model.log_prob_grad(point)[0] - density - np.linalg.slogdet(slopes)[1])
    assert np.ptp(gaps) < 1e-3
