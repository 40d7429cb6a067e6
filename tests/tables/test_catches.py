"""Parts of a catch are added up. A total is checked against them, and never added to them."""

import numpy as np
import pytest

from table_forms import CATCH_FORMS, INDEX, LINES, NETS, TOTAL, TRAWL, YEARS, long, text, wide
from table_tools import CATCH, STAGED_CATCH, read, refusal, rows

EXPECTED = list(zip(YEARS, TOTAL, strict=True))
REST = NETS + LINES
SLIPPED = TOTAL + [40 * (year == 2000) for year in YEARS]


@pytest.mark.parametrize("form", CATCH_FORMS)
def test_each_form_gives_the_catches(tmp_path, form):
    content, spec, entry = CATCH_FORMS[form]
    assert rows(read(tmp_path, text(content), spec, **entry)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (wide("year,Denmark,Norway", TRAWL, REST), 'catch = ["Denmark", "Norway"]'),
        (wide("year,catch_DK,catch_NO", TRAWL, REST), 'catch = ["catch_DK", "catch_NO"]'),
        (wide("year,catch,discards", TRAWL, REST), '"catch", "discards" could each be catch'),
        (wide("year,catch,landings", TRAWL, TOTAL), "could each be catch"),
        (wide("year,catch,other,removals", TRAWL, REST, TOTAL), '"catch", "removals" could each'),
        (wide("year,Landings (t),Catch (kg)", TOTAL, INDEX), "could each be catch"),
        (wide("year,Saalis,Catch (kg/h)", TOTAL, INDEX), 'catch = "Saalis"'),
        (wide("year,Catch (kg/h)", INDEX), "looks like a catch rate"),
        (wide("year,Trawl,Trawl Q1", TRAWL, LINES), "could each be catch"),
        (wide("year,Trawl (t),Gillnet (kg)", TRAWL, REST), "differ in their units"),
        (wide("year,Trawl,Gillnet,Total", TRAWL, NETS, TOTAL), 'row 2, column "Total"'),
        (
            wide("Vuosi,Trooli,Verkko,Kaikki", TRAWL, REST, SLIPPED),
            'row 6, column "Kaikki": "Kaikki" is 710, but "Trooli", "Verkko" add up to 670',
        ),
        (long("year,fleet,catch", {"A": TRAWL, "B": REST, "Total": SLIPPED}), "add up to 670"),
        (long("year,fleet,catch", {"A": TRAWL, "B": REST, "C": TOTAL}), '"C" is the sum of'),
        (long("year,scenario,catch", {"low": TRAWL, "high": TOTAL}), 'sum_over = ["scenario"]'),
        (long("year,fleet,catch", {"A": TRAWL, "B": REST})[:-1], '"B" has no catch for 2007'),
        ([*long("year,fleet,catch", {"A": TRAWL, "B": REST}), [1996, "A", 5]], "appears twice"),
        ([*wide("year,catch", TOTAL), ["Total", 7000]], "where the rows add up to 7624"),
        ([*wide("year,catch", TOTAL), ["Guztira", 7000]], 'row 14: year is "Guztira"'),
        (wide("year,catch", TOTAL)[1:], 'header = ["year", "catch"]'),
        (wide("year,catch", TOTAL + 1500)[1:], "row 1: it has no header"),
    ],
)
def test_what_could_mean_two_things_is_refused(tmp_path, content, expected):
    assert expected in refusal(tmp_path, text(content), CATCH)


def test_a_total_may_differ_by_rounding_alone(tmp_path):
    content = "year,Trawl,Gillnet,Total\n1990,100,201,{}\n1991,150,250,400\n"
    assert rows(read(tmp_path, content.format(300), CATCH)) == [(1990, 300), (1991, 400)]
    assert "add up to 301" in refusal(tmp_path, content.format(304), CATCH)


def test_a_total_and_its_parts_fill_each_others_blanks(tmp_path):
    content = "year,Trawl,Gillnet,Total\n1990,,,9\n1991,1,2,3\n1992,4,3,\n"
    assert rows(read(tmp_path, content, CATCH)) == [(1990, 9), (1991, 3), (1992, 7)]


