"""The program's density against the model written plainly, through every change of variables."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from production_tools import CATCH, EFFORT, EVERY_OPTION, INDICES, TIMED, production_problem
from sandlance.engines.embedded import variables_at
from sandlance.models.production import rough_draws, sampler_data
from sandlance.models.production.split import Split, recovery
from stan_tools import stan_model

OFF = {"process_error": False}
#: Little process error leaves the states to the process, and much leaves them to the data.
SPARSE, DENSE = {"sigma_process": "uniform(0.003, 0.01)"}, {"sigma_process": "uniform(0.1, 0.2)"}
#: One series, which begins ten years after the catches.
LATE = {"indices": pd.DataFrame({"year": [2010, 2011], "series": "cpue", "value": 1, "cv": 0.1})}


def varied(case, options=(), priors=()):
    return case | {
        "options": case.get("options", {}) | dict(options),
        "priors": case.get("priors", {}) | dict(priors),
    }


CASES = {
    "Fox, from a depleted start": varied(
        {}, {"shape": 0, "start": "estimated"}, {"r": "beta(2, 5)"}
    ),
    "no process error": varied({}, OFF | {"start": "estimated", "absolute": ["survey"]}),
    "no process error, bounded K": varied({}, OFF, {"K": "loguniform(900, 3000)"}),
    "no process error, fixed K": varied({}, OFF, {"K": 1100}),
    "no process error, reference year": varied(
        {}, OFF | {"reference_year": 2004}, {"sigma_index": 0.1}
    ),
    "near K in the reference year": varied(
        LATE, OFF | {"reference_year": 2011}, {"N_reference": "lognormal(median=1000, cv=0.5)"}
    ),
    "recovering": varied(LATE, OFF | {"start": "estimated"}),
    "recovering, with bounds": varied(
        LATE,
        OFF | {"start": "estimated"},
        {"initial_depletion": "uniform(0.1, 1.1)", "K": "uniform(700, 3000)"},
    ),
    "no process error, every option": varied(EVERY_OPTION, OFF),
    "no index": {"indices": None, "priors": {"depletion_in": {"2011": "uniform(0.3, 0.7)"}}},
}
#: With so few observations a history is sparse under any process error, and the sweeps bend most.
FEW = [0, 11, 12]
for form, sigma, rows in (
    ("sparse", SPARSE, INDICES.index),
    ("sparse and loose", DENSE, FEW),
    ("dense", DENSE, INDICES.index),
):
    plain = {"indices": INDICES.loc[rows]}
    every = EVERY_OPTION | {"indices": TIMED.loc[rows], "effort": EFFORT[EFFORT.index.isin(rows)]}
    reference = {"reference_year": 2008, "absolute": ["survey"], "shape": 2.389}
    CASES |= {
        f"{form}, reference year": varied(
            plain, reference, sigma | {"N_reference": "uniform(400, 900)"}
        ),
        f"{form}, fixed N_reference": varied(plain, reference, sigma | {"N_reference": 700}),
        f"{form}, bounded K": varied(
            plain, {"absolute": ["survey"]}, sigma | {"K": "uniform(900, 1500)"}
        ),
        f"{form}, fixed K": varied(plain, {}, sigma | {"K": 1100, "q": {"survey": 0.9}}),
        f"{form}, every option": varied(every, {}, sigma),
    }


def plain_model(problem, case, at):
    """The quantities that have priors, and the log posterior density of those quantities."""
    options, priors, free, density = case.get("options", {}), problem.priors, [], 0.0

    def value(name, x):
        nonlocal density
        if name in priors and not priors[name].is_fixed:
            free.extend(np.atleast_1d(x))
            density += np.log(priors[name].density(np.atleast_1d(x))).sum()
        return x

    z, MSYR, K, N = at["z"], at["MSYR"], at["K"], np.exp(at["log_N"])
    value("MSYR", MSYR), value("r", MSYR * ((z + 1) / z if z else 1)), value("K", K)
    value("BMSY_over_K", (z + 1) ** (-1 / z) if z else 0)
    value("N_reference", N[options.get("reference_year", 2000) - 2000])
    table = case.get("catch", CATCH)
    C = table["catch"].to_numpy()
    if "low" in table:
        C = table["low"] + value("catch_share", at["free_catch_share"][0]) * (
            table["high"] - table["low"]
        )
        multiplier = value("catch_multiplier[2000-2003]", at["free_catch_multiplier"][0])
        C = (C * np.repeat([multiplier, 1.1, 1], [4, 2, 6])).to_numpy()
        C = np.append(C, C[-1])  # a survey late in the last year sees its end
        sd = np.sqrt(np.log1p(np.append(table["cv"], table["cv"].iloc[-1]) ** 2))
        free += list(catch_errors := np.log(at["C"] / C))
        density += stats.norm.logpdf(catch_errors, 0, sd).sum()
        C = at["C"]
    production = MSYR * N * (-np.log(N / K) if z == 0 else (z + 1) / z * (1 - (N / K) ** z))
    first = K * value("initial_depletion", at["initial_depletion"])
    errors = np.log(N / np.append(first, (N + production - C)[:-1]))
    density += special.log_expit(30 * (1 - C / N)).sum()
    if options.get("process_error", True):
        free += list(errors)
        sigma = value("sigma_process", at["sigma_process"])
        density += stats.norm.logpdf(errors, 0, sigma).sum()
    else:
        assert errors == pytest.approx(0, abs=1e-7)
    if "lowest_abundance" in options:
        density += special.log_expit(50 * np.log(N.min() / options["lowest_abundance"]))
    if "depletion_in[2006]" in priors:
        level = np.clip(N[6] / K, *stats.beta.ppf([0.001, 0.999], 5, 5))
        density += stats.beta.logpdf(level, 5, 5) + special.log_expit(-50 * np.log(N[6] / K))
    if "depletion_in[2011]" in priors:
        density += special.log_expit(50 * np.log([N[11] / K / 0.3, 0.7 * K / N[11]])).sum()
    if (indices := case.get("indices", INDICES)) is None:
        return np.array(free), density

    sigmas, log_q = value("sigma_index", at["sigma_index"]), list(at["log_q"])
    free.append(log_q[0])
    if "q[survey]" in priors:
        survey_q = priors["q[survey]"].a if priors["q[survey]"].is_fixed else np.exp(log_q[1])
        log_q = [log_q[0], np.log(value("q[survey]", survey_q))]
    else:
        free += log_q[1:]
    for i, (name, rows) in enumerate(indices.groupby("series")):
        time = rows["year"] - 2000 + rows.get("timing", 0)
        expected = np.interp(time, np.arange(len(N)), np.log(N)) + [*log_q, 0][i]
        expected += np.log1p(options.get("creep", {}).get(name, 0)) * (rows["year"] - 2000)
        variance = sigmas[0 if "shared_sigma" in options else i] ** 2
        variance += (
            np.log1p(rows["cv"].fillna(0) ** 2) + options.get("fixed_error", {}).get(name, 0) ** 2
        )
        error = stats.t(4) if name in options.get("student_t", {}) else stats.norm
        scale = np.sqrt(variance)
        density += (error.logpdf((np.log(rows["value"]) - expected) / scale) - np.log(scale)).sum()
    if "effort" in case:
        expected = np.log(C[:12] / np.sqrt(N[:12] * N[1:])) - log_q[0]
        effort = case["effort"]["effort"]
        density += stats.norm.logpdf(np.log(effort), expected[effort.index], sigmas[1]).sum()
    return np.array(free), density


def gap(problem, case, model, point):
    """The program's log density, less the plain model's with a numerical Jacobian."""
    _, density = plain_model(problem, case, variables_at(model, point))
    steps = 1e-4 * np.eye(len(point))[:-1]  # the last parameter only picks the mode
    ahead, behind = (
        np.array([plain_model(problem, case, variables_at(model, x))[0] for x in point + step])
        for step in (steps, -steps)
    )
    density += np.linalg.slogdet((ahead - behind) / 2e-4)[1] + stats.norm.logpdf(point[-1])
    return model.log_prob_grad(point)[0] - density


@pytest.mark.filterwarnings("error")  # the engine warns where it falls back on its slow interpreter
@pytest.mark.parametrize("name", CASES)
def test_the_density_is_the_models_times_the_jacobian(name, monkeypatch):
    monkeypatch.setattr(rough_draws, "find_split", lambda draws: None)
    case = CASES[name]
    problem = production_problem(**case)
    if name.startswith(("sparse", "dense")):
        assert problem.data["sparse"] == name.startswith("sparse")
    assert bool(problem.data["n_recovering"]) == name.startswith("recovering")
    if name.startswith("near K"):
        assert problem.data["size_weight"].max() < 1
    model, rng = stan_model(problem), np.random.default_rng(1)
    gaps = [gap(problem, case, model, model.unconstrain(problem.start(rng))) for _ in range(3)]
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("far", [{"raw_K": -12}, {"raw_size": 3, "raw_K": -8}, {"raw_size": -6}])
def test_far_in_its_tails_a_sparse_stock_still_bears_its_catches(far, monkeypatch):
    monkeypatch.setattr(rough_draws, "find_split", lambda draws: None)
    case = varied({"indices": INDICES.loc[FEW]}, {"absolute": ["survey"]}, DENSE)
    problem = production_problem(**case)
    model, start = stan_model(problem), problem.start(np.random.default_rng(1))
    usual, point = (model.unconstrain(start | x) for x in ({}, {k: [x] for k, x in far.items()}))
    at = variables_at(model, point)
    N = np.exp(at["log_N"])
    assert (N * (1 + 2 * at["MSYR"] * (1 - N / at["K"])) > at["C"])[:-1].all()
    assert gap(problem, case, model, point) == pytest.approx(
        gap(problem, case, model, usual), abs=1e-5
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        "no process error, bounded K",
        "near K in the reference year",
        "recovering",
        "sparse, reference year",
        "sparse, fixed K",
        "sparse and loose, bounded K",
        "sparse and loose, every option",
    ],
)
def test_two_modes_share_the_models_density_between_them(name, monkeypatch):
    """Each has a weight, over its share of `raw_mode`. The weights add up to 1 everywhere."""
    monkeypatch.setattr(
        rough_draws, "find_split", lambda draws: Split(np.median(recovery(draws)), 0.5)
    )
    monkeypatch.setattr(sampler_data, "on_the_way_back", lambda path, _: np.eye(len(path))[4])
    case = CASES[name]
    problem = production_problem(**case)
    problem.data["raw_cut"] = stats.norm.ppf(0.3)
    model, gaps = stan_model(problem), []
    for chain, start in enumerate(problem.launch(None, 4, np.random.default_rng(1))[0]):
        point = model.unconstrain(start)
        slow = special.expit(
            (problem.data["recovery_cut"] - recovery(variables_at(model, point))) / 0.15
        )
        weight = (1 - slow) / 0.7 if chain % 2 else slow / 0.3
        gaps.append(gap(problem, case, model, point) - np.log(weight))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("process_error", [False, True])
@pytest.mark.parametrize("years", [120, 400])
@pytest.mark.parametrize("r", [0.8, 0.9, 0.99, 0.9999])
def test_a_stock_that_forgets_its_past_within_a_year_has_a_gradient(
    r, years, process_error, monkeypatch
):
    """Near K, a share 1 - r of any change is carried into the next year."""
    monkeypatch.setattr(rough_draws, "find_split", lambda draws: None)
    problem = production_problem(
        catch=pd.DataFrame(
            {"year": range(2012 - years, 2012), "catch": [60] * 9 + [0] * (years - 9)}
        ),
        options={"absolute": ["survey"], "process_error": process_error},
        priors={"r": "uniform(0, 1)"},
    )
    for name, plain in {"main_mean": 0, "main_sd": 1, "main_skew": 0}.items():
        problem.data[name][0] = plain  # so that the first parameter is the logit of r
    model, start = stan_model(problem), problem.start(np.random.default_rng(1))
    point = np.append(special.logit(r), model.unconstrain(start)[1:])
    step = 1e-5 * np.eye(len(point))[0]
    ahead, behind = (model.log_prob_grad(x)[0] for x in (point + step, point - step))
    assert model.log_prob_grad(point)[1][0] == pytest.approx((ahead - behind) / 2e-5, rel=0.01)
