import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from table_forms import CATCH_FORMS, INDEX_FORMS, ods, text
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


def test_each_form_reads_alike_from_text_and_from_either_workbook(tmp_path):
    for content, spec, entry in (*CATCH_FORMS.values(), *INDEX_FORMS.values()):
        expected = read(tmp_path, text(content), spec, **entry).frame
        for book in (workbook(A=content), ods(A=content)):
            found = read(tmp_path, book, spec, **entry).frame
            pd.testing.assert_frame_equal(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("save", "cell"),
    [
        (workbook, CellRichText("70", TextBlock(InlineFont(vertAlign="superscript"), "1"))),
        (ods, '<table:table-cell><text:p>70<text:span text:style-name="raised">1</text:span>'
              "</text:p></table:table-cell>"),
    ],
    ids=["xlsx", "ods"],
)  # fmt: skip
def test_a_raised_footnote_is_no_digit(tmp_path, save, cell):
    content = [["year", "catch"], [2019, 65], [2020, cell]]
    assert 'row 3: catch is "70¹"' in refusal(tmp_path, save(A=content), CATCH)
    table = read(tmp_path, save(A=[*content, ["Note: 1 is provisional"]]), CATCH)
    assert rows(table) == [(2019, 65), (2020, 70)]
    assert "a footnote's mark is taken off the catch in row 3" in table.notes[0]


def test_repeats_percentages_and_errors_in_an_ods_file(tmp_path):
    def cell(attributes, shown=""):
        return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"

    twice = cell('table:number-columns-repeated="2" office:value-type="float" office:value="1.5"')
    share = cell('office:value-type="percentage" office:value="0.2"', "20 %")
    rest = '<table:table-cell table:number-columns-repeated="16380"/>'
    content = [["year", "A", "B", "B CV (%)"], [1990, twice, share, rest]]
    frame = read(tmp_path, ods(Notes=[], Survey=content), INDICES).frame.fillna(0)
    assert frame.to_numpy().tolist() == [[1990, "A", 1.5, 0], [1990, "B", 1.5, 0.2]]
    broken = cell('office:value-type="float" office:value="0"', "#DIV/0!")
    book = ods(A=[["year", "catch"], [], [1990, broken]])
    assert 'row 3: catch is "#DIV/0!"' in refusal(tmp_path, book, CATCH)


def test_errors_on_a_second_sheet(tmp_path):
    book = workbook(cpue=[["Yr", "A"], [1990, 50]], se=[["Yr", "A"], [1990, 10]])
    table = read(tmp_path, book, INDICES, sheet="cpue", errors={"se": {"sheet": "se"}})
    assert rows(table) == [(1990, "A", 50, 0.2)]