def test_a_blank_part_is_zero_only_before_its_fleet_began(tmp_path):
    content = "year,Trawl,Gillnet\n1990,5,\n1991,1,2\n"
    assert rows(read(tmp_path, content, CATCH)) == [(1990, 5), (1991, 3)]
    content += "1992,4,\n"
    assert 'row 4, column "Gillnet": "Gillnet" has no catch' in refusal(tmp_path, content, CATCH)
    assert rows(read(tmp_path, content, CATCH, confirmed="Gillnet"))[-1] == (1992, 4)


def test_a_code_for_no_data_is_never_a_catch_of_zero(tmp_path):
    content = "year,catch\n1990,5\n1991,-999\n1992,4\n"
    assert "missing = -999" in refusal(tmp_path, content, CATCH)
    assert "row 3: catch is a code for no data" in refusal(tmp_path, content, CATCH, missing=-999)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("year,stage,gear,catch\n1990,adult,a,1\n1990,adult,b,2\n1990,juvenile,a,4\n", {}),
        ("year,stage,catch\n1990,adult,3\n1990,juvenile,4\n1990,Total,7\n", {}),
        ("year,a,b,c\n1990,1,2,4\n", {"adult": ["a", "b"], "juvenile": "c"}),
    ],
)
def test_parts_are_added_within_each_stage(tmp_path, content, columns):
    table = read(tmp_path, content, STAGED_CATCH, columns=columns)
    assert rows(table) == [(1990, "adult", 3), (1990, "juvenile", 4)]


def test_a_total_of_stages_is_checked(tmp_path):
    assert "add up to 7" in refusal(tmp_path, "year,adult,juvenile,all\n1990,3,4,9\n", STAGED_CATCH)


@pytest.mark.parametrize("total", [{}, {"Total": np.where(np.arange(12) == 2, np.nan, TOTAL)}])
def test_an_absent_row_counts_as_zero_with_a_note(tmp_path, total):
    content = long("year,fleet,catch", {"A": TRAWL, "B": REST} | total)
    content = [row for row in content if row[:2] != [1998, "B"]]
    table = read(tmp_path, text(content), CATCH)
    assert rows(table) == [*EXPECTED[:2], (1998, TRAWL[2]), *EXPECTED[3:]]
    for said in (table.describe()[1], table.notes[0]):
        assert 'an absent row counts as 0 (by fleet: "B" in 1998)' in said


def test_an_absent_row_needs_no_note_where_a_total_stands_for_it(tmp_path):
    content = "year,fleet,catch\n1990,A,5\n1990,Total,5\n1991,A,1\n1991,B,2\n1991,Total,3\n"
    assert "absent" not in read(tmp_path, content, CATCH).notes[0]


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("Kaikki", TOTAL + 20, "close to the sum of the others"),
        ("Kiintiö", np.repeat([900, 1200], 6), "like a quota"),
        ("TAC", LINES, "named like a quota"),
    ],
)
def test_a_row_that_may_be_no_part_of_the_catch_is_questioned(tmp_path, name, values, reason):
    content = text(long("year,fleet,catch", {"A": TRAWL, "B": REST, name: values}))
    assert reason in refusal(tmp_path, content, CATCH)
    assert rows(read(tmp_path, content, CATCH, ignore=name)) == EXPECTED
    assert list(read(tmp_path, content, CATCH, confirmed=name).frame["catch"]) == [*TOTAL + values]


@pytest.mark.parametrize(
    "header",
    [
        "Año,Ene,Feb,Mar,Abr,May,Jun,Jul,Ago,Sep,Oct,Nov,Dic",
        "Anno,gen,feb,mar,apr,mag,giu,lug,ago,set,ott,nov,dic",
        "Jahr,I,II,III,IV",
    ],
)
def test_months_and_quarters_are_known_by_their_order(tmp_path, header):
    parts = np.random.default_rng(1).integers(10, 99, (header.count(","), len(YEARS)))
    table = read(tmp_path, text(wide(header, *parts)), CATCH)
    assert list(table.frame["catch"]) == list(parts.sum(axis=0))
