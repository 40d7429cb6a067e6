"""The stock program, with and without predators, against a plain statement of its equations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import stock_tools
from sandlance.engines import embedded
from sandlance.models.delay_difference.biology import Biology, Fish, paper_scenarios
from sandlance.models.delay_difference.predation import WithPredators
from stan_tools import stan_function, stan_model
from stock_tools import TABLE_1, YEARS

PAPER = {
    "S_A": "uniform(0, 1)",
    "theta": "uniform(0, 1)",
    "r": "uniform(0.1, 5)",
    "K_A": "uniform(1e3, 1e5)",
    "q": "loguniform(1.2341e-4, 1)",
    "F_adult": "uniform(0, 1)",
    "F_juvenile": "uniform(0, 1)",
    **dict.fromkeys(
        ("sigma_adult", "sigma_juvenile", "sigma_index", "sigma_catch"),
        "precision_gamma(0.01, 0.01)",
    ),
}
REAL = {"fishing": "annual", "catch_cv": 0.1, "start": "estimated", "ages_from": "catch"}
CASES = {
    "paper": {"options": {"periods": [2001, 2007], "index_variance": "shared"}, "priors": PAPER},
    "printed ages": {
        "options": {"age_equation": "printed"},
        "priors": {"theta": 0.3, "r": "normal(3, 1) T[2, ]"},
    },
    "real stock": {"options": REAL},
    "constant": {"model": "predation", "options": {"response": "constant"}},
    "type1": {"model": "predation", "options": {"response": "type1"}},
    "type2": {"model": "predation", "options": REAL | {"response": "type2"}},
    "type3": {"model": "predation", "options": {"response": "type3"}},
}


def variables_at(model, point):
    """The program's variables, also under the names that a run gives them."""
    v = embedded.variables_at(model, point)
    names = {"adult_numbers": "N_A", "adult_biomass": "B_A", "juvenile_numbers": "N_J"}
    for stage, symbol in (("F_adult", "F_A"), ("F_juvenile", "F_J")):
        names |= {stage: symbol, f"{stage}_period": f"{symbol}_period"}
    return v | {name: v[symbol] for name, symbol in names.items()}


def prior_density(prior, x):
    a, b, x = prior.a, prior.b, np.asarray(x)
    return np.sum(
        {
            "uniform": lambda: 0.0,
            "loguniform": lambda: -np.log(x),
            "normal": lambda: stats.norm.logpdf(x, a, b),
            "lognormal": lambda: stats.lognorm.logpdf(x, b, scale=np.exp(a)),
            "beta": lambda: stats.beta.logpdf(x, a, b),
            "gamma": lambda: stats.gamma.logpdf(x, a, scale=1 / b),
            "precision_gamma": lambda: stats.gamma.logpdf(x**-2, a, scale=1 / b) + np.log(2 / x**3),
        }[prior.family]()
    )


def lognormal(x, median, sd):
    return stats.lognorm.logpdf(x, sd, scale=median)


def with_priors(problem, v):
    """The estimated parameters that have a prior, by name."""
    return {
        name: v[f"{name}_period"] if name.startswith("F_") else v[name]
        for name, prior in problem.priors.items()
        if not prior.is_fixed
    }


def natural(problem, v):
    """All that is estimated, on the scales on which `plain` gives the density."""
    parts = [*with_priors(problem, v).values(), v["adult_numbers"], v["juvenile_numbers"]]
    if problem.stock.annual:
        parts += [logit(v[name][v[name] > 0]) for name in ("F_adult", "F_juvenile")]
    return np.concatenate([np.atleast_1d(part) for part in parts])


