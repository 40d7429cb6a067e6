"""A guess is borne out by the numbers, or the user is asked. What was done is always said."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sandlance.errors import InputError
from sandlance.tables.reading import read_table
from sandlance.workflow.inputs import check_draft, read_draft, resolved_config, write_inputs
from table_forms import CATCH_FORMS, CV, HIGH, INDEX, LOW, OTHER, SE, TOTAL, YEARS, long, text, wide
from table_tools import CATCH, INDICES, read, refusal, rows

LATER = [*YEARS[4:], *[""] * 4]
SHORT = [*INDEX[4:], *[""] * 4]
DOUBTFUL = {
    "is the sum of": wide("year,A,B,Kaikki", INDEX, OTHER, (INDEX + OTHER).round(1)),
    "like its bounds": long("year,series,value", {"a": LOW, "b": INDEX, "c": HIGH}),
    "like the bounds": wide("year,a,b,c", LOW, INDEX, HIGH),
    "as effort times a catch rate": wide("year,Catch,Ponnistus,cpue", TOTAL, TOTAL / INDEX, INDEX),
    "a few fixed factors": wide("year,Net,Virhe", INDEX, INDEX * ([0.1, 0.4] * 6)),
    "is named after": wide("year,Net,Net virhe", INDEX, SE),
    "repeats a few values": wide("year,Net,Hajonta", INDEX, [0.2, 0.3] * 6),
    "could be a bound": wide("year,Index,Ylä", INDEX, HIGH),
    "could be the sample size": wide("year,Index,Vedot", INDEX, 200 + 100 * CV),
    "is a percentage": wide("year,Net,Hajonta (%)", INDEX, 100 * CV),
    "a cv of 40 means 4,000%": wide("year,Net,cv", INDEX, 100 * CV),
    "over 100 times above": wide("year,Net", [*INDEX[:-1], 65900]),
    "over 100 times below": wide("year,Net (kg/h)", [*INDEX[:-1], 0.0659]),
    "with a footnote's mark": [*long("year,series,value", {"Net": INDEX}), [2008, "Net*", 60]],
    "not one year as in other rows": [*wide("year,Net", INDEX), ["2008/09", 60]],
}


@pytest.mark.parametrize("reason", DOUBTFUL)
def test_the_answer_in_the_message_settles_it_for_the_saved_copy_too(tmp_path, reason):
    content = text(DOUBTFUL[reason])
    message = refusal(tmp_path, content, INDICES)
    assert reason in message
    answer = tomllib.loads(message[message.index("confirmed = ") :].partition(" }")[0])
    table = read(tmp_path, content, INDICES, **answer)
    write_inputs(tmp_path, {}, {"copy": table.frame})
    for source, trusted in ((table.saved_as("copy.csv"), False), ("copy.csv", True)):
        assert rows(read_table("t", source, INDICES, tmp_path, trusted=trusted)) == rows(table)


def test_independent_surveys_of_one_stock_are_not_questioned():
    rng = np.random.default_rng(1)
    for _ in range(100):
        years, count = rng.integers(10, 30), rng.integers(2, 6)
        stock = np.exp(np.cumsum(rng.normal(-0.03, 0.12, (years, 1)), axis=0))
        values = stock * 10 ** rng.uniform(0, 2, count) * rng.lognormal(0, 0.2, (years, count))
        frame = pd.DataFrame(values.round(3), range(1990, 1990 + years), list("ABCDE"[:count]))
        assert len(read_table("t", frame, INDICES, Path()).frame) == values.size


@pytest.mark.parametrize(
    "header", ["Year,Catch,Survey year,Net", "År,Fangst,Togtår,Net", "year,catch,year,Net"]
)
def test_each_series_takes_the_years_beside_it(tmp_path, header):
    content = text(wide(header, TOTAL, LATER, SHORT))
    assert rows(read(tmp_path, content, CATCH)) == list(zip(YEARS, TOTAL, strict=True))
    expected = [(year, "Net", value) for year, value in zip(YEARS[4:], INDEX[4:], strict=True)]
    assert rows(read(tmp_path, content, INDICES)) == expected


def test_two_columns_of_years_that_nothing_pairs_are_both_named(tmp_path):
    content = text(wide("Year,Aika,Net", [year + 3 for year in YEARS], INDEX))
    assert '"Year", "Aika" each hold years' in refusal(tmp_path, content, INDICES)
    table = read(tmp_path, content, INDICES, columns={"year": "Aika", "value": "Net"})
    assert rows(table)[0] == (1999, "Net", 213.7)


def test_series_are_not_taken_for_years(tmp_path):
    content = "year,S1,S2\n1990,1850,2\n1991,2040,3\n1992,1790,5\n1993,1930,4\n"
    assert rows(read(tmp_path, content, INDICES))[::4] == [(1990, "S1", 1850), (1990, "S2", 2)]


@pytest.mark.parametrize("year", ["(2008)", "~2008", "°2008", "prov. 2008", "Note: 2008", "* est."])
def test_a_last_row_with_numbers_is_never_dropped_without_a_word(tmp_path, year):
    try:
        said = read(tmp_path, text([*wide("year,catch", TOTAL), [year, 190]]), CATCH).describe()[-1]
    except InputError as error:
        said = str(error)
    assert "row 14" in said


def test_a_commented_series_is_left_out_but_a_name_is_kept(tmp_path):
    content = "series,year,value\nA,1990,1\n#A,1991,2\n#1,1990,3\n"
    assert rows(read(tmp_path, content, INDICES)) == [(1990, "#1", 3), (1990, "A", 1)]


def test_a_column_is_not_both_the_catch_and_an_index(tmp_path):
    (tmp_path / "s.csv").write_text(text(wide("Year,Saalis,Catch", TOTAL, INDEX)))
    indices = {"file": str(tmp_path / "s.csv"), "columns": {"value": ["Catch"]}}
    config = {"model": "production", "data": {"catch": tmp_path / "s.csv", "indices": indices}}
    with pytest.raises(InputError, match='"Catch" is read both as catch and as indices'):
        check_draft(read_draft(config))


def test_a_run_from_before_the_questions_opens(tmp_path):
    frames = {
        "catch": pd.DataFrame({"year": YEARS, "catch": TOTAL}),
        "indices": pd.DataFrame({"year": YEARS, "series": "A", "value": INDEX, "cv": 10.0}),
    }
    config = {"model": "production", "data": {name: f"{name}.csv" for name in frames}}
    write_inputs(tmp_path, config, frames)
    draft = read_draft(tmp_path / "config.toml")
    with pytest.raises(InputError, match="1,000%"):
        check_draft(draft)
    inputs = check_draft(draft, trusted=True)
    assert set(inputs.tables["indices"].frame["cv"]) == {10}
    assert resolved_config(inputs)["data"] == config["data"]


def test_the_description_has_the_series_the_years_and_what_was_left_out(tmp_path):
    content = "year,Net,Net_se,Trawl,note\n1990,50,5,7,\n1991,,,,ice\n#1992,1,1,1,\n1993,40,8,,\n"
    assert read(tmp_path, content, INDICES).describe() == [
        't: t.csv, 3 rows; series "Net" 1990–1993 (2 years), "Trawl" 1990.',
        '  Read as: cv is the standard error "Net_se" over the value.',
        '  Left out: column "note"; row 4 (commented out); row 3 (blank).',
    ]


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("seasons", 'a season counts as the year in which it starts ("1996/97" is 1996)'),
        ("long fleets", 'catch is the sum of "Trawl", "Gillnet", "Longline" (by fleet)'),
        ("beside a rate", 'catch is "Landings (t)"'),
        ("beside landings", 'column "landings"'),
        ("a totals row", "row 14 (totals)"),
        ("a code", "row 14 (code for no data)"),
        ("a marked catch", "a footnote's mark is taken off the catch in row 13"),
    ],
)
def test_the_terminal_and_the_run_both_say_what_was_done(tmp_path, form, said):
    content, spec, entry = CATCH_FORMS[form]
    table = read(tmp_path, text(content), spec, **entry)
    assert table.describe()[0] == "t: t.csv, 12 rows, 1996–2007."
    assert said in " ".join(table.describe())
    assert said in table.notes[0]


@pytest.mark.parametrize("header", ["Year,Survey,CPUE", "Año,Flota,Índice", "year,gear,value"])
def test_a_column_that_tells_apart_the_rows_of_each_year_is_the_series(tmp_path, header):
    table = read(tmp_path, text(long(header, {"A": INDEX, "B": OTHER})), INDICES)
    assert list(table.frame["series"]) == ["A"] * 12 + ["B"] * 12
    assert list(table.frame["value"]) == [*INDEX, *OTHER]
    assert f'series is "{header.split(",")[1]}"' in table.describe()[1]


@pytest.mark.parametrize(
    ("header", "second"), [("Year,Survey,CPUE", "se"), ("Year,Suure,CPUE", "B")]
)
def test_rows_that_may_hold_errors_are_not_taken_for_series(tmp_path, header, second):
    content = text(long(header, {"A": INDEX, second: SE}))
    assert "columns = { series =" in refusal(tmp_path, content, INDICES)
