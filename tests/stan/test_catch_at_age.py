"""The program's density against the model written plainly, through its change of variables."""

import numpy as np
import pytest
from scipy import stats

from at_age_tools import AGES, SEASONS, YEARS, curve, inputs, mean_biology, one_year, tables
from sandlance.engines.embedded import variables_at
from stan_tools import stan_model

CALM = {"process_error": False}
CASES = {
    "defaults": ({}, {"sigma_survival": "lognormal(-2, 0.5)"}),
    "Ricker, blocks": (
        CALM
        | {"recruitment": "ricker", "recruitment_lag": 2, "autocorrelation": True}
        | {"selectivity": "blocks", "blocks": [2004, 2009], "spawning_surveys": ["sonar"]},
        {"F_initial": "uniform(0, 2)", "sigma_initial": "gamma(4, 4)"},
    ),
    "hockey stick, late spawning": (
        CALM | {"recruitment": "hockey-stick", "spawning_season": 2, "selectivity": "constant"},
        {"ssb_break": 2500, "sigma_catch": 0.3},
    ),
    "mean": (CALM | {"recruitment": "mean", "drift_years": 1}, {"selectivity": 0.7}),
}
DATA = tables()
DATA["biology"] = DATA["biology"].assign(F_before_spawning=0.2, M_before_spawning=0.4)
DATA["catch_at_age"] = DATA["catch_at_age"].query("year != 2008 or season != 1")
BIOLOGY = {year: mean_biology(DATA["biology"], [year]) for year in [*YEARS, 2013]}
IN_STAN = {"R_max": "R_height", "R_median": "R_height"}
IN_STAN |= dict.fromkeys(("ssb_half", "ssb_peak", "ssb_break"), "ssb_scale")
STATES = ("log_R", "log_N_initial", "log_walk", "log_change", "survival_error", "log_q")


def plain_F(options, at):
    """F by year and then by (season, age), and the log density of its random walks."""
    effort = DATA["effort"].set_index(["year", "season"])["effort"].to_dict()
    density, walks, steps = 0, {}, iter(at["log_walk"])
    for season in SEASONS:
        walks[2001, season], before = np.log(at["F_initial"][season - 1]), 2001
        for year in (y for y in range(2002, 2014) if (y, season) != (2005, 2)):
            walks[year, season], sd = next(steps), at["sigma_F"][season - 1]
            step = walks[year, season] - walks[before, season]
            density, before = (
                density + stats.norm.logpdf(step, 0, sd * (year - before) ** 0.5),
                year,
            )
    change = np.vstack([np.zeros(3), np.reshape(at.get("log_change", []), (-1, 3))])
    knots, blocks = np.linspace(2001, 2012, len(change)), options.get("blocks")
    gap = 1 if blocks else 11 / max(len(change) - 1, 1)
    density += stats.norm.logpdf(np.diff(change.T), 0, at["sigma_selectivity"] * gap**0.5).sum()
    selectivity = dict(zip([(1, 1), (2, 0), (2, 1)], at["selectivity"], strict=True))
    F = {year: dict.fromkeys(BIOLOGY[year], 0) for year in BIOLOGY}
    for (year, season), walk in walks.items():
        for age in (a for a in AGES if (season, a) in F[year]):
            own = change[:, min(age, 2)]
            drift = own[sum(year >= b for b in blocks)] if blocks else np.interp(year, knots, own)
            work = effort[min(year, 2012), season] / effort[2001, season]
            F[year][season, age] = work * np.exp(walk + drift) * selectivity.get((season, age), 1)
    return F, density


