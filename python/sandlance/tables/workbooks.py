"""From a workbook or a data frame to rows of cells."""

import io
import math
import numbers
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from sandlance.errors import InputError, suggest
from sandlance.tables import cells, opendocument, superscripts
from sandlance.tables.headers import Row
from sandlance.tables.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS
from sandlance.tables.log import Log, listed, quoted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EXCEL_ROWS = 2**20


class _Book(NamedTuple):
    sheets: list[str]
    filled: list[str]  #: The visible sheets that hold anything.
    rows: Callable[[str], Iterable[Sequence[Any]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def workbook_rows(data: bytes, sheet: str | None, table: str, log: Log) -> tuple[list[Row], str]:
    """The rows of the sheet that hold anything, and its name."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of each feature that it skips
            book = _zipped(data, log) if data.startswith(_ZIP) else _xls(data)
            name = _choose_sheet(book, sheet, table, log)
            return _kept(book.rows(name), log), name
    except InputError:
        raise
    except Exception as error:  # these libraries have no one error for a damaged file
        raise log.fatal(
            f"this is not a workbook that can be opened ({type(error).__name__}). Remove "
            "any password, and save it again as .xlsx or CSV."
        ) from None


def frame_rows(frame: pd.DataFrame, log: Log) -> list[Row]:
    """The header as row 0, then the rows from 1. An index with a name or of years is a column."""
    if len(frame) > MAX_ROWS or frame.size > MAX_CELLS:
        raise log.too_large()
    header = [" ".join(map(_text, c)) if isinstance(c, tuple) else _text(c) for c in frame.columns]
    body = frame.astype(object).to_numpy().tolist()
    for level, title in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        holds_data = labels.dtype.kind in "OM" or all(map(cells.is_calendar_year, map(str, labels)))
        if str(title) not in header and (title is not None or holds_data):
            header.insert(0, _text(title))
            body = [[label, *row] for label, row in zip(labels, body, strict=True)]
    return [(0, header), *_kept(body, log)]


def _zipped(data: bytes, log: Log) -> _Book:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise log.fatal(
                f"unpacked, it is over the limit of {MAX_FILE_BYTES / 1e6:g} MB. Copy the table "
                "into a workbook of its own."
            )
        if "content.xml" in archive.namelist():
            styles = archive.read("styles.xml") if "styles.xml" in archive.namelist() else None
            book = opendocument.Workbook(archive.read("content.xml"), styles)
            return _Book(list(book.sheets), book.filled(), book.rows)
        return _xlsx(superscripts.written_out(archive) or data)


def _xlsx(data: bytes) -> _Book:
    import openpyxl

    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    for page in (*results.worksheets, *formulas.worksheets):
        page.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    filled = [
        page.title
        for page in results.worksheets
        if page.sheet_state == "visible" and any(map(any, islice(page.values, 1000)))
    ]

    def rows(name: str) -> Iterator[list[Any]]:
        both = zip(results[name].rows, formulas[name].values, strict=True)
        for row, written in islice(both, _EXCEL_ROWS):
            yield list(map(_xlsx_value, row, written))

    return _Book([page.title for page in results.worksheets], filled, rows)


def _xlsx_value(cell: Any, formula: Any) -> Any:
    if cell.value is None:
        return cells.NO_RESULT if formula and cell.data_type == "n" else None
    if _is_raised(cell):
        return superscripts.raised(_text(cell.value))
    if cell.data_type != "n":
        return cell.value
    return cells.Share(cell.value) if _shows_percent(cell.number_format) else cell.value


def _is_raised(cell: Any) -> bool:
    try:
        return cell.font.vertAlign == "superscript"
    except IndexError:  # some programs write no fonts
        return False


def _xls(data: bytes) -> _Book:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )
    filled = [
        page.name
        for page in book.sheets()
        if not page.visibility and any(cell.value != "" for row in page for cell in row)
    ]

    def value(page: Any, i: int, j: int) -> Any:
        cell = page.cell(i, j)
        style = book.xf_list[cell.xf_index]
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        fonts = [(0, style.font_index), *page.rich_text_runlist_map.get((i, j), [])]
        runs = [(start, book.font_list[font].escapement == 1) for start, font in fonts]
        if any(is_raised for _, is_raised in runs):
            return superscripts.from_runs(_text(cell.value), runs)
        shown = book.format_map.get(style.format_key)
        if cell.ctype == xlrd.XL_CELL_NUMBER and shown and _shows_percent(shown.format_str or ""):
            return cells.Share(cell.value)
        return cell.value

    def rows(name: str) -> Iterator[list[Any]]:
        page = book.sheet_by_name(name)
        return ([value(page, i, j) for j in range(page.row_len(i))] for i in range(page.nrows))

    return _Book(book.sheet_names(), filled, rows)


def _shows_percent(number_format: str) -> bool:
    """Whether a format multiplies by 100. A sign in quotes, or after a backslash, does not."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _choose_sheet(book: _Book, asked: str | None, table: str, log: Log) -> str:
    names, filled = book.sheets, book.filled
    if asked in names:
        return asked
    alike = [name for name in names if cells.folded(name) == cells.folded(asked or table)]
    if len(alike) == 1:
        return alike[0]
    if asked is not None:
        raise log.fatal(f"it has no sheet {quoted(asked)}. {suggest(asked, names)}")
    if len(filled) > 1:
        setting = log.setting(f"sheet = {quoted(filled[0])}")
        raise log.fatal(f"it has the sheets {listed(filled)}. To choose one, {setting}.")
    return (filled or names)[0]


def _kept(rows: Iterable[Sequence[Any]], log: Log) -> list[Row]:
    kept: list[Row] = []
    count = 0
    for number, row in enumerate(rows, 1):
        count += len(row)
        if count > MAX_CELLS or len(kept) > MAX_ROWS:
            raise log.too_large()
        texts = [_text(value) for value in row]
        if any(text.strip() for text in texts):
            kept.append((number, texts))
    return kept


def _text(value: Any) -> str:
    if isinstance(value, cells.Exact):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    if isinstance(value, numbers.Integral):
        return cells.Exact(value)
    return "" if math.isnan(value) else cells.Exact(repr(float(value)).removesuffix(".0"))
