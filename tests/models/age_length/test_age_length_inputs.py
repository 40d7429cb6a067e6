"""Binning, the stated rules, and the messages for bad input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from age_length_tools import problem_of, small_config, table
from sandlance.errors import InputError


def test_one_row_for_each_whale_gives_the_same_data_as_counts():
    rows = table(
        "year season age length",
        (2001, "spring", 1.9, 399.9),
        (2001, "spring", 0.2, 300),
        (2001, "spring", 14.4, 800),
        (2001, "autumn", None, 655),
    )
    binned = small_config(
        age_lengths=table(
            "year season age length count",
            (2001, "spring", 0, 300, 2),
            (2001, "spring", 10, 850, 1),
        ),
        lengths=table("year season length count", (2001, "autumn", 600, 1)),
    )
    single = small_config(individuals=rows, lengths=None, age_lengths=None)
    np.testing.assert_equal(problem_of(single).data, problem_of(binned).data)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(2000, 2007), st.none() | st.floats(0, 60), st.floats(200, 999.9)),
        min_size=1,
        max_size=30,
    )
)
def test_every_whale_is_counted_once(rows):
    config = small_config(individuals=table("year age length", *rows))
    assert problem_of(config).data["counts"].sum() == 1000 + len(rows)


def test_the_prey_index_has_no_units_and_never_sends_more_than_all():
    config = small_config()
    config["data"]["prey"]["value"] *= 1000
    problem = problem_of(config)
    np.testing.assert_allclose(problem.data["prey"], [0.4, 0.8, 1, 0.6, 0.2, 0.1, 0.3, 0.5])
    assert any("no year sends more than all" in note for note in problem.notes)


def test_a_year_with_no_prey_index_takes_the_mean_and_is_named():
    prey = table("year value", (1990, 99), (2002, 2), (2003, None), (2004, 8), (2007, 2))
    design = problem_of(small_config(prey=prey)).design
    np.testing.assert_allclose(design.prey, [0.5, 0.5, 0.25, 0.5, 1, 0.5, 0.5, 0.25])
    assert any("no value for 2000–2001, 2003, 2005–2006" in line for line in design.warnings)
    assert any("does not reach the prey index of 1990" in note for note in design.notes)


def test_counts_in_wider_groups_than_the_models_are_pointed_out():
    lengths = table("year length count", (2000, 300, 5), (2000, 500, 9), (2000, 700, 4))
    design = problem_of(small_config(lengths=lengths)).design
    assert any("set options.length_step" in line for line in design.warnings)


def test_a_change_of_length_units_changes_only_the_units_of_the_default_priors():
    config = small_config()
    centimetres = problem_of(config).priors
    for name in ("lengths", "age_lengths"):
        config["data"][name]["length"] /= 100
    config["options"] |= {"min_length": 2, "max_length": 10, "length_step": 1}
    metres = problem_of(config, priors__maturity_l50=6.5).priors
    for name, factor in {"L_inf": 100, "calf_sd": 100, "l50": 100, "alpha": 0.01, "k": 1}.items():
        assert metres[name].quantile(0.2) * factor == pytest.approx(
            centimetres[name].quantile(0.2), rel=1e-3
        )


@pytest.mark.parametrize(
    ("tables", "overrides", "message"),
    [
        ({"individuals": table("year length", (2001, 700), (2001, 7.5))}, {}, "row 2: length 7.5"),
        ({"individuals": table("year length", (2001, 1000))}, {}, "outside the length groups"),
        ({"lengths": None, "age_lengths": None}, {}, "names no sampled whales"),
        ({"lengths": table("year length count", (2001, 700, 0))}, {}, "every count is 0"),
        ({"age_lengths": None}, {}, "age_groups: would be ignored"),
        ({"prey": None}, {}, "data.prey: is missing"),
        ({"prey": table("year value", (2001, 0))}, {}, "no value above 0"),
        (
            {"catch": table("year season catch", (2001, "spring", 5), (2001, None, 5))},
            {},
            "Keep one row, or add them",
        ),
        ({"catch": table("year catch", (1001, 5))}, {}, "mistyped year"),
        (
            {"indices": table("year series value", (2001, "a", 900))},
            {"priors__sigma_index": 0},
            "no error at all",
        ),
        ({}, {"priors__m": 1.2}, "priors.m: 1.2 is impossible"),
        ({}, {"priors__dome_peak": 600}, "no period has a dome"),
        ({}, {"options__first_year": 2002}, "year 2000 lies beyond options.first_year"),
        ({}, {"options__length_step": 70}, "whole number of groups"),
        ({}, {"options__max_jump": 8}, "only 8 length groups"),
        ({}, {"options__age_groups": [1, 5]}, "must start at 0"),
        ({}, {"options__age_groups": [0, 5, 5]}, "rising order"),
        ({}, {"options__periods": [2001, 2004]}, "Start the first period in 2000"),
        ({}, {"options__selectivity": ["dome", "logistic"]}, "2 curves for 1 periods"),
        ({}, {"options__method": "reweighting", "sampler__draws": 50}, "draws: would be ignored"),
        ({}, {"options__method": "reweighting", "priors__phi": 5}, "phi: would be ignored"),
    ],
)
def test_bad_input_gets_a_message(tables, overrides, message):
    with pytest.raises(InputError, match=message):
        problem_of(small_config(**tables), **overrides)


def test_mortality_and_maturity_have_no_default():
    with pytest.raises(InputError, match=r"priors\.M: is missing"):
        problem_of(small_config() | {"priors": {}})
