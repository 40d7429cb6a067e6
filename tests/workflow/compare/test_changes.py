"""What is listed, and the steps that are planned. Nothing here is fitted."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from production_tools import CATCH, INDICES, production_config
from sandlance import __version__, bundled
from sandlance.config.files import read_toml
from sandlance.engines.source import source_hash
from sandlance.results.run import Run
from sandlance.workflow.compare.bridge import plan
from sandlance.workflow.compare.changes import changes_table, config_changes, data_changes
from sandlance.workflow.compare.wording import describe, in_groups
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.saving import prior_records


def unfitted(config, **given):
    """The inputs, and as much of a run's record as a comparison of inputs reads."""
    inputs = check_draft(read_draft(config, **given), trusted=True)
    problem = inputs.problem()
    info = {
        "priors": prior_records(problem),
        "versions": {"sandlance": __version__},
        "hashes": {"stan": source_hash(problem.program)},
    }
    return SimpleNamespace(inputs=inputs, run=Run(Path(), info))


def stock(**given):
    return unfitted(production_config(**given))


def differences(old, new):
    keys = config_changes(old.inputs, new.inputs, [old.run, new.run])
    return data_changes(old.inputs, new.inputs) + keys


def listed(old, new):
    return changes_table(differences(old, new)).astype(object).fillna("").to_numpy().tolist()


def steps(old, new):
    return plan(old, new, differences(old, new), None)


def test_a_default_that_follows_the_catch_is_not_laid_to_the_user():
    larger = CATCH.assign(catch=CATCH["catch"].replace(180, 360))
    revised, prior = listed(stock(), stock(catch=larger))
    assert revised == ["catch", "catch", 2003, "180", "360", "revised"]
    assert prior[:2] == ["config", "priors.K"] and prior[-1] == "default"
    [step] = steps(stock(), stock(catch=larger))
    assert step.changes == (
        "catch: the value in 2003 revised from 180 to 360 (+100%), which also moves the default "
        "of priors.K"
    )
    assert listed(stock(), stock(catch=larger, priors={"K": prior[4]}))[1][-1] == "set"


def test_a_default_that_is_written_out_is_no_change_and_stays_put():
    old = stock()
    K = old.run.info["priors"]["K"]["prior"]
    same = {"priors": {"K": K.replace(" ", "")}, "options": {"process_error": True}}
    assert listed(old, stock(**same)) == []
    new = stock(catch=CATCH.assign(catch=2 * CATCH["catch"]), indices=INDICES[1:], priors={"K": K})
    assert [x.inputs.problem().priors["K"].notation for x in steps(old, new)] == [K, K]


def test_the_steps_come_in_the_stated_order():
    early = INDICES[(INDICES["year"] < 2011) & (INDICES["series"] == "cpue")]
    early = early.assign(value=early["value"].replace(9.2, 4.6))
    old = stock(catch=CATCH[:-1], indices=early, options={"last_year": 2010})
    new = stock(
        advice={"risk": 0.1, "year": 2013},
        priors={"sigma_process": 0.1},
        options={"shape": 2},
        about={"title": "Again"},
    )
    assert [step.changes.split(" from the default")[0] for step in steps(old, new)] == [
        "indices: cpue in 2001 revised from 4.6 to 9.2 (+100%)",
        "catch: new data for 2011; options.last_year removed",
        "indices: new data for 2011; advice.year set to 2013",
        'indices: new series "survey"',
        "options.shape",
        "priors.sigma_process",
        "advice.risk",
    ]


def test_changes_that_need_each_other_share_a_step_and_no_other_joins_them():
    old = stock(options={"absolute": ["survey"]})
    new = stock(indices=INDICES[:12], options={"process_error": False}, priors={"K": 2000})
    first, *others = steps(old, new)
    assert first.changes.startswith(
        'indices: series "survey" removed; options.absolute from [survey] to the default []'
    )
    assert len(others) == 2 and first.inputs.config.options.process_error


@pytest.mark.parametrize(
    ("example", "table", "column", "series"),
    [
        ("sandeel", "catch_at_age", "number", "season 1, age 1"),
        ("sandeel", "surveys", "value", "acoustic, season 1, age 1"),
        ("sandeel", "biology", "M", "season 1, age 1, M"),
        ("sanriku", "catch", "catch", "adult"),
        ("minke-cpue", "indices", "value", "{series}"),
        ("iceland-minke", "lengths", "count", "season autumn, length 575"),
        ("jarpn", "predators", "weight", "{predator}, weight"),
    ],
)
def test_a_cell_of_each_model_is_found_and_bridged(example, table, column, series):
    path = bundled.EXAMPLES / example / "config.toml"
    old = unfitted(path)
    frame = old.inputs.tables[table].frame.copy()
    frame.loc[frame.index[0], column] *= 2
    new = unfitted(path, data={table: frame})
    [change] = data_changes(old.inputs, new.inputs)
    assert (change.table, change.new) == (table, 2 * change.old)
    assert change.series == series.format(**frame.iloc[0])
    [step] = steps(old, new)
    for name in read_toml(path)["data"]:
        ours, theirs = (x.inputs.tables[name].frame.reset_index(drop=True) for x in (step, new))
        pd.testing.assert_frame_equal(ours, theirs)


def test_another_model_takes_its_tables_with_it():
    old = stock()
    new = unfitted({"model": "trend", "data": {"indices": INDICES[1:]}})
    removed, remodelled = steps(old, new)
    assert removed.changes == "indices: 1 row removed in 2000"
    assert remodelled.changes.startswith("model from production to trend; catch: table removed")
    assert list(remodelled.inputs.tables) == ["indices"]


def test_whales_that_are_alike_are_counted():
    path = bundled.EXAMPLES / "iceland-minke" / "config.toml"
    whale = {"year": 2010, "season": "autumn", "age": 9, "length": 700}
    old, new = (unfitted(path, data={"individuals": pd.DataFrame([whale] * n)}) for n in (2, 3))
    added = ["individuals", "season autumn, age 9, length 700", 2010, "", "1", "added"]
    assert listed(old, new) == [added]
    [group] = in_groups(differences(old, new))
    assert describe(group) == "individuals: 1 row added in 2010"


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(["keep", "revise", "add", "remove"]), min_size=9, max_size=9))
def test_each_edit_is_listed_once_and_the_steps_make_the_new_table(edits):
    edits = np.array(["keep"] * 3 + edits + ["keep"] * 2)
    revised = INDICES.assign(value=INDICES["value"] * np.where(edits == "revise", 1.5, 1))
    before, after = INDICES[edits != "add"], revised[edits != "remove"]
    old, new = stock(indices=before), stock(indices=after)
    found = {x.year: (x.old, x.new) for x in differences(old, new)}
    assert len(found) == len(differences(old, new))
    assert found == {
        INDICES["year"][i]: (before["value"].get(i), after["value"].get(i))
        for i in np.flatnonzero(edits != "keep")
    }
    last = [old, *steps(old, new)][-1].inputs.tables["indices"].frame
    assert (
        last[["year", "value"]].to_numpy().tolist() == after[["year", "value"]].to_numpy().tolist()
    )
