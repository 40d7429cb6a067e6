"""The process and its reference points, against plain loops, long runs and closed forms."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from at_age_tools import curve, inputs, mean_biology, one_year, prior_draws, tables
from sandlance.config.projection import Projection
from sandlance.models.catch_at_age.results import reference_points
from sandlance.models.search import crossing
from sandlance.workflow.check.refits import peeled
from sandlance.workflow.project.policies import carry_forward, outcomes
from sandlance.workflow.project.scenarios import scenarios_of

TAME = {"F_initial": 0.2, "sigma_F": 0.1, "selectivity": "uniform(0.3, 1)", "sigma_initial": 0.3}
SCALES = {"beverton-holt": "ssb_half", "ricker": "ssb_peak", "hockey-stick": "ssb_break"}


def long_run(name, scale, F, biology):
    numbers = np.full(4, 1e6)
    for _ in range(250):
        numbers[0] = curve(name, 1e6, scale, one_year(numbers, F, biology)[1]["ssb"])
        numbers, year = one_year(numbers, F, biology)
    return year


@pytest.mark.parametrize(
    ("name", "scenario", "multiple"),
    [
        ("beverton-holt", "base", 1),
        ("ricker", "no_predators", 0),
        ("beverton-holt", "predators_x3", 3),
    ],
)
def test_MSY_is_the_most_that_a_long_run_yields(name, scenario, multiple):
    scale = 8000 if name == "ricker" else 1500
    priors = TAME | {"R_max": 1e6, SCALES[name]: scale}
    found = inputs(options={"recruitment": name}, priors=priors, predation={"multiples": [3]})
    problem, draws = prior_draws(found)
    points = reference_points(problem.stock, problem.processes(draws)[scenario])
    points = {k: x[0] for k, x in points.items()}
    F = draws["F"][0, 0].sel(year=[2010, 2011, 2012]).astype(float).mean("year")
    F = (F / F.sel(age=[1, 2]).sum("season").mean()).to_series().swaplevel()
    biology = tables()["biology"].eval("M = M + (@multiple - 1) * M_predation")
    biology = mean_biology(
        biology.eval("M_predation = @multiple * M_predation"), [2010, 2011, 2012]
    )

    def run(F_bar, name=name):
        return long_run(name, scale, (F * F_bar).to_dict(), biology)

    best = optimize.minimize_scalar(lambda x: -run(x)["catch"], bounds=(0, 1.5))
    at_msy = run(best.x)
    assert points["F_MSY"] == pytest.approx(best.x, rel=1e-3)
    expected = [at_msy["catch"], at_msy["ssb"], at_msy["eaten"], run(0)["ssb"]]
    ours = [points[k] for k in ("MSY", "B_MSY", "eaten_at_MSY", "B_0")]
    assert ours == pytest.approx(expected, rel=1e-3)
    assert run(points["F_SPR"], "mean")["ssb"] == pytest.approx(0.4 * run(0, "mean")["ssb"])
    first, there = (
        run(x + 1e-6, "mean")["catch"] - run(x, "mean")["catch"] for x in (0, points["F0.1"])
    )
    assert there == pytest.approx(first / 10, rel=1e-3)


def test_a_hockey_stick_has_its_closed_form():
    """With one weight, yield per recruit never falls, so F_MSY is the F that leaves the break.

    Spawners per recruit are exp(-Z) / (1 - exp(-Z)), and yield per recruit is F / Z.
    """
    rows = pd.DataFrame(product(range(2001, 2007), (0, 1)), columns=["year", "age"])
    data = {
        "catch_at_age": rows.assign(number=100.0),
        "biology": rows.assign(weight=1.0, M=0.4, maturity=rows["age"]),
        "surveys": rows.assign(series="trawl", value=5.0),
    }
    options = {"recruitment": "hockey-stick", "fbar_ages": [0, 1], "flat_from_age": 0}
    problem, draws = prior_draws(
        inputs(data, options=options, priors={"R_max": 1000, "ssb_break": 500})
    )
    points, Z = problem.processes(draws)["base"].reference_points(), np.log(3)
    np.testing.assert_allclose(points["F_MSY"], Z - 0.4, rtol=1e-4)
    np.testing.assert_allclose(points["MSY"], 1000 * (Z - 0.4) / Z, rtol=1e-4)
    np.testing.assert_allclose(points["B_0"], 1000 / np.expm1(0.4))


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_step_follows_the_equations(lag):
    data, options = tables(), {"recruitment_lag": lag, "autocorrelation": True}
    data["biology"] = data["biology"].assign(F_before_spawning=0.3, M_before_spawning=0.5)
    problem, draws = prior_draws(inputs(data, options=options, priors=TAME))
    process, own = problem.processes(draws)["base"], draws.isel(chain=0, draw=0)
    state = tuple(part[6] for part in problem.states(draws))
    noise = np.array([[0.7], [-1], [0], [2]])
    after = process.step(state, 2007, process.fishing(state, 2007), noise)

    def plain(numbers, year):
        F = own["F"].sel(year=year).astype(float).to_series().swaplevel().to_dict()
        return one_year(numbers, F, mean_biology(data["biology"], [year]))

    def median(ssb):
        return curve("beverton-holt", float(own["R_max"]), float(own["ssb_half"]), float(ssb))

    numbers, year = plain(own["numbers"].sel(year=2007).to_numpy().astype(float), 2007)
    numbers[1:] *= np.exp(0.1 * noise[1:, 0])
    ssb = own["ssb"].to_series().to_dict() | {2008: plain(numbers, 2008)[1]["ssb"]}
    rho, before = float(own["rho"]), float(own["recruitment"][6]) / median(ssb[2007 - lag])
    shock = float(own["sigma_R"]) * np.sqrt(1 - rho**2) * 0.7
    numbers[0] = median(ssb[2008 - lag]) * before**rho * np.exp(shock)
    np.testing.assert_allclose([n[0] for n in process.numbers(after)], numbers, rtol=1e-5)
    assert process.biomass(after)[0] == pytest.approx(ssb[2008], rel=1e-5)
    for name in ("catch", "eaten", "ssb"):
        assert float(own[name].sel(year=2007)) == pytest.approx(year[name], rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_catch_and_its_rate_agree_for_any_stock(seed):
    problem, draws = prior_draws(inputs(tables(seed)), 20, seed)
    process, state = problem.processes(draws)["base"], tuple(x[-1] for x in problem.states(draws))
    rates = np.random.default_rng(seed).uniform(0, 0.3, (3, 40)) * [[0], [0.1], [1]]
    wanted = process.catch_at(state, 2014, rates)
    catch, rate = process.take(state, 2014, wanted)
    np.testing.assert_allclose(process.catch_at(state, 2014, rate), wanted, rtol=1e-6)
    assert (rate[0] == 0).all() and np.isclose(catch, wanted).mean() > 0.95
    catch, rate = process.take(state, 2014, 1e30)
    assert (rate == 3).all() and (catch < 1e30).all()


def test_crossing_finds_roots_and_stops_at_the_ends():
    found = crossing(lambda x: x**3 - np.array([-1, 0, 1e-3, 8, 100]), np.full(5, 3.0))
    np.testing.assert_allclose(found, [0, 0, 0.1, 2, 3], rtol=1e-7)


def test_a_projection_at_F_MSY_settles_at_MSY_and_is_judged_by_Blim():
    priors = TAME | {"R_max": 1e6, "ssb_half": 1500}
    stocks = scenarios_of(*prior_draws(inputs(priors=priors, reference_points={"Blim": 1e9})))
    assert list(stocks) == ["base", "no_predators", "double_predators"]
    stock, calm = stocks["double_predators"], Projection(years=80, process_error=False)
    *_, last = carry_forward(stock, calm, 1)
    points = stock.process.reference_points()
    np.testing.assert_allclose(last.catch[2], points["MSY"], rtol=1e-3)
    np.testing.assert_allclose(last.biomass[[0, 2]], [points["B_0"], points["B_MSY"]], rtol=1e-3)
    assert (outcomes(stock, Projection(years=1), 1)[0]["p_below_limit_after"] == 1).all()
    assert (outcomes(stock, Projection(years=1, limit=1e-6), 1)[0]["p_below_limit"] == 0).all()


def test_a_hindcast_takes_the_known_catch():
    """A peel predicts the next surveys of a stock that keeps its fishing pattern."""
    data = tables()
    data["surveys"] = data["surveys"].query("year < 2013")
    data["effort"] = data["effort"].assign(effort=lambda x: 1.1 ** (x["year"] - 2000))
    priors = TAME | {"sigma_F": 1e-9, "sigma_R": 1e-9}
    sections = {"options": {"process_error": False, "selectivity": "constant"}, "priors": priors}
    sections["priors"] |= {"selectivity": 0.5, "sigma_initial": 1e-9, "R_max": 1e6, "ssb_half": 900}
    _, draws = prior_draws(inputs(data, **sections))
    own = draws.isel(chain=0, draw=0).sel(year=2010)
    F = own["F"].astype(float).to_series().swaplevel().to_dict()
    biology = mean_biology(data["biology"], [2010])
    _, year = one_year(own["numbers"].to_numpy().astype(float), F, biology)
    data["catch_at_age"].loc[lambda x: x["year"] == 2010, "number"] = [
        year["C"][k] for k in biology
    ]
    whole = inputs(data, **sections)
    early = peeled(whole, whole.model.checks(whole.problem()), 2009).problem()
    found = whole.model.checks(early).next_indices(draws.sel(year=slice(2009)), whole.tables)
    alive = {k: n * np.exp(-0.9 * (F[k] + biology[k]["M"])) for k, n in year["N"].items()}
    np.testing.assert_allclose(found["dredge age 0"], 2 * alive[2, 0], rtol=1e-4)
    np.testing.assert_allclose(found["dredge age 2+"], 2 * (alive[2, 2] + alive[2, 3]), rtol=1e-4)
