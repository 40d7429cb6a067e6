import numpy as np
import pandas as pd
import pytest

import sandlance
from production_tools import CATCH, INDICES, production_config, production_problem
from sandlance import InputError

OFF = {"process_error": False}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"catch": CATCH.drop(index=4)}, r"row 5: the catches jump from 2003 to 2005"),
        ({"catch": CATCH[2:]}, r"row 1: year 2000 is before the first catch, in 2002"),
        ({"catch": CATCH[:8]}, r"2011 is after the last catch.*options.last_year = 2011"),
        ({"catch": CATCH.assign(catch=0.0)}, r"every catch is zero"),
        ({"options": {"absolute": ["survy"]}}, r'options.absolute.*Did you mean "survey"'),
        ({"options": {"reference_year": 2030}}, r"reference_year.*from 2000 to 2011"),
        ({"options": {"last_year": 20111}}, r"last_year: found 20111"),
        ({"options": {"shape": -1}}, r"options.shape"),
        ({"priors": {"r": 0.3, "MSYR": 0.1}}, r"priors.MSYR: would be ignored"),
        ({"priors": {"N_reference": 500}}, r"reference_year is not set"),
        ({"priors": {"K": 900}, "options": {"reference_year": 2005}}, r"priors.K: would be"),
        ({"priors": {"initial_depletion": 0.5}}, r'options.start = "estimated"'),
        ({"priors": {"sigma_process": 0.1}, "options": OFF}, r"process_error is false"),
        ({"priors": {"sigma_process": 0}}, r"Set options.process_error = false"),
        ({"priors": {"sigma_index": 0}}, r"row 1: this row has no cv"),
        ({"priors": {"K": "uniform(10, 150)"}}, r"row 3: the catch of 150 in 2002 is larger than"),
        (
            {"priors": {"N_reference": 20}, "options": OFF | {"reference_year": 2003}},
            r"180 in 2003 is larger than the stock.*priors.N_reference",
        ),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        production_problem(**given)


def test_last_year_extends_or_cuts_the_years_and_says_so():
    longer = production_problem(options={"last_year": 2014})
    assert list(longer.stock.catches.low[-4:]) == [60, 0, 0, 0]
    assert "no catch for 2012 to 2014" in longer.notes[0]
    shorter = production_problem(options={"last_year": 2009})
    assert (shorter.data["T"], shorter.data["n_indices"]) == (10, 11)
    assert shorter.notes == ["5 rows after options.last_year, 2009, were left out."]


def test_default_priors_follow_the_units():
    tonnes, kilos = (
        production_problem(catch=CATCH.assign(catch=CATCH["catch"] * k)) for k in (1, 1e3)
    )
    shares = np.array([0.1, 0.9])
    assert kilos.priors["K"].quantile(shares) == pytest.approx(
        1e3 * tonnes.priors["K"].quantile(shares)
    )
    assert kilos.data["rough_path"] == pytest.approx(tonnes.data["rough_path"], abs=1e-3)


def test_simulate_follows_schaefers_recursion(tmp_path):
    parameters = {"K": 1000, "r": 0.4, "sigma_index": 0, "q": {"cpue": 0.01}}
    config = production_config(
        indices=INDICES.drop(columns="cv"),
        options=OFF | {"absolute": ["survey"], "drop": ["survey"]},
        parameters=parameters,
    )
    run = sandlance.simulate(config, tmp_path / "out")
    stock = [1000.0]
    for catch in CATCH["catch"][:-1]:
        stock.append(stock[-1] + 0.4 * stock[-1] * (1 - stock[-1] / 1000) - catch)
    expected = [*0.01 * np.array(stock), stock[4], stock[10]]
    assert list(pd.read_csv(run.path / "indices.csv")["value"]) == pytest.approx(expected)
    assert run.table("true_parameters").set_index("parameter")["value"]["MSY"] == 100


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"K": 300, "r": 0.2}, r"row 4: the catch of 180 in 2003 is larger than the stock"),
        ({"r": 0.2}, r"parameters.K: is missing"),
        ({"K": 2000, "r": 0.2, "MSYR": 0.1}, r"parameters.MSYR: would be ignored"),
    ],
)
def test_simulate_refuses(parameters, message, tmp_path):
    config = production_config(options=OFF, parameters=parameters | {"sigma_index": 0.1})
    with pytest.raises(InputError, match=message):
        sandlance.simulate(config, tmp_path / "out")


@pytest.mark.parametrize("shape", [0, 1, 2.39])
def test_a_prior_on_the_start_that_reaches_far_above_K_is_accepted(shape):
    priors = {"initial_depletion": "lognormal(-0.105, 0.25)", "r": "lognormal(-1, 0.5) T[0, 1]"}
    problem = production_problem(options={"start": "estimated", "shape": shape}, priors=priors)
    assert not problem.warnings


def test_a_prior_with_no_upper_bound_is_doubted_and_not_refused():
    (warning,) = production_problem(priors={"K": "lognormal(3, 0.1)"}).warnings
    assert "is larger than the stock" in warning