def plain(problem, given, v):
    """The log prior and process density, and each observation's log likelihood by table."""
    options, data = given["options"], {k: t.set_index("year") for k, t in given["data"].items()}
    S, theta, r, K, w0, w1, alpha, rho = (v[name] for name in TABLE_1)
    density = sum(prior_density(problem.priors[k], x) for k, x in with_priors(problem, v).items())
    growth = problem.stock.growth
    line = alpha + rho * growth.central_weight
    density += stats.norm.logpdf([w0, w1, line, rho], growth.estimate, growth.error).sum()

    def unfished_biomass(survival):
        return K * (alpha * survival + w1 * (1 - survival)) / (1 - rho * survival)

    def eaten(year, B, B_0, F):
        """Tonnes by predator."""
        if "consumption" not in data:
            return np.zeros(1)
        x, h = B / B_0, v["half_saturation"]
        shape = {
            "constant": 1.0,
            "type1": x,
            "type2": x / (x + h) / (1 / (1 + h)),
            "type3": x**2 / (x**2 + h**2) / (1 / (1 + h**2)),
        }[options["response"]]
        wanted = (
            data["consumption"].loc[year, "predator_abundance"].to_numpy() * v["intake"] * shape
        )
        return wanted / (1 + (wanted.sum() / ((1 - F) * B)) ** 4) ** 0.25

    S_0 = S
    for _ in range(100):
        B_0 = unfished_biomass(S_0)
        S_0 = S * (1 - eaten(YEARS[0], B_0, B_0, 0).sum() / B_0)
    f = (1 - S_0) / (theta * S**0.5)
    N_A, N_J = v["start_adult"] * K, v["start_juvenile"] * f * K
    B, F_A, F_J, survival = v["start_adult"] * B_0, 0.0, 0.0, S_0
    terms = {name: [] for name in ("indices", "catch", "ages", "consumption")}
    for t, year in enumerate(YEARS):
        older, recruits = (1 - F_A) * survival * N_A, (1 - F_J) * theta * S**0.5 * N_J
        printed = options.get("age_equation") == "printed"
        age_1 = (1 - (F_A if printed else F_J)) * theta * S**0.5 * N_J
        B = (alpha * N_A + rho * B) * survival * (1 - F_A) + w1 * recruits
        N_A, N_J = v["adult_numbers"][t], v["juvenile_numbers"][t]
        bracket = 1 + r * (1 - N_A / K)
        low = 0.3 * (1 - S) / (1 - S_0)
        bracket = bracket if bracket > low else low**2 / (2 * low - bracket)
        density += lognormal(N_A, older + recruits, v["sigma_adult"])
        density += lognormal(N_J, f * N_A * bracket, v["sigma_juvenile"])

        biomass, rates = {"adult": B, "juvenile": w0 * N_J}, {}
        period = sum(start <= year for start in options.get("periods", YEARS[:1])) - 1
        catch_sd = (np.log(1 + options.get("catch_cv", 0) ** 2) + v["sigma_catch"] ** 2) ** 0.5
        for stage, caught in data["catch"].loc[year].itertuples(index=False):
            rates[stage] = v[f"F_{stage}_period"][period] if caught else 0.0
            if caught and options.get("fishing") == "annual":
                typical, rates[stage] = rates[stage], v[f"F_{stage}"][t]
                spread = v[f"sigma_F_{stage}"]
                density += stats.norm.logpdf(logit(rates[stage]), logit(typical), spread)
            if caught:
                terms["catch"].append(lognormal(caught, rates[stage] * biomass[stage], catch_sd))
        F_A, F_J = rates["adult"], rates["juvenile"]
        meals = eaten(year, B, B_0, F_A)
        survival = S * (1 - meals.sum() / ((1 - F_A) * B))

        for row in data["indices"][data["indices"].index == year].itertuples():
            i = ["light", "trawl"].index(row.series)
            sigma = np.broadcast_to(v["sigma_index"], 2)[i]
            sd = (np.log(1 + np.nan_to_num(row.cv) ** 2) + sigma**2) ** 0.5
            terms["indices"].append(lognormal(row.value, v["q"][i] * biomass[row.stage], sd))
        if year in data["ages"].index:
            n = data["ages"].loc[year, "value"].to_numpy()
            if options.get("ages_from") == "catch":
                terms["ages"].append(lognormal(n[1] / n[2], age_1 / older, v["sigma_ages"]))
            else:
                half = (1 - F_A) * survival**0.5
                p = np.array([(1 - F_J) * N_J * theta, age_1 * half, older * half])
                terms["ages"].append(stats.multinomial.logpmf(n, int(n.sum()), p / p.sum()))
        if "consumption" in data:
            seen = data["consumption"].loc[year, "consumption"].to_numpy()
            terms["consumption"] += list(lognormal(seen, meals, v["sigma_consumption"])[seen > 0])
    return density, terms


@pytest.mark.parametrize("case", CASES)
def test_the_log_density_is_the_papers(case):
    problem, given = stock_tools.problem(**CASES[case]), stock_tools.config(**CASES[case])
    rng, gaps = np.random.default_rng(1), []
    slopes = rng.normal(0, 0.1, problem.data["slopes"].shape)
    problem.data["slopes"] = np.tril(slopes, problem.data["n_predictors"] - 1)
    problem.data["state_slopes"] = rng.normal(0, 0.03, problem.data["state_slopes"].shape)
    model = stan_model(problem)
    for _ in range(3):
        point = model.unconstrain(problem.start(rng)) + rng.normal(0, 0.3, model.n_unconstrained)
        v = variables_at(model, point)
        jacobian = [
            natural(problem, variables_at(model, point + step))
            - natural(problem, variables_at(model, point - step))
            for step in 1e-5 * np.eye(len(point))
        ]
        density, terms = plain(problem, given, v)
        density += sum(map(sum, terms.values())) + np.linalg.slogdet(jacobian)[1]
        gaps.append(model.log_prob_grad(point)[0] - density)
    assert np.ptp(gaps) < 1e-5

    saved = problem.label({name: np.array([[value]]) for name, value in v.items()}, rng)
    pointwise = saved["log_likelihood"]["value"][0, 0].to_dataframe().sort_values("year")
    for table, rows in pointwise.groupby("table"):
        assert sorted(rows["value"]) == pytest.approx(np.sort(terms[table]), rel=1e-5)
    if "consumption" in saved["posterior"]:
        fitted = saved["fitted"]["median"][0, 0].to_dataframe().query("table == 'consumption'")
        eaten = saved["posterior"]["consumption_by_predator"][0, 0].to_pandas()
        own = [eaten.at[key] for key in fitted[["series", "year"]].itertuples(index=False)]
        assert own == pytest.approx(list(fitted["median"]), rel=1e-5)


