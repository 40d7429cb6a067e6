"""Uncertain catches, timing, effort, groups and other knowledge, from the tables to the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sandlance
from production_tools import (
    CATCH,
    EFFORT,
    INDICES,
    RANGES,
    TIMED,
    production_config,
    production_problem,
)
from sandlance import InputError
from sandlance.engines.embedded import Embedded
from sandlance.workflow.fit.command import estimate
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.progress import unwatched

FAULTS = Path(__file__).resolve().parents[4] / "shared" / "faults"
OFF = {"process_error": False}
KNOWN = {"depletion_in": {"2011": "lognormal(median=0.5, cv=0.1)"}}


def from_text(tmp_path, **texts):
    """The stock of tables typed as text. A pair is the text and further keys of its entry."""
    data = {}
    for name, given in texts.items():
        text, entry = given if isinstance(given, tuple) else (given, {})
        (tmp_path / f"{name}.csv").write_text(text)
        data[name] = {"file": str(tmp_path / f"{name}.csv"), **entry}
    return production_problem(**data).stock


@pytest.mark.parametrize(
    ("given", "timing"),
    [
        ("year,series,value\n2001.75,a,5\n2002,a,4\n2003.5,a,3\n", [0.75, 0, 0.5]),
        ("year;a\n2001,75;5\n2002,75;4\n2003,25;3\n", [0.75, 0.75, 0.25]),
        ("year,series,value,timing\n2001,a,5,0.75\n2002,a,4,\n2003,a,3,1\n", [0.75, 0, 1]),
        ("year,a,a_timing\n2001,5,0.2\n2002,4,0.3\n2003,3,0.4\n", [0.2, 0.3, 0.4]),
        ("year,series,value,timing\n2001,a,5,May\n2002,a,4,May\n2003,a,3,June\n", [0, 0, 0]),
        ("date,a\n2001-07-02,5\n2002-01-01,4\n2003-12-31,3\n", [0, 0, 0]),
        (
            ("date,a\n2001-07-02,5\n2002-01-01,4\n2003-12-31,3\n", {"timing_from_dates": True}),
            [0.5, 0.5 / 365, 364.5 / 365],
        ),
        (
            "year,a,year,b\n2001,5,2001.5,7\n2002,4,2002.5,9\n2003,3,2003.5,8\n",
            [0, 0, 0, 0.5, 0.5, 0.5],
        ),
    ],
)
def test_the_time_of_year_is_read(given, timing, tmp_path):
    seen = from_text(tmp_path, indices=given).observations
    assert list(seen.frame["year"][:3]) == [2001, 2002, 2003]
    assert list(seen.timing) == pytest.approx(timing, abs=1e-4)


def catch_text(header, row):
    return f"year,{header}\n" + "".join(f"{year},{row}\n" for year in range(2000, 2012))


@pytest.mark.parametrize(
    ("header", "row", "low", "high", "cv"),
    [
        ("catch,cv", "50,0.2", 50, 50, 0.2),
        ("low,high", "40,60", 40, 60, 0),
        ("Catch low,Catch high", "40,60", 40, 60, 0),
        ("catch,low,high,cv", "50,40,60,10%", 40, 60, 0.1),
        ("catch,cpue,cv", "50,3.1,0.2", 50, 50, 0),  # that cv is the index's
        ("catch,catch_cv,cpue,cv", "50,0.1,3.1,0.2", 50, 50, 0.1),
    ],
)
def test_what_is_known_of_a_catch_is_read(header, row, low, high, cv, tmp_path):
    catches = from_text(tmp_path, catch=catch_text(header, row)).catches
    assert (catches.low[0], catches.high[0]) == (low, high)
    assert catches.sd[0] == pytest.approx(np.sqrt(np.log1p(cv**2)))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"indices": "year,a\n2001.07,5\n2002.11,4\n"}, r"row 2.*may end in a month"),
        ({"indices": "year,series,value,timing\n2001.5,a,5,0.5\n"}, r"row 2.*has a timing too"),
        ({"indices": "year,series,value,timing\n2001,a,5,7\n"}, r"row 2: timing is 7"),
        ({"indices": "year,a\n2001.25,5\n2001.75,4\n"}, r"row 3.*appears twice for year 2001"),
        ({"indices": ("year,a\n2001,5\n2002,4\n", {"timing_from_dates": True})}, "has no date"),
        ({"indices": ("date,a\n03/04/2001,5\n", {"timing_from_dates": True})}, "day is not sure"),
        ({"catch": catch_text("catch,low,high", "50,60,40")}, "row 2: low is above high"),
        ({"catch": catch_text("catch,low,high", "100,40,60")}, "row 2: catch is not between"),
        ({"catch": catch_text("catch,low", "50,40")}, "only one of low and high"),
        ({"catch": catch_text("catch,cv", "50,20")}, "Write 20% as 0.2"),
        ({"catch": "year,fleet,catch,cv\n2000,a,1,0.1\n2000,b,2,0.3\n"}, "cannot be for its whole"),
    ],
)
def test_a_doubtful_table_is_refused(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, **tables)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"indices": None}, r"data.indices: is missing.*priors.depletion_in"),
        ({"options": {"drop": ["cpue", "survey"]}}, "leaves no series to fit"),
        ({"options": {"shared_q": ["cpue", "survy"]}}, 'shared_q.*Did you mean "survey"'),
        ({"options": {"shared_q": ["cpue", "survey"], "absolute": ["survey"]}}, "its q is 1"),
        ({"options": {"creep": {"cpue": 2}}}, "options.creep.cpue: found 2"),
        ({"options": {"lowest_abundance": 5e3}, "priors": {"K": 1100}}, "reaches only 1100"),
        ({"options": {"shape": 2.0}, "priors": {"BMSY_over_K": 0.6}}, "options.shape: would be"),
        ({"priors": {"BMSY_over_K": "uniform(0.2, 0.6)", "r": 0.3}}, "Put the prior on MSYR"),
        ({"priors": {"catch_share": 0.5}}, "catch_share: would be ignored"),
        ({"priors": {"q": {"cpeu": 1}}}, 'priors.q.cpeu.*Did you mean "cpue"'),
        ({"priors": {"q": {"cpue": "beta(1)"}}}, "priors.q.cpue: found"),
        ({"priors": {"q": {"survey": 1}}, "options": {"absolute": ["survey"]}}, "has a q of 1"),
        ({"priors": {"depletion_in": "beta(2, 2)"}}, "needs its years"),
        ({"priors": {"depletion_in": {"2030": "beta(2, 2)"}}}, "no year from 2000 to 2011"),
        ({"priors": {"depletion_in": {"2005": 0.4}}}, "give a prior"),
        ({"priors": {"catch_multiplier": {"early": 1.2}}}, "this is no period"),
        ({"priors": {"catch_multiplier": {"1900-1910": 1.2}}}, "no catch in that period"),
        ({"priors": {"catch_multiplier": {"2000-2005": 2, "2005-2006": 2}}}, "overlaps 2000-2005"),
        ({"priors": {"K": {"a": 1}}}, "cannot be a section"),
        (
            {
                "effort": EFFORT,
                "catch": CATCH.assign(catch=CATCH["catch"] * (CATCH["year"] != 2003)),
            },
            "row 4: there is effort in 2003",
        ),
    ],
)
def test_a_bad_option_is_named(given, message):
    with pytest.raises(InputError, match=message):
        production_problem(**given)


def test_simulate_follows_every_option(tmp_path):
    config = production_config(
        RANGES.drop(columns="cv"),
        TIMED.drop(columns="cv"),
        EFFORT,
        options=OFF | {"creep": {"cpue": 0.03}},
        priors={"BMSY_over_K": "beta(9, 9)", "catch_multiplier": {"2000-2003": "normal(1, 1)"}},
        parameters={"K": 2000, "MSYR": 0.1, "BMSY_over_K": 0.5, "sigma_index": 0, "q": 0.01}
        | {"catch_share": 1, "catch_multiplier": 1.5},
    )
    run = sandlance.simulate(config, tmp_path / "out")
    catch, stock = (RANGES["high"] * np.repeat([1.5, 1], [4, 8])).to_numpy(), [2000.0]
    for taken in catch:
        stock.append(stock[-1] + 0.2 * stock[-1] * (1 - stock[-1] / 2000) - taken)
    start, end = np.array(stock[:-1]), np.array(stock[1:])
    cpue = 0.01 * 1.03 ** np.arange(12) * start**0.25 * end**0.75
    assert list(pd.read_csv(run.path / "indices.csv")["value"][:12]) == pytest.approx(cpue)
    effort = catch / (0.01 * np.sqrt(start * end))
    assert list(pd.read_csv(run.path / "effort.csv")["effort"]) == pytest.approx(effort)
    assert list(pd.read_csv(run.path / "catch.csv")["high"]) == list(RANGES["high"])


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    options = {"student_t": 4, "creep": {"cpue": 0.01}, "shared_q": ["cpue", "effort"]}
    priors = {
        "BMSY_over_K": "beta(q5=0.3, q95=0.6)",
        "catch_multiplier": {"2009-2011": "normal(1.5, 0.01)"},
        "q": {"survey": "lognormal(median=1, cv=0.1)"},
    }
    config = production_config(RANGES, TIMED, EFFORT, options=options, priors=priors)
    return config, sandlance.fit(config, tmp_path_factory.mktemp("all") / "run", quiet=True)


def test_a_fit_with_every_option_is_saved_whole(everything):
    _, run = everything
    draws = run.posterior["posterior"]
    assert run.converged
    assert "figures_error" not in run.info
    assert {"status", "process_deviations", "effort_fit"} <= set(run.info["figures"])
    assert np.allclose(draws["B_MSY"] / draws["K"], draws["BMSY_over_K"])
    assert np.allclose(draws["F"] * draws["abundance"], draws["catch"])
    assert np.array_equal(*(draws["q"].sel(relative_series=name) for name in ("cpue", "effort")))
    assert "r" not in set(run.summary["parameter"])  # the prior on the shape passes Fox's
    assert any("count all that is killed" in line for line in run.info["findings"])
    errors = np.log(
        run.posterior["posterior_predictive"]["value"] / run.posterior["fitted"]["median"]
    )
    beyond = float((np.abs(errors / run.posterior["fitted"]["log_sd"]) > 2.776).mean())
    assert beyond == pytest.approx(0.05, abs=0.005)  # Student's t with 4 degrees of freedom


def test_it_is_projected_from_its_true_catches_and_its_last_survey(everything):
    _, run = everything
    table = sandlance.project(run, years=1, quiet=True).table("decision_table")
    recent = table.set_index("policy").loc["recent_catch"]
    draws = run.posterior["posterior"].to_dataset()
    true = draws["catch"].isel(year=slice(-3, None)).median(["chain", "draw"]).mean()
    assert recent["mean_catch"] == pytest.approx(float(true))
    assert recent["mean_catch"] > RANGES["high"][-3:].mean()
    last = draws.isel(year=-1)
    left = 1 + last["MSYR"] * (1 + 1 / last["shape"]) * (
        1 - last["depletion_by_year"] ** last["shape"]
    )
    after = last["depletion_by_year"] * (left - last["F"]) * np.exp(last["last_process_error"])
    assert recent["median_depletion"] == pytest.approx(float(after.median()))


def test_it_is_checked(everything):
    _, run = everything
    table = sandlance.check(run, peels=1, self_test=1, jobs=1, quiet=True).table("checks")
    assert set(sandlance.load(run.path).info["checks"]["refits"].values()) == {"ran"}
    targets = table.groupby("check")["target"].agg(list)
    assert targets["retrospective"] == ["abundance", "F", "B_over_B_MSY", "F_over_F_MSY"]
    assert targets["bias"] == ["cpue", "survey", "effort", "process deviations"]


def test_its_priors_are_drawn(everything, tmp_path):
    config, _ = everything
    draws = sandlance.fit(config, tmp_path / "run", prior_only=True, quiet=True).posterior[
        "posterior"
    ]
    assert np.quantile(draws["BMSY_over_K"], [0.05, 0.95]) == pytest.approx([0.3, 0.6], abs=0.01)
    assert float(draws["catch"].sel(year=2011).median()) == pytest.approx(1.5 * 63, rel=0.02)
    with pytest.raises(InputError, match=r"priors.depletion_in.2011: --prior-only"):
        sandlance.fit(production_config(priors=KNOWN), tmp_path / "no", prior_only=True, quiet=True)


def test_with_no_index_the_fit_says_what_it_rests_on(tmp_path):
    config = production_config(indices=None, priors=KNOWN, options=OFF | {"lowest_abundance": 300})
    run = sandlance.fit(config, tmp_path / "run", quiet=True)
    assert run.converged
    assert "figures_error" not in run.info
    assert (
        "above all on priors.depletion_in.2011 and options.lowest_abundance"
        in run.info["warnings"][0]
    )
    assert float(run.posterior["posterior"]["depletion"].median()) == pytest.approx(0.5, abs=0.03)
    assert set(sandlance.check(run, quiet=True).table("checks")["verdict"]) == {"not applicable"}


def test_a_survey_that_is_wrongly_taken_as_absolute_fails_for_bias(tmp_path):
    indices = INDICES.query("series == 'cpue'").assign(value=lambda rows: 60 * rows["value"])
    priors = {"K": 1000, "r": 0.4}
    config = production_config(indices=indices, priors=priors, options=OFF | {"absolute": ["cpue"]})
    run = sandlance.check(
        sandlance.fit(config, tmp_path / "run", quiet=True), only="bias", quiet=True
    )
    (finding,) = run.info["checks"]["findings"]
    assert finding.startswith("Bias: FAILS for cpue (1 of 1).")


def test_the_timing_removes_the_bias_in_a_stock_that_falls_fast():
    """With no error in the survey, only the timing can put the last depletion off."""
    catch, stock = np.repeat([60.0, 250.0], [8, 4]), [1000.0]
    for taken in catch:
        stock.append(stock[-1] + 0.3 * stock[-1] * (1 - stock[-1] / 1000) - taken)
    seen = np.array(stock[:-1]) ** 0.1 * np.array(stock[1:]) ** 0.9
    indices = CATCH[["year"]].assign(series="trawl", value=seen, cv=0.005)
    found = []
    for table in (indices.assign(timing=0.9), indices):
        config = production_config(
            CATCH.assign(catch=catch), table, options=OFF, priors={"r": 0.3, "sigma_index": 0}
        )
        inputs = check_draft(read_draft(config | {"sampler": {"draws": 300}}))
        fit, _ = estimate(inputs, inputs.problem(), Embedded(), cores=2, watch=unwatched)
        found.append(float(fit.posterior["posterior"]["depletion"].median()) / (stock[-2] / 1000))
    assert found[0] == pytest.approx(1, abs=0.02)
    assert found[1] < 0.8


@pytest.mark.skipif(not FAULTS.is_dir(), reason="../shared/faults is absent")
def test_a_table_of_decimal_years_is_read():
    draft = read_draft(FAULTS / "config.toml", data={"indices": FAULTS / "indices-mid-year.csv"})
    assert set(check_draft(draft).problem().stock.observations.timing) == {0.75}
