"""SMS folders, Lowestoft files, and tables with a column for each age."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from at_age_tools import inputs, tables
from sandlance import InputError
from sandlance.config.files import merge
from sandlance.workflow.inputs import check_draft, read_draft

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
SMS = {
    "canum.in": "0 10 20 # 1974\n1 11 21\n\n0 12 22\n0 0 0\n0 -1 2.4E+01\n3\t15 25\n-999\n",
    "weca.in": "0.1 0.2 0.3\n" * 8,
    "west.in": "0.1 0.25 0.35\n" * 10,
    "natmor.in": "-1 0.3 0.2\n0.5 0.4 0.1\n" * 4,
    "propmat.in": "0 0.5 1\n" * 8,
    "effort.in": "1\n2\n3\n4\n0\n6\n",
    "zero_catch_year_season.in": "1 1\n1 0\n1 1\n",
    "fleet_catch.in": "0.5 1 2\n0.5 NA 4\n0.5 -9 0\n1 7 8\n2 9 10\n",
    "reference_points.in": "-1 -1 50 -1\n",
    "proportion_M_and_F_before_spawning.in": "0.2 0.1\n",
}
SURVEYS = {
    "dredge": {"first_year": 2001, "ages": [0, 1], "season": 2, "timing": 0.75},
    "sonar": {"first_year": 2003, "ahead": True, "ages": [1, 2], "season": 1, "timing": 0},
}
HEAD = "Title\n1 2\n2001 2003\n1 2\n"
LOWESTOFT = {
    "CANUM.TXT": f"{HEAD}1\t\n10 20 99\n-1 4e+01\n12 22\t\n",
    "sw.dat": f"{HEAD}2\n0.1 0.2\n",
    "nm.dat": f"{HEAD}3\n0.3\n",
    "mo.dat": f"{HEAD}5\n0.5\n0.6\n0.7\n",
    "survey.dat": "Title\n666\nNorth Sea 1\n2002 2003\n1 1 0.5 0.7\n1 2\n2 4 NA\n\n1 -1 6 9\n"
    "Larvae\n2003 2004\n1 1 0 0\n-1 -1\n1 30\n1 40\n",
}


def read(folder, key, files, model="catch-at-age", **entry):
    for name, text in files.items():
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode())
    return check_draft(read_draft({"model": model, "data": {key: {"folder": folder, **entry}}}))


def sms(folder, files=(), **entry):
    entry = merge({"first_year": 2001, "seasons": 2, "surveys": SURVEYS}, entry)
    return read(folder, "sms", SMS | dict(files), **{k: x for k, x in entry.items() if x})


def column(found, table, *names):
    return found.tables[table].frame[list(names)].to_numpy().tolist()


def test_an_sms_folder(tmp_path):
    found = sms(tmp_path)
    assert column(found, "catch_at_age", "year", "season", "age", "number")[-5:-3] == [
        [2003, 1, "0", 0],
        [2003, 1, "2", 24],
    ]
    assert column(found, "effort", "year", "effort")[:3] == [[2001, 1], [2001, 4], [2002, 2]]
    assert column(found, "surveys", "year", "value") == [
        *([2001, 2], [2001, 4], [2002, 8], [2003, 0]),
        *([2003, 7], [2003, 8], [2004, 4.5], [2004, 5]),
    ]
    assert column(found, "biology", "M", "M_before_spawning", "F_before_spawning")[0] == [
        0,
        0.2,
        0.1,
    ]
    assert found.config.options.closed_seasons == [[2002, 2]]
    assert (found.config.reference_points.Blim, found.config.reference_points.Bpa) == (50, None)
    assert found.problem().stock.grid.recruitment_season == 2


def test_next_years_files_need_no_new_config(tmp_path):
    more = {
        "canum.in": SMS["canum.in"].replace("-999", "0 5 5\n5 5 5"),
        "effort.in": "1\n" * 8,
        "zero_catch_year_season.in": "1 1\n" * 4,
        "fleet_catch.in": "1 1 1\n" * 4 + "1 2 2\n" * 3,
    }
    rows = sms(tmp_path, more).tables["surveys"].frame.groupby("series")
    assert rows[["year", "value"]].max().to_numpy().tolist() == [[2004, 1], [2005, 2]]


def test_fleet_info_describes_the_surveys(tmp_path):
    info = "0.2 # cv\n2\n2001 2003 0.5 1 0 1 1 -1 2 1\n2003 2004 0 0 1 2 2 -1 1 1\n0\n1\n"
    files = {"fleet_info.dat": info, "fleet_names.in": "dredge____\nsonar_____\nfree text\n"}
    expected = sms(tmp_path).tables["surveys"].frame
    pd.testing.assert_frame_equal(
        sms(tmp_path, files, surveys=None).tables["surveys"].frame, expected
    )


@pytest.mark.parametrize(
    ("files", "entry", "message"),
    [
        ({}, {"first_year": None}, "data.sms.first_year: is missing. canum.in has 6 rows"),
        ({}, {"first_year": 2000}, "it has 5 rows, but .* would make 3"),
        ({}, {"seasons": 4}, "the 6 rows of canum.in make no whole number"),
        ({}, {"seasons": 1}, "one for each of data.sms.seasons"),
        ({}, {"surveys": None}, "data.sms.surveys: is missing"),
        ({}, {"surveys": {"sonar": {"ahead": False}}}, "it has 5 rows, but .* would make 4"),
        ({}, {"surveys": {"sonar": {"ages": [0, 2]}}}, "line 4: it has 3 numbers"),
        ({"west.in": "0,1 0,2 0,3\n" * 8}, {}, 'west.in, line 1: found "0,1"'),
        ({"west.in": "1 2 3\n" * 4}, {}, "it has 4 rows, and canum.in has 6"),
        ({"propmat.in": "0 50 100\n" * 8}, {}, "propmat.in, line 1: maturity at age 1 is 50"),
        ({"effort.in": "1\n" * 7}, {}, "effort.in: it has 7 rows"),
        ({"reference_points.in": "1 1 1 1\n" * 2}, {}, "a second species"),
    ],
)
def test_a_bad_sms_folder(tmp_path, files, entry, message):
    with pytest.raises(InputError, match=message):
        sms(tmp_path, files, **entry)


def test_lowestoft_files(tmp_path):
    found = read(tmp_path, "lowestoft", LOWESTOFT)
    assert column(found, "catch_at_age", "year", "age", "number")[1:3] == [
        [2001, "2", 20],
        [2002, "2", 40],
    ]
    assert column(found, "biology", "weight", "M", "maturity")[2:4] == [
        [0.1, 0.3, 0.6],
        [0.2, 0.3, 0.6],
    ]
    assert column(found, "surveys", "series", "year", "timing", "age", "value") == [
        ["Larvae", 2003, 0, "", 30],
        ["Larvae", 2004, 0, "", 40],
        ["North Sea 1", 2002, 0.6, "1", 2],
        ["North Sea 1", 2003, 0.6, "2", 6],
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("CANUM.TXT", "2003", "2002", "line 3: the years 2001 to 2002 need 2 rows"),
        ("CANUM.TXT", "12 22", "12", "line 8: it has 1 of 2 numbers"),
        ("nm.dat", "\n3\n", "\n4\n", "the layout is 4"),
        ("nm.dat", "2003\n1 2", "2003\n1 3", "Give every file the same ages"),
        ("survey.dat", "2002 2003", "2001 2003", '"North Sea 1" has fewer rows'),
        ("survey.dat", "2002 2003", "2003 2003", "found numbers in place of a survey's name"),
        ("survey.dat", "1 30\n1 40", "2003 1 30\n2004 1 40", "each row starts with its year"),
        ("survey.dat", "1 30", "0 30", "its effort, the first number, is 0"),
    ],
)
def test_a_bad_lowestoft_file(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, "lowestoft", LOWESTOFT | {name: LOWESTOFT[name].replace(old, new)})


@pytest.mark.parametrize(
    ("key", "files", "names"),
    [("sms", SMS, ["", "canum.in"]), ("lowestoft", LOWESTOFT, ["", "sw.dat", "survey.dat"])],
)
def test_another_model_points_here(tmp_path, key, files, names):
    advice = re.escape(f'set model = "catch-at-age", and name their folder under [data.{key}]')
    with pytest.raises(InputError, match=advice):
        read(tmp_path, key, files, "production")
    for path in (tmp_path / name for name in names):
        for config in (path, {"model": "trend", "data": {"indices": path}}):
            with pytest.raises(InputError, match=advice):
                check_draft(read_draft(config))


@pytest.mark.skipif(not SHARED.is_dir(), reason="The real data in ../shared/data are absent.")
def test_the_real_sms_folder_reads_as_its_tables():
    surveys = {
        "dredge": {"first_year": 2004, "ages": [0, 1], "season": 2, "timing": 0.875},
        "rtm": {"first_year": 2015, "ages": [1, 3], "season": 1, "timing": 0},
    }
    entry = {
        "folder": SHARED / "sandeel-1r-sms",
        "first_year": 1983,
        "seasons": 2,
        "surveys": surveys,
    }
    ours = check_draft(read_draft({"model": "catch-at-age", "data": {"sms": entry}})).tables
    theirs = check_draft(read_draft(SHARED / "sandeel-1r-at-age/config.toml")).tables
    assert list(ours) == list(theirs)
    for name in ours:
        both = (each[name].frame.reset_index(drop=True) for each in (ours, theirs))
        pd.testing.assert_frame_equal(*both, rtol=1e-8)


def wide(frame, values, header):
    index = [name for name in frame if name not in ("age", *values)]
    table = frame.pivot(index=index, columns="age", values=values)
    return table.set_axis([header(*each) for each in table], axis=1).reset_index()


@pytest.mark.parametrize("seed", range(3))
def test_wide_tables_read_as_long_ones(seed, tmp_path):
    data, rng = tables(seed), np.random.default_rng(seed)
    data["surveys"] = data["surveys"].query("series == 'dredge'").drop(columns="cv")
    bare, named = rng.choice(["{}", "age {}", "X{}"]), rng.choice(["{}_{}", "{} age {}", "{}{}"])
    biology = data["biology"].melt(["year", "season", "age"], var_name="quantity")
    data["biology"] = biology.pivot(
        index=["year", "season", "age"], columns="quantity", values="value"
    ).reset_index()
    forms = {
        "catch_at_age": wide(data["catch_at_age"], ["number", "weight"], named.format),
        "biology": wide(biology, ["value"], lambda _, age: bare.format(age)),
        "surveys": wide(data["surveys"], ["value"], lambda _, age: bare.format(age)),
    }
    for name, frame in forms.items():
        frame.sample(frac=1, random_state=seed).to_csv(tmp_path / f"{name}.csv", index=False)
    found = inputs({name: tmp_path / f"{name}.csv" for name in forms}).tables
    for name, table in inputs(data).tables.items():
        if name in forms:
            both = (each.frame.reset_index(drop=True) for each in (found[name], table))
            pd.testing.assert_frame_equal(*both)


def test_a_wide_table_loses_no_column():
    data = tables()
    catches = wide(data["catch_at_age"].drop(columns="weight"), ["number"], lambda _, age: str(age))
    with pytest.raises(InputError, match='but "older" is not'):
        inputs(data | {"catch_at_age": catches.rename(columns={"3": "older"})})
    with pytest.raises(InputError, match='row 2, column "1": number is "-5'):
        inputs(data | {"catch_at_age": catches.assign(**{"1": -5})})
