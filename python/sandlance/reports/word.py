"""The look of a Word file. Pandoc's own styles crowd the tables and hide the banners."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt
from docx.text.paragraph import Paragraph

_TEXT_WIDTH = Mm(160)
#: Each style's font, its size, and the space before and after it, in points.
_STYLES = {
    "Normal": ("Cambria", 10.5, 0, 6),
    "Title": ("Calibri", 20, 0, 4),
    "Subtitle": ("Calibri", 11, 0, 12),
    "Table Caption": ("Calibri", 9, 12, 4),
    "Image Caption": ("Calibri", 9, 2, 12),
    "Captioned Figure": ("Cambria", 10.5, 14, 0),
    "Table Text": ("Calibri", 8.5, 2, 2),
    "Verbatim Char": ("Consolas", 9, 0, 0),
    "Banner": ("Calibri", 10.5, 6, 6),
    "Severe Banner": ("Calibri", 10.5, 6, 6),
}
#: Those that differ on the advice sheet, which has one page.
_COMPACT = {
    "Normal": ("Calibri", 8.5, 0, 3),
    "Body Text": ("Calibri", 8.5, 2, 2),
    "First Paragraph": ("Calibri", 8.5, 2, 2),
    "Compact": ("Calibri", 8.5, 0, 1),
    "Block Text": ("Calibri", 10.5, 3, 3),
    "Title": ("Calibri", 15, 0, 0),
    "Subtitle": ("Calibri", 9, 0, 3),
    "Table Caption": ("Calibri", 8, 4, 2),
    "Image Caption": ("Calibri", 8, 0, 2),
    "Captioned Figure": ("Calibri", 8.5, 2, 0),
    "Table Text": ("Calibri", 8, 0, 0),
    "Verbatim Char": ("Consolas", 8, 0, 0),
    "Banner": ("Calibri", 9, 2, 2),
    "Severe Banner": ("Calibri", 9, 2, 2),
}
_SHADES = {"Banner": "FFF0C8", "Severe Banner": "FAD7D4"}
_RULES = (
    '<w:tblBorders {0}><w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/>'
    '<w:insideH w:val="single" w:sz="2" w:color="C8CED4"/></w:tblBorders>'
)


def restyle(path: Path, *, compact: bool = False) -> None:
    """Restyle a file from either renderer in place, on A4 with page numbers."""
    document = docx.Document(str(path))
    _set_styles(document.styles, _STYLES | _COMPACT if compact else _STYLES)
    for table in document.tables:
        if table._tbl.xpath(".//w:bookmarkStart") and len(table.rows) == len(table.columns) == 1:
            _unwrap(table, document.styles)
    for table in document.tables:
        _rule(table, document.styles["Table Text"])
    for picture in document.inline_shapes:
        scale = min(_TEXT_WIDTH / picture.width, Mm(215) / picture.height, 1.1)
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(25)
    page.header_distance = page.footer_distance = Mm(12)
    if compact:
        page.top_margin, page.bottom_margin, page.footer_distance = Mm(12), Mm(14), Mm(6)
    page.gutter = Mm(0)
    number = page.footer.paragraphs[0]
    number.style, number.alignment = document.styles["Table Text"], WD_ALIGN_PARAGRAPH.CENTER
    number._p.append(parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"/>'))
    document.save(str(path))


def _set_styles(styles: Any, wanted: Mapping[str, tuple[str, float, float, float]]) -> None:
    for name, (font, size, before, after) in wanted.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for theme_font in style.element.xpath("w:rPr/w:rFonts"):
            theme_font.getparent().remove(theme_font)
        if name in _SHADES:
            shade = f'<w:shd {nsdecls("w")} w:val="clear" w:fill="{_SHADES[name]}"/>'
            style.element.get_or_add_pPr().append(parse_xml(shade))
        style.font.name, style.font.size, style.font.italic = font, Pt(size), False
        if style.type == WD_STYLE_TYPE.PARAGRAPH:
            layout = style.paragraph_format
            layout.space_before, layout.space_after = Pt(before), Pt(after)


def _unwrap(frame: Any, styles: Any) -> None:
    """Quarto sets each figure and table in a table of one cell, which cannot break across pages.

    It also centres all that is inside, by a second copy of each paragraph's properties.
    """
    for extra in frame._tbl.xpath(".//w:pPr[following-sibling::w:pPr] | .//w:pPr/w:jc[2]"):
        extra.getparent().remove(extra)
    cell = frame.cell(0, 0)
    for element in list(cell._tc):
        if element.tag == qn("w:p"):
            if not element.xpath("w:r | w:hyperlink"):
                continue
            paragraph = Paragraph(element, cell)
            element.remove(element.get_or_add_pPr())
            caption = "Table Caption" if cell._tc.xpath("w:tbl") else "Image Caption"
            paragraph.style = styles[
                "Captioned Figure" if element.xpath(".//w:drawing") else caption
            ]
        if element.tag != qn("w:tcPr"):
            frame._tbl.addprevious(element)
    frame._tbl.getparent().remove(frame._tbl)


def _rule(table: Any, style: Any) -> None:
    properties = table._tbl.tblPr
    later = ("w:shd", "w:tblLayout", "w:tblCellMar", "w:tblLook", "w:tblCaption")
    properties.insert_element_before(parse_xml(_RULES.format(nsdecls("w"))), *later)
    if total := sum(column.width or 0 for column in table.columns):
        for column in table.columns:
            column.width = int((column.width or 0) * _TEXT_WIDTH / total)
    rows = list(table.rows)
    for i, row in enumerate(rows):
        for paragraph in (each for cell in row.cells for each in cell.paragraphs):
            paragraph.style = style
            # A short table stays on one page.
            paragraph.paragraph_format.keep_with_next = i < len(rows) - 1 and (
                len(rows) < 16 or i < 2
            )
            for run in paragraph.runs if i == 0 else ():
                run.bold = True
