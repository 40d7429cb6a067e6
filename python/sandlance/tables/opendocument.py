"""The cells of an .ods workbook.

It is read from its XML, because the readers that pandas offers drop what we need: which text is
raised, and which numbers are percentages.
"""

import re
from collections.abc import Iterator
from itertools import repeat
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from sandlance.tables import cells
from sandlance.tables.limits import MAX_CELLS, MAX_ROWS
from sandlance.tables.superscripts import raised

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
#: A position is "super", "sub", or a percentage of the font's height above the line.
_ABOVE_THE_LINE = re.compile(r"super|0*[1-9]")
_MOST_EMPTY_ROWS = 2**21


class Workbook:
    def __init__(self, content: bytes, styles: bytes | None) -> None:
        root = fromstring(content)
        self.sheets = {
            sheet.get(f"{_TABLE}name", ""): sheet
            for sheet in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
        }
        self._raised, self._hidden = set(), set()
        for part in [root, *([fromstring(styles)] if styles else [])]:
            for style in part.iter(f"{_STYLE}style"):
                for properties in style:
                    if _ABOVE_THE_LINE.match(properties.get(f"{_STYLE}text-position", "")):
                        self._raised.add(style.attrib[f"{_STYLE}name"])
                    if properties.get(f"{_TABLE}display") == "false":
                        self._hidden.add(style.attrib[f"{_STYLE}name"])

    def filled(self) -> list[str]:
        """The names of the visible sheets that hold anything."""
        return [
            name
            for name, sheet in self.sheets.items()
            if sheet.get(f"{_TABLE}style-name") not in self._hidden and any(self.rows(name))
        ]

    def rows(self, sheet: str) -> Iterator[list[str | float]]:
        """Each row. The file writes like rows and cells once, with a count that may be vast."""
        empty = 0
        for row in self.sheets[sheet].iter(f"{_TABLE}table-row"):
            count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            if values := self._row(row):
                yield from repeat([], min(empty, _MOST_EMPTY_ROWS))
                yield from repeat(values, min(count, MAX_ROWS + 2))
            empty = 0 if values else empty + count

    def _row(self, row: Element) -> list[str | float]:
        values: list[str | float] = []
        empty = 0
        for cell in row:
            count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            value = self._value(cell) if cell.tag == f"{_TABLE}table-cell" else ""
            if value != "" and len(values) <= MAX_CELLS:  # any more are refused for their number
                values += [""] * min(empty, MAX_CELLS) + [value] * min(count, MAX_CELLS + 1)
            empty = empty + count if value == "" else 0
        return values

    def _value(self, cell: Element) -> str | float:
        kind = cell.get(f"{_OFFICE}value-type")
        text = "\n".join(map(self._text, cell.iterfind(f"{_TEXT}p")))
        if cell.get(f"{_LIBREOFFICE}value-type") == "error" or cells.is_error(text):
            return text or cells.NO_RESULT
        if cell.get(f"{_TABLE}style-name") in self._raised:
            return raised(text)
        if kind in ("float", "currency", "percentage"):
            value = float(cell.attrib[f"{_OFFICE}value"])
            return cells.Share(value) if kind == "percentage" else value
        if kind == "date":
            return cell.attrib[f"{_OFFICE}date-value"]
        if kind is None and cell.get(f"{_TABLE}formula") and not len(cell):
            return cells.NO_RESULT
        return text or cell.get(f"{_OFFICE}string-value", "")

    def _text(self, element: Element) -> str:
        if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
            return " "
        inner = (self._text(child) + (child.tail or "") for child in element)
        text = (element.text or "") + "".join(inner)
        return raised(text) if element.get(f"{_TEXT}style-name") in self._raised else text
