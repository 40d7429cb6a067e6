"""What peels and self-tests are given. Nothing here samples."""

import numpy as np
import pandas as pd
import pytest

import age_length_tools
import stock_tools
from production_tools import production_config
from sandlance import InputError
from sandlance.engines.embedded import Embedded
from sandlance.results.posterior import build_posterior
from sandlance.results.run import Run
from sandlance.workflow.batch.jobs import make_job
from sandlance.workflow.check.refits import peeled, reopen, simulated
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.saving import common_record, prior_records
from trend_tools import two_series

ANNUAL = {"fishing": "annual", "start": "estimated", "ages_from": "catch"}
#: Each config, and the year to peel it to.
CASES = {
    "trend": (lambda: {"model": "trend", "data": {"indices": two_series()}}, 11),
    "production": (lambda: production_config(options={"absolute": ["survey"]}), 2003),
    "periods": (lambda: stock_tools.config(options={"periods": [2001, 2011]}), 2010),
    "annual": (lambda: stock_tools.config(options=ANNUAL), 2010),
    "predation": (lambda: stock_tools.config("predation"), 2010),
    "age-length": (age_length_tools.small_config, 2004),
}
MEASURED = ["catch", "value", "weight", "consumption", "predator_abundance", "count"]


def as_saved(config, folder):
    """The inputs, read back from a run that has its default priors written out."""
    inputs = check_draft(read_draft(config))
    problem = inputs.problem()
    folder.mkdir()
    info = common_record(folder, inputs, "fit", problem) | {"priors": prior_records(problem)}
    return reopen(Run(folder, info), {})


def history_of(inputs):
    return inputs.model.checks(inputs.problem())


def altered(config, after):
    """A config whose every measurement after a year is three times as large."""
    data = {name: frame.copy() for name, frame in config["data"].items()}
    for frame in data.values():
        frame.loc[frame["year"] > after, frame.columns.intersection(MEASURED)] *= 3
    return config | {"data": data}


@pytest.mark.parametrize("case", CASES)
def test_no_later_data_reach_a_peel(case, tmp_path):
    config, year = CASES[case][0](), CASES[case][1]
    fits = [as_saved(config, tmp_path / "a"), as_saved(altered(config, year), tmp_path / "b")]
    whole = [each.problem() for each in fits]
    if case != "trend":  # whose defaults do not scale
        assert whole[0].priors != whole[1].priors
    if "weights" in config["data"]:
        assert (whole[0].data["growth_estimate"] != whole[1].data["growth_estimate"]).any()

    peels = [peeled(each, history_of(each), year) for each in fits]
    one, other = (each.problem() for each in peels)
    assert one.priors == other.priors
    np.testing.assert_equal(one.data, other.data)
    assert len({make_job("peel", each, Embedded()).key for each in peels}) == 1
    assert max(table.frame["year"].max() for table in peels[0].tables.values()) == year


def test_a_peel_keeps_stated_priors_but_for_those_of_what_has_not_begun(tmp_path):
    catch = stock_tools.tables()["catch"]
    catch.loc[(catch["stage"] == "juvenile") & (catch["year"] < 2012), "catch"] = 0
    priors = {"F_juvenile": "beta(1, 9)", "r": "lognormal(0, 0.2)"}
    inputs = as_saved(stock_tools.config(data={"catch": catch}, priors=priors), tmp_path / "a")
    assert peeled(inputs, history_of(inputs), 2011).config.priors == {"r": "lognormal(0, 0.2)"}


def test_a_peel_cannot_end_before_the_year_of_its_prior(tmp_path):
    inputs = as_saved(production_config(options={"reference_year": 2010}), tmp_path / "a")
    with pytest.raises(InputError, match="abundance in 2010"):
        peeled(inputs, history_of(inputs), 2009)


@pytest.mark.parametrize("case", ["periods", "annual", "predation"])
def test_simulated_tables_keep_the_design_and_hold_the_drawn_values(case):
    """With a posterior that fits everything at twice its value, and has no error."""
    inputs = check_draft(read_draft(CASES[case][0]()))
    problem = inputs.problem()
    stock = problem.stock
    parts = [
        stock.indices.assign(table="indices"),
        inputs.tables["catch"]
        .frame.set_axis(["year", "series", "value"], axis=1)
        .query("value > 0")
        .assign(table="catch"),
        stock.ratios.rename("value")
        .rename_axis("year")
        .reset_index()
        .assign(table="ages", series="ratio"),
    ]
    if case == "predation":
        eaten = problem.stock.predators.observed.rename(
            columns={"predator": "series", "consumption": "value"}
        )
        parts.append(eaten.assign(table="consumption"))
    rows = pd.concat([part for part in parts if len(part)])
    twice = 2 * rows["value"].to_numpy()[None, None]
    shares = np.tile([0.0, 0.0, 1.0], (1, 1, len(stock.surveys), 1))
    posterior = build_posterior(
        {"age_shares": (("chain", "draw", "survey_year", "age"), shares)},
        log_prior=np.zeros((1, 1)),
        observations=rows,
        log_likelihood=twice,
        fitted=twice,
        log_sd=0 * twice,
        rng=np.random.default_rng(1),
    )
    made, _ = simulated(inputs, history_of(inputs), posterior, seed=1, number=1)
    new = made.problem().stock
    assert made.config.about.simulated
    np.testing.assert_allclose(new.catch, 2 * stock.catch, rtol=1e-6)
    np.testing.assert_allclose(new.ratios, 2 * stock.ratios, rtol=1e-6)
    np.testing.assert_allclose(new.indices["value"], 2 * stock.indices["value"], rtol=1e-6)
    np.testing.assert_array_equal(new.indices["cv"], stock.indices["cv"])
    np.testing.assert_array_equal(new.surveys["2+"], stock.surveys.sum(axis=1))
    if case == "predation":
        before, after = (each.tables["consumption"].frame for each in (inputs, made))
        np.testing.assert_allclose(after["consumption"], 2 * before["consumption"], rtol=1e-6)
