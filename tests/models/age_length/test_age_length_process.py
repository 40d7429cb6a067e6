"""The NumPy process against the Stan program, and the projections that it gives."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sandlance
from age_length_tools import TRUTH, problem_of, small_config, table
from projection_tools import decided, drawn, stocks_of
from sandlance.errors import InputError
from sandlance.models.age_length.results import single_draw
from sandlance.models.age_length.stan import run_at
from sandlance.models.process import flat, forward, run_history
from sandlance.workflow.project.scenarios import scenarios_of

RELEASED = Path(__file__).parents[2] / "release" / "runs-10a9159"
NO_NOISE = np.zeros((1, 1))
PERIODS = {"periods": [2000, 2003]}
OPTIONS = {
    "logistic": {},
    "constant migration": {"migration": "constant"},
    "dome first": PERIODS | {"selectivity": ["dome", "logistic"]},
    "age first": PERIODS | {"selectivity": ["age", "dome"]},
    "age last": PERIODS | {"selectivity": ["logistic", "age"]},
    "growth held to max_jump": {"length_step": 25, "max_jump": 2},
}


def config_with(options, scale=1):
    config = small_config()
    config["options"] |= options
    config["priors"] |= {"MSYR": "uniform(0.01, 0.07)", "MSYL": "uniform(0.4, 0.8)"}
    config["data"]["catch"]["catch"] *= scale
    return config


def true_stock(config, **changes):
    problem = problem_of(config)
    values = TRUTH | changes
    draw = single_draw(problem.design, values, run_at(problem.design, values))
    return scenarios_of(problem, draw)["base"]


# The larger catches meet the limit of 95%.
@pytest.mark.parametrize("scale", [1, 12])
@pytest.mark.parametrize("options", OPTIONS)
def test_the_step_and_the_observation_are_the_programs(options, scale):
    problem, draws = drawn(config_with(OPTIONS[options], scale), count=8)
    process, years = problem.scenarios(draws)["base"], draws["year"].to_numpy()
    past = problem.states(draws)
    np.testing.assert_allclose(process.biomass(past), flat(draws["abundance"]), rtol=1e-8)
    for year, state in zip(years, zip(*past, strict=True), strict=True):
        seen, then = process.observe_in(state, year, 0.0), draws.sel(year=year)
        np.testing.assert_allclose(seen["shelf"], flat(then["abundance_inside"]), rtol=1e-8)
        np.testing.assert_allclose(seen["ocean"], flat(then["abundance_outside"]), rtol=1e-8)
    whole = run_history(process, years, lambda: NO_NOISE)
    np.testing.assert_allclose([x[-1] for x in past], [x[-1] for x in whole])
    assert scale == 1 or draws["catch_shortfall"].max() > 0.01


def with_later_years(config, spring, autumn):
    """The config's own data, then 2008 with this catch and the recent prey, and then 2009."""
    catch, prey = config["data"]["catch"], config["data"]["prey"]
    added = [(2008, "spring", spring), (2008, "autumn", autumn)]
    data = {
        "catch": table("year season catch", *catch.to_numpy(), *added),
        "prey": table("year value", *prey.to_numpy(), (2008, 3), (2009, 3)),
    }
    options = config["options"] | {"last_year": 2009}
    return problem_of(config | {"data": config["data"] | data, "options": options}).design


@pytest.mark.parametrize("spring", [1.0, 0.9, 0.25, 0.0])
def test_a_projected_year_is_the_programs_up_to_the_largest_catch(spring):
    catch = [(2006, "spring", 80 * spring), (2007, "autumn", 80 * (1 - spring))]
    config = small_config(catch=table("year season catch", *catch))
    stock = true_stock(config)
    process = stock.process
    state = process.step(stock.last, 2007, stock.past_rate[-1], NO_NOISE)
    largest, rate = process.take(state, 2008, 1e9)
    assert process.catch_at(state, 2008, 0.9) == pytest.approx(largest)

    def program(total):
        return run_at(with_later_years(config, spring * total, (1 - spring) * total), TRUTH)

    exact, more = program(largest.item()), program(1.02 * largest.item())
    assert exact["shortfall"].max() < 1e-12 < more["shortfall"].max()
    for asked in (rate, 0.9):
        after = process.step(state, 2008, asked, NO_NOISE)
        assert process.biomass(after) == pytest.approx(exact["abundance"][-1])
        assert process.observe(after)["shelf"] == pytest.approx(exact["abundance_inside"][-1])


@pytest.mark.parametrize("options", ["logistic", "age last"])
def test_policies_in_front_of_the_draws_do_not_mix(options):
    stock = stocks_of(config_with(OPTIONS[options]), count=3)["base"]

    def after_two_years(wanted):
        state = stock.last
        for year in (2008, 2009):
            _, rate = stock.process.take(state, year, wanted)
            state = stock.process.step(state, year, rate, NO_NOISE)
        return np.array(state)

    wanted = np.array([[0.0, 20], [50, 1e6]])
    together = after_two_years(wanted[..., None])
    for i, j in np.ndindex(2, 2):
        np.testing.assert_allclose(together[:, i, j], after_two_years(wanted[i, j]))


