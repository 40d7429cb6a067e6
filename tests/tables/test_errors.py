"""An error in any form gives the cv that it was made from. Where its scale is in doubt, we ask."""

import numpy as np
import pytest

from table_forms import (
    CV,
    HIGH,
    INDEX,
    INDEX_FORMS,
    LOG_SD,
    LOW,
    NAME,
    OTHER,
    SE,
    YEARS,
    long,
    text,
    wide,
)
from table_tools import CATCH, INDICES, read, refusal

TWO = text(wide("Yr,Net,Trawl", INDEX, OTHER))


@pytest.mark.parametrize("form", INDEX_FORMS)
def test_each_form_gives_one_series_and_its_cv(tmp_path, form):
    content, spec, entry = INDEX_FORMS[form]
    frame = read(tmp_path, text(content), spec, **entry).frame
    assert list(frame["year"]) == YEARS
    np.testing.assert_allclose(frame[["value", "cv"]].T, [INDEX, CV], rtol=1e-4)


@pytest.mark.parametrize("header", ["year,A,A_se,B,se B", "year,A,se,B,se"])
def test_each_series_keeps_its_own_error(tmp_path, header):
    frame = read(tmp_path, text(wide(header, INDEX, SE, OTHER, OTHER * CV[::-1])), INDICES).frame
    np.testing.assert_allclose(frame["cv"], [*CV, *CV[::-1]])


@pytest.mark.parametrize("header", ["year,Net,catch,catch_cv", "year,value,depth,High"])
def test_columns_that_give_no_error_of_a_series_are_left_out(tmp_path, header):
    frame = read(tmp_path, text(wide(header, INDEX, OTHER, CV)), INDICES).frame
    assert list(frame["value"]) == list(INDEX)
    assert frame["cv"].isna().all()


def test_a_cv_comes_before_any_other_error(tmp_path):
    table = read(tmp_path, text(wide("year,series,value,cv,se", NAME, INDEX, CV, 2 * SE)), INDICES)
    assert list(table.frame["cv"]) == list(CV)
    assert table.describe()[-1] == '  Left out: column "se".'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (wide("year,series,value,se", NAME, INDEX, LOG_SD), "its scale is in doubt"),
        (wide("year,series,value,se", NAME, INDEX / 100, SE / 100), "its scale is in doubt"),
        (wide("year,series,value,sd", NAME, INDEX, SE), "its scale is in doubt"),
        (wide("year,series,value,se of mean", NAME, INDEX, SE), "its scale is in doubt"),
        (wide("year,series,value,x", NAME, INDEX, INDEX * ([0.1, 0.4] * 6)), "follows the values"),
        (wide("year,series,value,cv", NAME, INDEX, 100 * CV), 'cv_percent = "cv"'),
        (wide("year,series,value,CV (%)", NAME, INDEX, CV), "every value is below 1"),
        (wide("year,lower,Net,upper", LOW, INDEX, HIGH), "coverage = 0.95"),
        (wide("Vuosi,Ala,Verkko,Ylä", LOW, INDEX, HIGH), '"Ala" and "Ylä" lie on either side'),
        (wide("Vuosi,Ala,Verkko,Ylä", [*LOW[:-1], 530], INDEX, HIGH), "lie on either side"),
        (wide("Vuosi,Ala,Verkko,Ylä", LOW, INDEX, [*HIGH[:-1], 817]), "lie on either side"),
        (wide("year,Net,upper", INDEX, HIGH), '"upper" looks like something else'),
        (wide("year,Net,lo95,hi95", INDEX, HIGH, LOW), "is not between its bounds"),
        (long("year,series,value", {"a": LOW, "b": INDEX, "c": HIGH}), "like its bounds"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, content, expected):
    assert expected in refusal(tmp_path, text(content), INDICES)


@pytest.mark.parametrize(
    ("form", "second"),
    [
        ("log_sd", wide("Yr,Net,Trawl", LOG_SD, LOG_SD[::-1])),
        ("log_sd", wide("Yr,trawl_se,net_se", LOG_SD[::-1], LOG_SD)),
        ("se", wide("Yr,Net,Trawl", SE, OTHER * CV[::-1])),
        ("cv", long("year,series,cv", {"Net": CV, "Trawl": CV[::-1]})),
        ("cv_percent", wide("Yr,Net,Trawl", 100 * CV, 100 * CV[::-1])),
    ],
)
def test_a_second_table_is_matched_by_name_and_year(tmp_path, form, second):
    (tmp_path / "e.csv").write_text(text([second[0], *reversed(second[1:])]))
    frame = read(tmp_path, TWO, INDICES, errors={form: "e.csv"}).frame
    np.testing.assert_allclose(frame["cv"], [*CV, *CV[::-1]], rtol=1e-4)