def plain_model(options, at):
    """The log density but for the priors, and the log likelihood of the observations."""
    F, density = plain_F(options, at)
    errors = np.reshape(at.get("survival_error", np.zeros(36)), (3, 12))
    if "survival_error" in at:
        density += stats.norm.logpdf(errors, 0, at["sigma_survival"]).sum()
    numbers, years = np.exp(np.append(0, at["log_N_initial"])), {}
    for i, year in enumerate(BIOLOGY):
        numbers[0] = np.exp(at["log_R"][i])
        numbers, years[year] = one_year(
            numbers, F[year], BIOLOGY[year], options.get("spawning_season", 1)
        )
        numbers[1:] *= np.exp(errors[:, min(i, 11)])

    unfished = np.zeros(4)
    for _ in range(200):
        unfished[0] = at["R_height"]
        unfished, _ = one_year(unfished, F[2001], BIOLOGY[2001])
    lag, name = options.get("recruitment_lag", 0), options.get("recruitment", "beverton-holt")
    early = [
        *(at["log_N_initial"] - np.log(unfished[1:])),
        *at["log_R"][:lag] - np.log(at["R_height"]),
    ]
    density += stats.norm.logpdf(early, 0, at["sigma_initial"]).sum()
    medians = [curve(name, at["R_height"], at["ssb_scale"], each["ssb"]) for each in years.values()]
    deviations = at["log_R"][lag:] - np.log(medians[: 13 - lag])
    apart = np.abs(np.subtract.outer(*[np.arange(13 - lag)] * 2))
    density += stats.multivariate_normal.logpdf(
        deviations, cov=at["sigma_R"] ** 2 * at["rho"] ** apart
    )

    terms, sds = [], dict(zip(sorted(BIOLOGY[2001]), at["sigma_catch"], strict=True))
    for row in DATA["catch_at_age"].query("number > 0").itertuples():
        cell = row.season, row.age
        terms.append((row.number, sds[cell], years[row.year]["C"][cell]))
    for row in DATA["surveys"].itertuples():
        series, ages = {"0": (0, [0]), "2+": (1, [2, 3]), "": (2, [1, 2, 3])}[row.age]
        seen = 0
        for cell in ((row.season, age) for age in ages):
            own = BIOLOGY[row.year][cell]
            worth = own["weight"] * (own["maturity"] if "spawning_surveys" in options else 1)
            alive = years[row.year]["N"][cell] * np.exp(
                -row.timing * (own["M"] + F[row.year][cell])
            )
            seen += alive * (1 if row.age else worth)
        sd = np.hypot(at["sigma_survey"][series], 0 if row.age else np.log(1.04) ** 0.5)
        terms.append((row.value, sd, np.exp(at["log_q"][series]) * seen))
    observed, sd, median = np.transpose(terms)
    likelihood = stats.lognorm.logpdf(observed, sd, scale=median).sum()
    return density + likelihood, likelihood, [each["ssb"] for each in years.values()]


def free(at):
    """Everything that has a density, on the scale on which it has it."""
    names = [name for name in at if name.startswith("free_") or name in STATES]
    return np.concatenate([np.ravel(at[name]) for name in names])


@pytest.mark.parametrize(("options", "priors"), CASES.values(), ids=CASES)
def test_the_density_is_the_models_times_the_jacobian(options, priors):
    problem = inputs(DATA, options=options, priors=priors).problem()
    model, rng, gaps = stan_model(problem), np.random.default_rng(1), []
    for _ in range(3):
        point = model.unconstrain(problem.start(rng))
        at = variables_at(model, point)
        density, likelihood, ssb = plain_model(options, at)
        for name, prior in problem.priors.items():
            if not prior.is_fixed:
                density += np.log(prior.density(np.ravel(at[IN_STAN.get(name, name)]))).sum()
        moved = [free(variables_at(model, x)) for x in point + 1e-7 * np.eye(len(point))]
        jacobian = np.linalg.slogdet((np.array(moved) - free(at)) / 1e-7)[1]
        gaps.append(model.log_prob_grad(point)[0] - density - jacobian)
    assert np.ptp(gaps) < 1e-5

    saved = problem.label({name: np.asarray(x)[None, None] for name, x in at.items()}, rng)
    assert float(saved["log_likelihood"]["value"].sum()) == pytest.approx(likelihood, rel=1e-5)
    np.testing.assert_allclose(saved["posterior"]["ssb"][0, 0], ssb)