def test_an_empty_stock_stays_empty():
    stock = true_stock(small_config(), MSYL=0.4)  # here z is below 0
    empty = tuple(0 * part for part in stock.last)
    assert stock.process.take(empty, 2008, 10.0)[0] == pytest.approx(0)
    assert not np.any(stock.process.step(empty, 2008, 0.5, NO_NOISE))


def at_rest(stock, rates):
    """The abundance and the catch after centuries at each rate, by the step and no closed form."""
    process, rates = stock.process, np.reshape(rates, (-1, 1))
    path = forward(process, stock.last, range(2008, 2500), lambda *_: rates, lambda: NO_NOISE)
    *_, (state, _) = path
    return process.biomass(state).ravel(), process.catch_at(state, 2500, rates).ravel()


@pytest.mark.parametrize("selectivity", ["logistic", "age"])
def test_msy_is_the_highest_yield_of_the_fleet(selectivity):
    config = small_config(
        catch=table("year season catch", (2007, "spring", 7), (2007, "autumn", 3))
    )
    config["options"] |= PERIODS | {"selectivity": ["logistic", selectivity]}
    stock = true_stock(config, **({"a50": 4.0, "alpha_age": 0.6} if selectivity == "age" else {}))
    points, state = stock.process.reference_points(), stock.process.at_msy()
    abundance, catch = at_rest(stock, stock.F_MSY * [1, 0.98, 1.02])
    np.testing.assert_allclose([points["B_MSY"], points["MSY"]], [abundance[:1], catch[:1]], 1e-4)
    assert catch[0] > catch[1:].max()
    after = stock.process.step(state, 2008, stock.F_MSY, NO_NOISE)
    np.testing.assert_allclose(after, state, rtol=1e-4)
    assert "too few whales come within reach" not in " ".join(stock.process.assumptions)


def test_a_fleet_that_cannot_reach_the_peak_has_its_msy_at_the_most_that_it_can_take():
    stock = true_stock(small_config(), m=0.05)
    abundance, catch = at_rest(stock, 0.9)
    np.testing.assert_allclose([stock.B_MSY, stock.F_MSY], [abundance, catch / abundance], 1e-4)
    assert "In 1 of 1 draws, too few whales come within reach" in stock.process.assumptions[-1]


def test_with_no_recent_prey_no_whale_comes_and_msy_is_zero():
    prey = table("year value", *zip(range(2000, 2008), [4, 8, 10, 6, 2, 0, 0, 0], strict=True))
    stock = true_stock(small_config(prey=prey))
    np.testing.assert_allclose([stock.F_MSY, stock.B_MSY], [[0], [TRUTH["K"]]])
    assert "the median MSY is 0 whales" in " ".join(decided({"base": stock})[1]["findings"])


def test_a_projection_says_what_it_assumes():
    catch = [
        (2001, "autumn", 500),
        (2003, "spring", 40),
        (2004, "spring", 35),
        (2006, "autumn", 25),
    ]
    stock = true_stock(small_config(catch=table("year season catch", *catch)))
    assert stock.unfished == TRUTH["K"]
    said = " ".join(decided({"base": stock}, years=2)[1]["findings"])
    assert "without process error" in said
    assert "The recent catch is 20.0 whales" in said
    assert "The catch of 2007 is unknown" in said
    assert "75% in spring and 25% in autumn, as in 2003–2004, 2006." in said
    assert "its mean of 2005–2007, which is 30% of its highest value" in said


@pytest.mark.filterwarnings("ignore::sandlance.ConvergenceWarning")
@pytest.mark.usefixtures("blank_figures")
def test_a_released_run_is_projected_from_its_parameters(tmp_path):
    run = sandlance.load(shutil.copytree(RELEASED / "age-length", tmp_path / "run"))
    draws = run.posterior["posterior"].to_dataset()
    past = problem_of(run.path / "inputs" / "config.toml").states(draws)
    np.testing.assert_allclose(past[0], flat(draws["abundance"]))
    rows = sandlance.project(run, years=2, catches=[5], quiet=True).table("decision_table")
    fished = rows[rows["policy"] == "catch_5"]
    assert (list(fished["year"]), list(fished["mean_catch"])) == ([2008, 2009], [5, 5])


def test_a_best_fit_has_no_draws_to_project(tmp_path):
    with pytest.raises(InputError, match=r'no draws to carry forward.*method = "posterior"'):
        sandlance.project(shutil.copytree(RELEASED / "best-fit", tmp_path / "run"), quiet=True)


def test_a_fit_with_no_catch_table_has_no_fishery():
    with pytest.raises(InputError, match="no catch table, so it has no fishery to carry forward"):
        stocks_of(small_config(catch=None), count=2)


@pytest.mark.parametrize(
    ("tables", "method", "what"),
    [
        ({}, "reweighting", "a best fit"),
        ({"catch": None}, "posterior", "a fit with no catch table"),
    ],
)
def test_a_projection_that_could_never_be_made_is_refused_before_the_fit(tables, method, what):
    with pytest.raises(InputError, match=f"projection: .*{what} cannot be projected"):
        problem_of(small_config(**tables), options__method=method, projection__years=5)
