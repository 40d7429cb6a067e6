"""What is ambiguous is refused, with the file, the row, the value and the fix."""

import pytest

from sandlance.errors import InputError
from sandlance.tables.reading import read_table
from table_tools import CATCH, DRAWS, INDICES, STAGED_CATCH, STAGED_INDICES, read, refusal, rows

TOP = "year,catch\n1990,10\n1991,12\n1992,11\n1993,9\n"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1991,5", "year 1991 appears twice (also row 3). Keep one"),
        ("1994,-999", '"-999", which looks like a code for no data'),
        ("1994,9999", '"9999", which looks like a code for no data'),
        ("1994,-3", '"-3", and cannot be negative'),
        ("Total,45", '"Total" marks a row of totals or means. Remove it'),
        ("Mean,42", '"Mean" marks a row of totals or means. Remove it'),
        ("合計,45", "marks a row of totals"),
        (",42", "year is empty"),
        ("1894,5", "year 1894 is far from the rest (1990 to 1993)"),
        ("94,5", "year 94 is far from the rest"),
        ("1994/95,5", '"1994/95", which is not one year'),
        ("1/2/94,5", "which is not one year"),
        ("1994,", "catch is empty. Fill it in, with 0"),
        ("1994", "catch is empty"),
        ("1994 no data", "which is not one year"),
        ("1994,-", '"-", which is not a number'),
        ("1994,#DIV/0!", '"#DIV/0!", a spreadsheet error'),
        ("1994,#N/A", "a spreadsheet error"),
        ("1994,12²", "which is not a number"),
        ("1994,1_000", "which is not a number"),
        ("1994,1e999", "not a finite number"),
        ("1994,12,5", '"1994,12,5" has 3 cells, and the header 2'),
        ('1994,"1,234"', '"1,234", which could be 1234 or 1.234'),
    ],
)
def test_a_bad_row(tmp_path, line, expected):
    message = refusal(tmp_path, f"{TOP}{line}\n", CATCH)
    assert message.startswith("t.csv, row 6: ")
    assert expected in message


