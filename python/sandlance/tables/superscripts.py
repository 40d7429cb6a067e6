"""Raised text in a workbook, which is kept apart from the digits beside it.

A workbook stores 70 with a raised 1 as the text "701", and a font for its last character. Here it
becomes "70¹", as it would be in a text file.
"""

import io
import zipfile
from collections.abc import Sequence
from xml.etree.ElementTree import tostring

from defusedxml.ElementTree import fromstring

from sandlance.tables.cells import RAISED_DIGITS, RAISED_LETTERS

_RAISED = str.maketrans(
    "0123456789abcdefghijklmnoprstuvwxyz()-", f"{RAISED_DIGITS}{RAISED_LETTERS}⁽⁾⁻"
)


def raised(text: str) -> str:
    return text.lower().translate(_RAISED)


def from_runs(text: str, runs: Sequence[tuple[int, bool]]) -> str:
    """A cell's text, given where each of its fonts starts and whether that font is raised."""
    ends = [*(start for start, _ in runs[1:]), len(text)]
    return "".join(
        raised(text[start:end]) if is_raised else text[start:end]
        for (start, is_raised), end in zip(runs, ends, strict=True)
    )


def written_out(archive: zipfile.ZipFile) -> bytes | None:
    """An .xlsx file with its raised text in raised characters. None if it has no such text.

    In read-only mode, openpyxl keeps the fonts of shared strings but not of those inside a sheet.
    """
    parts = {name: archive.read(name) for name in archive.namelist()}
    marked = [
        name for name, xml in parts.items() if name.endswith(".xml") and b"superscript" in xml
    ]
    if not marked:
        return None
    for name in marked:
        root = fromstring(parts[name])
        for run in root.iterfind(".//{*}r"):
            if run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None:
                for text in run.iterfind("{*}t"):
                    text.text = raised(text.text or "")
        parts[name] = tostring(root)
    with zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        for name, xml in parts.items():
            copy.writestr(name, xml)
    return result.getvalue()