def stan_history(model="delay-difference", *, priors, years=400, **sections):
    """The Stan program's own states, with every parameter fixed and no process error."""
    span = list(range(1601, 1601 + years))
    data = stock_tools.tables(span) | {"ages": None, "weights": None}
    data["catch"]["catch"] = 1000.0
    if model == "predation":
        data["consumption"] = stock_tools.consumption(span).assign(predator_abundance=1.0)
    quiet = {"sigma_adult": 0, "sigma_juvenile": 0}
    problem = stock_tools.problem(model, data=data, priors=quiet | priors, **sections)
    built = stan_model(problem)
    v = variables_at(built, built.unconstrain(problem.start(np.random.default_rng(1))))
    return pd.DataFrame({k: v[k] for k in ("adult_numbers", "adult_biomass", "juvenile_numbers")})


@pytest.mark.parametrize(("F_A", "F_J"), [(1e-12, 1e-12), (0.072, 0.072), (0.03, 0.2), (0.3, 0.3)])
def test_a_long_stan_run_settles_at_the_equilibrium(F_A, F_J):
    history = stan_history(priors=TABLE_1 | {"F_adult": F_A, "F_juvenile": F_J})
    expected = Biology.of(TABLE_1).equilibrium(F_A, F_J)
    assert list(history.iloc[-1]) == pytest.approx(list(expected), rel=1e-6, abs=1e-6)


def test_the_linear_scenario_is_the_stan_dynamics_at_a_higher_survival():
    """With f as fitted, that stock is the paper's model at another r and K_A."""
    S, R, r = TABLE_1["S_A"], 0.09, TABLE_1["r"]
    gain = (1 - S) / S**0.5 / ((1 - S - R) / (S + R) ** 0.5)
    new_r = gain * (1 + r) - 1
    same = {"S_A": S + R, "r": new_r, "K_A": TABLE_1["K_A"] * new_r / (gain * r)}
    history = stan_history(priors=TABLE_1 | same | {"F_adult": 0.1, "F_juvenile": 0.1})
    linear = paper_scenarios(Biology.of(TABLE_1), np.array(R), np.array(1.0))["linear"]
    assert list(history.iloc[-1]) == pytest.approx(list(linear.equilibrium(0.1, 0.1)), rel=1e-6)


@pytest.mark.parametrize("response", ["constant", "type1", "type2", "type3"])
def test_a_long_stan_run_with_predators_settles_at_the_equilibrium(response):
    values = TABLE_1 | {"S_A": 0.85, "r": 1.5, "intake": 4000.0}
    values |= {"half_saturation": 0.3} if response in ("type2", "type3") else {}
    rates = {"F_adult": 0.06, "F_juvenile": 0.04}
    history = stan_history("predation", priors=values | rates, options={"response": response})
    both = {"intake": np.full(2, 4000.0), "half_saturation": np.full(2, 0.3)}
    biology = WithPredators.among(np.ones(2), response, values | both)
    assert history["adult_numbers"][0] == pytest.approx(TABLE_1["K_A"], rel=1e-8)
    assert list(history.iloc[-1]) == pytest.approx(list(biology.equilibrium(0.06, 0.04)), rel=1e-5)


@pytest.mark.parametrize("case", ["printed ages", "real stock", "type2", "type3"])
def test_the_projections_step_is_stans(case):
    problem = stock_tools.problem(**CASES[case])
    model, rng = stan_model(problem), np.random.default_rng(2)
    point = model.unconstrain(problem.start(rng)) + rng.normal(0, 0.6, model.n_unconstrained)
    v = variables_at(model, point)
    states = np.column_stack([v["adult_numbers"], v["adult_biomass"], v["juvenile_numbers"]])
    floor = stan_function("with_floor", "delay_difference")
    for t in range(len(YEARS) - 1):
        biology = Biology.of(v)
        if "intake" in v:
            abundance = problem.stock.predators.abundance.to_numpy()
            biology = WithPredators.among(abundance[0], case, v).with_predators(abundance[t])
        adults, r = v["N_A"][t + 1], v["r"]
        low = 0.3 * (1 - v["S_A"]) / (1 - v["S_0"])
        bracket = floor(bracket=1 + r * (1 - adults / v["K_A"]), low=low)
        errors = (
            adults / (v["survivors"] + v["recruits"])[t + 1],
            v["N_J"][t + 1] / (v["f"] * adults * bracket),
        )
        after = biology.advance(Fish(*states[t]), v["F_adult"][t], v["F_juvenile"][t], *errors)
        assert list(after) == pytest.approx(list(states[t + 1]), rel=1e-9)
