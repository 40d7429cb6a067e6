import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl

from table_tools import CATCH, INDICES, read, refusal, rows


def workbook(**sheets) -> bytes:
    book = openpyxl.Workbook()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_sheet_with_a_title_dates_and_numbers_as_text(tmp_path):
    content = [
        ["Landings by year"],
        [],
        [None, "Year", "Landings (t)"],
        [None, datetime.date(1990, 1, 1), 1.234],
        [None, 1991, "87,5"],
        [None, "1992*", 0],
    ]
    table = read(tmp_path, workbook(Data=content), CATCH, columns={"catch": "Landings"})
    assert rows(table) == [(1990, 1.234), (1991, 87.5), (1992, 0)]
    assert 'sheet "Data"; the header is row 3' in table.notes[0]


def test_of_several_sheets_one_must_be_named(tmp_path):
    book = workbook(Old=[["year", "catch"], [1990, 1]], New=[["year", "catch"], [1990, 2]])
    assert 'the sheets "Old", "New"' in refusal(tmp_path, book, CATCH)
    assert 'Did you mean "New"?' in refusal(tmp_path, book, CATCH, sheet="Neww")
    assert rows(read(tmp_path, book, CATCH, sheet="new")) == [(1990, 2)]


def test_an_error_or_a_formula_without_a_result_is_not_taken_for_a_blank(tmp_path):
    book = workbook(A=[["year", "A"], [1990, "#DIV/0!"], [1991, "=1+1"], [1992, 3]])
    first, second = refusal(tmp_path, book, INDICES).splitlines()
    assert 'row 2: value is "#DIV/0!", a spreadsheet error' in first
    assert "row 3" in second and "recalculate" in second


def test_a_cv_in_percent_is_divided_once(tmp_path):
    book = openpyxl.Workbook()
    for row in (["year", "A", "CV (%)"], [1990, 1, 20], [1991, 1, 0.3], [1992, 1, "40%"]):
        book.active.append(row)
    book.active["C3"].number_format = "0%"
    book.save(file := io.BytesIO())
    assert list(read(tmp_path, file.getvalue(), INDICES).frame["cv"]) == [0.2, 0.3, 0.4]


def test_a_damaged_workbook(tmp_path):
    assert "save it again" in refusal(tmp_path, workbook(A=[[1]])[:900], CATCH)


def test_a_formula_gives_the_result_that_excel_saved_with_it(tmp_path):
    book = zipfile.ZipFile(io.BytesIO(workbook(A=[["year", "A"], [1990, "=3/2"], [1991, '=""']])))
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name in book.namelist():
            xml = re.sub(
                r"<f>3/2</f><v( ?/|></v)>", "<f>3/2</f><v>1.5</v>", book.read(name).decode()
            )
            xml = xml.replace('<c r="B3">', '<c r="B3" t="str">')
            archive.writestr(name, xml.replace('ref="A1:B3"', 'ref="A1"'))
    assert rows(read(tmp_path, saved.getvalue(), INDICES)) == [(1990, "A", 1.5)]


def test_the_format_of_excel_97(tmp_path):
    book = Path(__file__).with_name("excel97.xls").read_bytes()
    assert rows(read(tmp_path, book, INDICES, sheet="Good")) == [(1990, "A", 1.5), (1992, "A", 3)]
    assert 'row 5: value is "#DIV/0!"' in refusal(tmp_path, book, INDICES, sheet="Bad")