@pytest.mark.parametrize(
    ("spec", "content", "expected"),
    [
        (CATCH, "", "it is empty"),
        (CATCH, "year,catch\n", "no rows below its header"),
        (CATCH, "year;catch\n1990;1.234\n1991;987\n", 'row 2: catch is "1.234", which could be'),
        (CATCH, "year;catch\n1990;1,5\n1991;2,5\n1992;3.5\n", "the decimal mark here is a comma"),
        (CATCH, "year,catch\n1990,12,5\n1991,13,5\n", "has 3 cells"),
        (CATCH, "year,catch,\n1990,12,5\n1991,13,\n", "column 3, which has no header"),
        (CATCH, "year catch\n1990 1 234\n1991 987\n", "has 3 cells"),
        (CATCH, "year,catch,catch\n1990,1,2\n", "could each be catch"),
        (CATCH, "year,cpue\n1990,1\n", 'columns = { catch = "its header" }'),
        (CATCH, "year,tonnage\n1990,1\n", 'columns = { catch = "tonnage" }'),
        (CATCH, "1990,1\n1991,2\n", "row 1: it has no header"),
        (CATCH, "1989,4\nyear,catch\n1990,1\n", "row 1: data for 1989 lie above the header"),
        (CATCH, 'year,catch,note\n1990,1,"\n1991,2,"\n', "row 2: a quotation mark"),
        (CATCH, "year,catch,cpue\n1990,1,1\n1991,,2\n1992,3,3\n", "row 3: catch is empty"),
        (CATCH, "year,1990,199l,1992,1993\ncatch,1,2,3,4\n", '"199l" is not a year'),
        (CATCH, "year,catch\n1990,1\n1991,é".encode() + "é".encode() + b"\xe9", "line 3: the byte"),
        (INDICES, "year,series,value\n1990,Мурманск,1\n".encode("cp1251"), "encoding = "),
        (INDICES, "year,series,value\n1990,A,0\n", "must be above zero"),
        (INDICES, "year,series,value\n1990,Net,1\n1991,Net,1\n1992,net,1\n", "Spell them alike"),
        (INDICES, "year,fleet,value\n1990,A,1\n1991,B,2\n", 'no column "series"'),
        (INDICES, "year,A,B\n1990,1,800\n1991,999,900\n", 'row 3, column "A": value is "999"'),
        (INDICES, "year,area,cpue\n1990,1,2.5\n1991,2,3.5\n", '"area" looks like something'),
        (INDICES, "year,Net,Index\n1990,A,2.5\n", 'series = "Net", value = "Index"'),
        (INDICES, "year,series,value\n1990,A,1\n1990,B,2\n1990,Total,3\n", "sum of the others"),
        (CATCH, 'year,catch\n1990,1.500\n1991,"2,9"\n1992,3.125\n', "could be 1500 or 1.500"),
        (STAGED_CATCH, "year,juvenile,net_adult\n1990,1,2\n", '"net_adult" looks like'),
        (STAGED_INDICES, "year,adult,net_adult\n1990,1,2\n", '"adult" looks like'),
        (INDICES, "year,cpue,se\n1990,1,0.1\n", '"se" looks like an error, but its scale is in'),
        (INDICES, "year,A,B,Total\n1990,1,2,3\n", '"Total" looks like something else'),
        (INDICES, "year,A,B,cv\n1990,1,2,0.3\n", 'one column "cv"'),
        (INDICES, "year,A,A\n1990,1,2\n", "repeat one another"),
        (INDICES, "year,A,B\n1990,1,2\n1991,3,x\n", 'row 3, column "B": value is "x"'),
        (INDICES, "year,1990,1991\nA,1,2\nB,3,-99\n", 'row 3, column "1991": value is "-99"'),
        (INDICES, "year A B\n1990 1 2\n1991   3\n", "Write NA for each empty cell"),
        (STAGED_CATCH, "year,stage,catch\n1990,adlt,1\n", 'Did you mean "adult"?'),
        (STAGED_CATCH, "year,catch\n1990,1\n", 'no column "stage"'),
        (STAGED_CATCH, "year,juvenile (kg),adult (t)\n1990,1,2\n", "differ in their units"),
        (STAGED_INDICES, "year,net_adult,dredge\n1990,1,2\n", '"dredge" does not say which stage'),
        (DRAWS, "R,K_A\n0.1,5\n", 'no column "r"'),
        (DRAWS, ",r,R,K_A\n1,1,1,1\n2,3,3,3\nmean,2,2,2\n", 'row 4: "mean" marks a row of totals'),
    ],
)
def test_a_bad_file(tmp_path, spec, content, expected):
    assert expected in refusal(tmp_path, content, spec)


def test_every_problem_is_listed_at_once_and_in_order(tmp_path):
    content = TOP + "1991,3\n1994,#REF!\n1995,1,5\n1996,-999\n2916,4\nSum,99\n"
    lines = refusal(tmp_path, content, CATCH).splitlines()
    assert [line.split(":")[0] for line in lines] == [f"t.csv, row {row}" for row in range(6, 12)]


def test_a_real_999_and_a_vouched_year_pass(tmp_path):
    table = read(tmp_path, "year,catch\n1930,2881\n1990,999\n1991,5\n", CATCH, far_years=[1930])
    assert rows(table) == [(1930, 2881), (1990, 999), (1991, 5)]
    assert table.saved_as("t.csv") == {"file": "t.csv", "far_years": [1930]}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("Catch.csv", 'no such file. Did you mean "catch.csv"?'),
        ("C:\\data\\catch.csv", "no Windows drives"),
        (".", "this is a folder"),
        (3, "data.t: found 3"),
        ({"file": "catch.csv", "shet": "A"}, 'Did you mean "sheet"?'),
        ({"file": "catch.csv", "sheet": "A"}, "data.t.sheet: would be ignored"),
        ({"file": "catch.csv", "encoding": "klingon"}, "Name an encoding"),
        ({"file": "catch.csv", "columns": {"Landings": "catch"}}, "Write our name first"),
        ({"file": "catch.csv", "columns": {"catch": "Cach"}}, 'no column "Cach". Did you mean'),
    ],
)
def test_a_bad_entry(tmp_path, source, expected):
    (tmp_path / "catch.csv").write_text(TOP)
    with pytest.raises(InputError) as caught:
        read_table("t", source, CATCH, tmp_path)
    assert expected in str(caught.value)
