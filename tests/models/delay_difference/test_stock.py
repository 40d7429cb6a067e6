"""From tables to a stock: catches, ages, growth, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from sandlance import InputError
from sandlance.engines.embedded import variables_at
from stan_tools import stan_model
from stock_tools import TABLE_1, YEARS, problem, tables

GROWTH = {name: TABLE_1[name] for name in ("w0", "w1", "alpha", "rho")}


def early_catches():
    rows = [(1997, "unsplit", 400.0), (1998, "unsplit", 800.0)]
    rows += [(y, stage, c) for y in YEARS for stage, c in (("adult", 1500.0), ("juvenile", 500.0))]
    return pd.DataFrame(rows, columns=["year", "stage", "catch"])


def test_early_catches_are_split_and_a_gap_interpolated():
    options = {"split_years": [2001, 2005], "interpolate_catch": True}
    stock = problem(data={"catch": early_catches()}, options=options).stock
    assert list(stock.catch.loc[1997:2001, "adult"]) == [300, 600, 900, 1200, 1500]
    assert list(stock.catch.loc[1997:2001, "juvenile"]) == [100, 200, 300, 400, 500]
    assert list(stock.filled["rule"]) == ["split"] * 4 + ["interpolated"] * 4
    assert list(stock.filled["catch"]) == [300, 100, 600, 200, 900, 300, 1200, 400]


def weights(mean_by_age, years=range(2005, 2013), noise=0.0):
    rng = np.random.default_rng(1)
    rows = [(y, age, w * rng.lognormal(0, noise)) for y in years for age, w in mean_by_age.items()]
    return pd.DataFrame(rows, columns=["year", "age", "weight"])


def test_exact_weights_give_back_the_ford_brody_line():
    table = weights({"0": 2.0, "1": 7.0, "2": 9.5, "3": 10.75})
    known = problem(data={"weights": table}).stock.growth.known()
    assert known == pytest.approx({"w0": 2, "w1": 7, "alpha": 6, "rho": 0.5})


def test_a_plus_group_grows_from_itself_and_the_age_below():
    # With twice as many fish of 2+ as of age 1, w = 6 + 0.5 (7 / 3 + 2 w / 3) gives 10.75.
    ages = tables()["ages"].assign(value=lambda t: t["age"].map({"0": 5, "1": 20, "2+": 40}))
    table = weights({"0": 2.0, "1": 7.0, "2+": 10.75})
    known = problem(data={"weights": table, "ages": ages}).stock.growth.known()
    assert (known["alpha"], known["rho"]) == pytest.approx((6, 0.5))


def test_growth_keeps_the_covariance_of_a_least_squares_fit():
    table = weights({"0": 2.0, "1": 7.0, "2": 9.5, "3": 10.75}, noise=0.1)
    wide = table.pivot(index="year", columns="age", values="weight").to_numpy()
    (rho, alpha), covariance = np.polyfit(wide[:-1, :-1].ravel(), wide[1:, 1:].ravel(), 1, cov=True)
    growth = problem(data={"weights": table}).stock.growth
    to_line = np.array([[0, 1], [1, -growth.central_weight]])
    assert to_line @ growth.estimate[2:] == pytest.approx([rho, alpha])
    assert to_line @ np.diag(growth.error[2:] ** 2) @ to_line.T == pytest.approx(covariance)


def test_ages_and_weights_are_optional_where_priors_give_growth():
    built = problem(data={"ages": None, "weights": None}, priors=GROWTH)
    assert built.data["n_surveys"] == 0
    assert list(built.data["growth_precision"]) == [0, 0, 0, 0]


def test_the_assumed_catch_error_survives_writing_the_defaults_out():
    first = problem(options={"fishing": "annual"})
    written = {name: prior.notation for name, prior in first.priors.items()}
    again = problem(options={"fishing": "annual"}, priors=written)
    assert again.data["catch_variance"] == first.data["catch_variance"] == np.log1p(0.1**2)


def test_default_priors_follow_the_units():
    data = tables()
    data["catch"]["catch"] *= 1000
    tonnes, kilograms = problem().priors, problem(data=data).priors
    assert kilograms["K_A"].quantile(0.3) == pytest.approx(1000 * tonnes["K_A"].quantile(0.3), 1e-5)
    assert {k: p for k, p in tonnes.items() if k != "K_A"}.items() <= kilograms.items()


def test_a_prior_in_other_units_than_the_catch_is_warned_of():
    data = tables()
    data["catch"]["catch"] *= 1000
    priors = {"K_A": "uniform(1e3, 1e5)"}
    assert problem(priors=priors).warnings == []
    assert "same units" in problem(data=data, priors=priors).warnings[0]
    assert "same units" in problem(priors={"w1": "normal(0.0103, 0.001)"}).warnings[0]


def without(stage):
    catch = tables()["catch"]
    return {"catch": catch.assign(catch=catch["catch"].where(catch["stage"] != stage, 0))}


KILOGRAMS = {name: f"normal({GROWTH[name] / 1000}, 1e-4)" for name in ("w0", "w1", "alpha")}


@pytest.mark.parametrize("fishing", ["periods", "annual"])
@pytest.mark.parametrize(
    "sections",
    [
        {"data": without("juvenile")},
        {"data": without("adult")},
        {"data": {"indices": tables()["indices"][:1], "ages": None}},
        {"data": {"weights": None}, "priors": KILOGRAMS | {"rho": "normal(0.2, 0.1)"}},
        {"data": {"weights": weights({"0": 2.0, "1": 7.0, "2+": 11.0}, years=[2005])}},
        {"priors": TABLE_1 | {"q": 0.01, "F_adult": 0.1, "F_juvenile": 0.1, "sigma_adult": 0}},
    ],
)
def test_thin_data_and_fixed_parameters_give_a_sound_start(sections, fishing):
    built, rng = problem(options={"fishing": fishing}, **sections), np.random.default_rng(1)
    model = stan_model(built)
    starts, metric = built.launch(None, 1, rng)
    point = model.unconstrain(starts[0])
    assert len(metric) == len(point)
    assert np.abs(model.log_prob_grad(point)[1] * np.sqrt(metric)).max() < 1e4
    variables = {name: np.array([[value]]) for name, value in variables_at(model, point).items()}
    draws = built.label(variables, rng)["posterior"].to_dataset()
    assert set(built.parameters) <= set(draws)
    assert built.derive(draws, rng).draws["MSY"].item() > 0


def changed(name, row, column, value):
    table = tables()[name].astype({column: object})
    table.loc[row, column] = value
    return {"data": {name: table}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (changed("catch", 2, "catch", -5), r'"catch", row 3.*-5'),
        (changed("indices", 0, "value", 0), r'"indices", row 1.*0'),
        (changed("indices", 0, "year", 2014), r"row 1: year 2014 is outside the catches"),
        (changed("indices", 3, "stage", "juvenile"), r'row 4: series "trawl" has both stages'),
        (changed("ages", 0, "age", "old"), r'row 1: age is "old"'),
        (changed("ages", 0, "value", 3e7), r"2001 add up to .* not a sample size"),
        ({"data": {"ages": tables()["ages"][1:]}}, r"2001 has no row for age 0"),
        ({"data": {"catch": tables()["catch"].drop([4, 5])}}, r"no adult catch for 2005–2006"),
        ({"data": {"catch": early_catches()}}, r"row 1: this catch is unsplit.*split_years"),
        ({"data": {"catch": tables()["catch"].assign(catch=0)}}, r"every catch is zero"),
        ({"data": {"indices": None}}, r"data.indices: is missing"),
        ({"data": {"weights": None}, "priors": {"w0": 3}}, r"w1, alpha, rho in \[priors\]"),
        ({"options": {"perods": [2001]}}, r'options.perods: unknown key. Did you mean "periods"'),
        ({"options": {"periods": [2003]}}, r"Begin with 2001"),
        ({"options": {"periods": [2001, 2020]}}, r"rising order, up to 2012"),
        ({"options": {"periods": [2001], "fishing": "annual"}}, r"periods: would be ignored"),
        ({"options": {"split_years": [2001, 2003]}}, r'no "unsplit" catch'),
        ({"options": {"drop": ["light", "trawl"]}}, r"leaves no series"),
        ({"options": {"drop": ["trawls"]}}, r'Did you mean "trawl"'),
        ({"options": {"ages_from": "catch"}, "data": {"ages": None}}, r"would be ignored"),
        ({"priors": {"S_A": "uniform(1, 2)"}}, r"priors.S_A: .*between 0 and 1"),
        ({"priors": {"r": "uniform(5, 1)"}}, r"priors.r: .*lower bound first"),
        ({"priors": {"K_a": 5}}, r'Did you mean "K_A"'),
        ({"priors": {"start_adult": 0.5}}, r"would be ignored.*estimated"),
        ({"priors": {"sigma_index": 0}}, r"no error"),
        ({"priors": {"sigma_catch": 0}}, r"no catch error"),
        ({"predation": {"consumption": 10.0, "year": 1990}}, r"predation.year: found 1990"),
    ],
)
def test_bad_input_is_refused_by_name(sections, message):
    with pytest.raises(InputError, match=message):
        problem(**sections)
