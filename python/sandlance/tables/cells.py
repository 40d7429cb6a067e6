"""What one cell says: a name, a year, or a number in either decimal convention."""

import re
import unicodedata

from sandlance.tables.writing import unescape


class Exact(str):
    """A number that a workbook or a data frame held as one, so its decimal mark is a point."""

    __slots__ = ()


class Share(Exact):
    """A number that a workbook shows as a percentage, and holds as a share of 1."""

    __slots__ = ()


def as_percentage(cell: str) -> str:
    """A cell under a header that says %, marked so that it is read as a share of 1."""
    if isinstance(cell, Exact):
        return cell if isinstance(cell, Share) else Exact(float(cell) / 100)
    return f"{cell}%" if is_number(cell) else cell


#: Full-width forms, and Unicode's spaces and minus. NFKC would also read a footnote's ¹ as 1.
_PLAIN = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys([0xA0, 0x2007, 0x2009, 0x202F, 0x3000], ord(" "))
    | dict.fromkeys([0x200B, 0xFEFF, 0x200E, 0x200F])
    | {0x2212: ord("-"), 0x2019: ord("'")}
)
_UNSEEN = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\ud800-\udfff]")
_ERROR = re.compile(r"#[\w/ ]{2,20}[!?]|#(N/A|I/T|NV|N/B|SAKNAS|PUUTTUU)|#{3,}|Err:\d+", re.I)
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totalt|sum|summa|i ?alt|samtals|alls|合計|小計|総計|計)(\W.*)?", re.I
)
_AVERAGE = re.compile(r"(mean|average|avg|median|gennemsnit|meðaltal|平均)(\W.*)?", re.I)

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}

_PROVISIONAL = (
    r"[*†‡¹²³⁴⁾]+\)?|\(\*+\)|[a-z]\)?|\([a-z1-9]\)| [1-9]\)"
    r"|[(\[]?(?:prov|prel|foreløb|bráðab|est|暫定|速報|概数)[^\W\d]*\.?[)\]]?"
)
_YEAR = re.compile(
    rf"\*?(?:x|fy ?)?(\d{{1,4}}|[12][,. ]\d{{3}})(?:[.,]0*)?(?:年度?)?( ?(?:{_PROVISIONAL}))?", re.I
)
_TIME = r"(?:[ T]\d\d?[:.]\d\d[\d:.]*(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|ma[yjí]|j[uú][nl]|aug|ágú|sep|o[ck]t|n[oó]v|de[cs])[^\W\d]*\.?"
_DATES = [
    re.compile(pattern + _TIME, re.I)
    for pattern in (
        r"(\d{4})[-/.][01]?\d[-/.][0-3]?\d",
        r"[0-3]?\d[-/.] ?[0-3]?\d[-/.] ?(\d{4})",
        rf"(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?(\d{{4}})",
        r"(\d{4})年\d\d?月(?:\d\d?日)?",
    )
]
_ERA = re.compile(r"(昭和|平成|令和|[SHR])\.? ?(\d\d?|元)(?:年度?)?\*?")
_ERA_STARTS = {"昭和": 1925, "S": 1925, "平成": 1988, "H": 1988, "令和": 2018, "R": 2018}


def plain(cell: str) -> str:
    """The cell with ASCII's digits, signs and spaces in place of their lookalikes."""
    if isinstance(cell, Exact):
        return cell
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip()


def name(cell: str) -> str:
    """The cell as a label: composed accents, single spaces, and nothing that cannot be seen."""
    return unescape(unicodedata.normalize("NFC", " ".join(_UNSEEN.sub("", cell).split())))


def folded(text: str) -> str:
    """What is left of a label when letter case, width, spaces and stops do not count."""
    return re.sub(r"[\s_.]+", "", unicodedata.normalize("NFKC", text).casefold())


def is_missing(text: str) -> bool:
    """Whether this is how R, Python or a person writes "no value"."""
    return text.casefold() in ("", "na", "n/a", "n.a.", "nan", "<na>", "null")


def is_dash(text: str) -> bool:
    """Whether this is a stroke or dots, which some use for no value and others for zero."""
    return text in ("-", "--", "–", "—", "ー", ".", "..", "...", "…")


def is_error(text: str) -> bool:
    return _ERROR.fullmatch(text) is not None


def is_total(cell: str, *, or_average: bool = True) -> bool:
    text = plain(cell)
    return bool(_TOTAL.fullmatch(text) or (or_average and _AVERAGE.fullmatch(text)))


def number(text: str, mark: str) -> float | None:
    """The value of a plain cell, given the decimal mark. None if it is no such number."""
    if isinstance(text, Exact):
        return float(text)
    match = _NUMBER[mark].fullmatch(text)
    if match is None:
        return None
    return float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))


def is_number(cell: str) -> bool:
    return any(number(plain(cell), mark) is not None for mark in ".,")


def year(cell: str) -> int | None:
    """The year of 1987, 1987*, X1987, 1987-06-01 or 昭和62年. None for 1987/88 and the like."""
    text = plain(cell)
    if match := _YEAR.fullmatch(text):
        return int(re.sub(r"\D", "", match[1]))
    if match := _ERA.fullmatch(text):
        return _ERA_STARTS[match[1]] + int(match[2].replace("元", "1"))
    return next((int(match[1]) for date in _DATES if (match := date.fullmatch(text))), None)


def is_calendar_year(cell: str) -> bool:
    """Whether a cell looks like a year even where no header says that it is one."""
    found = year(cell)
    return found is not None and 1500 <= found <= 2200 and not re.fullmatch(r"\d[.,]\d+", cell)
