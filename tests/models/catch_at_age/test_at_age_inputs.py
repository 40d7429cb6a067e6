"""What is done with zeros and gaps, and what is said of bad input."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from at_age_tools import inputs, tables
from sandlance import InputError
from sandlance.engines.embedded import Embedded


def changed(table, where, **values):
    """The tables with new values in some rows of one. With no values, those rows go."""
    data = tables()
    frame, rows = data[table], data[table].eval(where)
    new = {
        name: frame.get(name, frame["year"] * np.nan).mask(rows, x) for name, x in values.items()
    }
    return data | {table: frame.assign(**new) if values else frame[~rows]}


def test_zeros_and_gaps_are_counted():
    data = changed("catch_at_age", "year == 2003 and season == 1 and age == 3", number=0)
    catches = data["catch_at_age"].query("year != 2008 or season != 1").copy()
    catches.loc[catches.eval("year == 2010 and season == 2"), "number"] = 1.0
    catches.loc[999] = {"year": 2002, "season": 1, "age": 0, "weight": 0.01, "number": 1e6}
    surveys = data["surveys"].query("year != 2006").copy()
    surveys.loc[0, "value"] = 0
    problem = inputs(data | {"catch_at_age": catches, "surveys": surveys}).problem()
    said = "\n".join([*problem.notes, *problem.warnings])
    for sentence in (
        "72 catches at age are fitted. Left out: 1 zero, 3 gaps, 4 catches in a closed season, "
        "1 catch before recruitment.",
        "Season 2 is closed in 2005, 2010, and has no F then.",
        "30 survey values are fitted. Left out: 1 zero, 3 gaps.",
        "There is no catch for a season of 2008. That catch is taken as unknown",
        "Over 10% of the catch by weight is not taken from the stock in 2002",
        "Most of it was caught at age 0 before season 2, when that age recruits.",
        "A survey reaches 2013, whose catch is unknown.",
        "Fish recruit at age 0 in season 2, and age 3 is a plus group.",
    ):
        assert sentence in said


def test_the_options_that_cut_the_data():
    options = {"first_year": 2003, "drop": ["sonar"], "closed_seasons": [[2002, 1], [2007, 2]]}
    stock = inputs(options=options | {"closed_below": 0.0}).problem().stock
    assert (stock.years[0], stock.surveys.series) == (2003, ["dredge age 0", "dredge age 2+"])
    assert np.argwhere(~stock.catches.is_open).tolist() == [[2, 1], [4, 1]]


ONE = "year == 2004 and season == 1 and age == 2"
BAD_TABLES = [
    (changed("biology", ONE), "no row for age 2 in season 1 of 2004"),
    (changed("biology", ONE, maturity=90), "row 23: maturity is 90. Give a share"),
    (changed("biology", ONE, M_predation=2), "M is all natural mortality"),
    (changed("biology", ONE, M_predation=np.nan), "M_predation is empty here"),
    (changed("biology", "year == 2004", maturity=0), "so nothing spawns"),
    (changed("catch_at_age", "age == 3"), "its oldest age is 2, and that of the biology is 3"),
    (changed("catch_at_age", ONE, age=7), "age is 7, and the biology has ages 0 to 3+"),
    (changed("catch_at_age", ONE, age="2+"), "age 2+ is a plus group, but the oldest age is 3"),
    (changed("catch_at_age", ONE, age="two"), 'age is "two". Write whole years'),
    (changed("catch_at_age", "age >= 0", weight=12), "Give both in the same unit"),
    (changed("catch_at_age", ONE, season=3), "season is 3."),
    (changed("catch_at_age", ONE, season=np.nan), "this row has no season"),
    (changed("catch_at_age", "year > 2002", number=0), "fewer than three years"),
    (changed("surveys", "year == 2013", year=2015), "over a year after the last catch"),
    (changed("surveys", "year == 2001", year=1999), "set options.first_year = 2001"),
    (changed("surveys", "year == 2013", timing=6), "timing is 6."),
    (changed("surveys", "age == '0'", season=1), "those fish recruit in season 2"),
    (changed("surveys", "year == 2013", age="1"), "age is empty here"),
    (changed("effort", "year == 2007", effort=0), "no effort for season 1 of 2007"),
]
BAD_KEYS = [
    ({"options": {"fbar_ages": [2, 6]}}, "options.fbar_ages: found [2, 6]"),
    ({"options": {"blocks": [2005]}}, "options.blocks: would be ignored"),
    ({"options": {"selectivity": "blocks"}}, "List the years in which selectivity changes"),
    ({"options": {"spawning_surveys": ["dredge"]}}, 'no series "dredge" without ages'),
    ({"options": {"spawning_season": 3}}, "Use a season from 1 to 2."),
    ({"options": {"closed_seasons": [[2, 2005]]}}, "found [2, 2005]"),
    ({"options": {"recruitment": "mean", "recruitment_lag": 1}}, "lag: would be ignored"),
    ({"priors": {"rho": 0.5}}, "priors.rho: would be ignored"),
    ({"priors": {"sigma_survey": 0}}, "would have no error at all"),
    ({"reference_points": {"Blim": 9, "Bpa": 5}}, "Put Bpa the higher."),
    ({"reference_points": {"recent_years": 2010}}, "Give a number of years, up to 12."),
]


@pytest.mark.parametrize(("data", "message"), BAD_TABLES, ids=[x[1] for x in BAD_TABLES])
def test_a_bad_table_is_named(data, message):
    with pytest.raises(InputError, match=re.escape(message)):
        inputs(data).problem()


@pytest.mark.parametrize(("sections", "message"), BAD_KEYS, ids=str)
def test_a_bad_key_is_named(sections, message):
    with pytest.raises(InputError, match=re.escape(message)):
        inputs(**sections).problem()


def test_the_smallest_stock_has_a_finite_density():
    """Two ages with one F, one season, one survey of biomass, and a closed year."""
    rows = pd.DataFrame(product(range(2001, 2007), (1, 2)), columns=["year", "age"])
    data = {
        "catch_at_age": rows.assign(number=np.where(rows["year"] == 2006, 0, 100.0)),
        "biology": rows.assign(weight=1.0, M=0.4, maturity=1.0),
        "surveys": rows.query("age == 1")[["year"]].assign(series="trawl", value=5.0),
    }
    problem = inputs(data, options={"flat_from_age": 1}).problem()
    program, rng = Embedded().build(problem.program, problem.data), np.random.default_rng(1)
    start = problem.start(rng)
    assert np.isfinite(program.gradients([start])).all()
    found = {name: np.asarray(x)[None, None] for name, x in program.evaluate(start).items()}
    draws = problem.label(found, rng)["posterior"].to_dataset()
    assert draws["F_bar"].sel(year=2006) == 0
    said = " ".join(problem.derive(draws, rng).findings)
    assert "With the biology of 2004–2006, the fishing pattern of 2003–2005" in said