def test_a_second_table_may_be_constant_and_have_holes(tmp_path):
    (tmp_path / "e.csv").write_text(text(wide("Yr,Net,Trawl", [0.2] * 12, ["NA", *[0.3] * 11])))
    table = read(tmp_path, TWO, INDICES, errors={"cv": "e.csv"})
    np.testing.assert_array_equal(table.frame["cv"], [*[0.2] * 12, np.nan, *[0.3] * 11])
    assert '"e.csv" has no error for 1 of the values' in table.describe()[1]


def test_bounds_in_two_more_tables(tmp_path):
    for name, bound in (("lower", LOW), ("upper", HIGH)):
        (tmp_path / f"{name}.csv").write_text(text(wide("year,Net", bound)))
    content, errors = text(wide("year,Net", INDEX)), {"lower": "lower.csv", "upper": "upper.csv"}
    assert "coverage = 0.95" in refusal(tmp_path, content, INDICES, errors=errors)
    frame = read(tmp_path, content, INDICES, errors=errors, coverage=0.95).frame
    np.testing.assert_allclose(frame["cv"], CV, rtol=1e-4)


@pytest.mark.parametrize(
    ("first", "header", "entry", "expected"),
    [
        (TWO, "Yr,Net,Trawl", {"errors": "e.csv"}, "say what the second table holds"),
        (TWO, "Yr,Net,Trawl", {"errors": {"se": "e.csv"}}, "write log_sd in place of se"),
        (TWO, "Yr,Net,Dredge", {"errors": {"cv": "e.csv"}}, "Name them alike"),
        (TWO, "Yr,Net,Trawl", {"coverage": 0.9}, "no interval is found"),
        (TWO, "Yr,Net,Trawl", {"coverage": 95}, "Give a share"),
        (TWO, "Yr,Net,Trawl", {"sum_over": "Net"}, "would be ignored"),
        ("Yr,Net,cv\n1996,1,0.1\n", "Yr,Net,B", {"errors": {"cv": "e.csv"}}, "errors of its own"),
        ("Yr,Net\n1950,1\n", "Yr,Net,B", {"errors": {"cv": "e.csv"}}, "Check its years"),
    ],
)
def test_a_bad_second_table_or_key(tmp_path, first, header, entry, expected):
    (tmp_path / "e.csv").write_text(text(wide(header, LOG_SD / 2, LOG_SD)))
    assert expected in refusal(tmp_path, first, INDICES, **entry)


def test_a_catch_takes_no_errors(tmp_path):
    message = refusal(tmp_path, "year,catch\n1990,1\n", CATCH, errors={"cv": "e.csv"})
    assert "data.t.errors: would be ignored" in message


@pytest.mark.parametrize(
    ("content", "form"),
    [
        (wide("Año,Índice,EE", INDEX, SE), "se"),
        (wide("year,Net,±", INDEX, SE), "se"),
        (wide("year,Net,Hajonta", INDEX, CV), "cv"),
        (wide("year,CPUE,PSE", INDEX / 100, 100 * CV), "cv_percent"),
        (wide("year,series,value,EE", NAME, INDEX, SE), "se"),
        (wide("year,series,value,coef. var.", NAME, INDEX, CV), "cv"),
        (wide("year,series,value,Hajonta", NAME, INDEX, LOG_SD), "log_sd"),
    ],
)
def test_an_error_under_an_unknown_header_is_questioned_and_can_be_named(tmp_path, content, form):
    title = content[0][-1]
    assert f': "{title}" ' in refusal(tmp_path, text(content), INDICES)
    frame = read(tmp_path, text(content), INDICES, columns={form: title}).frame
    np.testing.assert_allclose(frame["cv"], CV, rtol=1e-4)


def test_a_series_that_could_be_the_error_of_another_is_pointed_out(tmp_path):
    said = read(tmp_path, text(wide("year,Nord,EE", INDEX, SE)), INDICES).describe()[1]
    assert '"EE" is a series, and not the error of "Nord"' in said
