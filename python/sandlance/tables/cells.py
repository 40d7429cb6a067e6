"""What one cell says: a name, a year, or a number in either decimal convention."""

import math
import re
import unicodedata
from collections.abc import Iterable

from sandlance.tables.writing import unescape


class Exact(str):
    """A number that a workbook or a data frame held as one, so its decimal mark is a point."""

    __slots__ = ()


class Share(Exact):
    """A number that a workbook shows as a percentage, and holds as a share of 1."""

    __slots__ = ()


class Coded(str):
    """An empty cell, in place of one that held the user's code for no data."""

    __slots__ = ()


Value = str | float | int
#: Columns are compared with one another only below this, so that nothing can overflow.
HUGE = 1e100
#: Stands for a formula that was saved without its result. It is refused as any error is.
NO_RESULT = "#UNCALCULATED!"


def as_percentage(cell: str) -> str:
    """A cell under a header that says %, marked so that it is read as a share of 1."""
    if isinstance(cell, Exact):
        return cell if isinstance(cell, Share) else Exact(float(cell) / 100)
    bare, marks = split_marks(plain(cell))
    return f"{bare}%{marks}" if is_number(bare) else cell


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
    r"((grand|sub)[ -]?)?(total(?:s|t|e|es)?|totaal|tot|sum(?:me?a?|a)?|somme|i ?alt|samlet|samtals"
    r"|alls|(?:ins)?gesamt|yhteensä|razem|итого|всего|合計|小計|総計|計)(\W.*)?",
    re.I,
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

RAISED_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
RAISED_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
#: The signs that point to a footnote.
_MARKS = f"*†‡§※⁽⁾ªº{RAISED_DIGITS}{RAISED_LETTERS}"
_LAST_MARKS = re.compile(rf"(?:[{_MARKS}],?){{1,6}}\)?$")
_PROVISIONAL = (
    rf"[{_MARKS}]+\)?|\(\*+\)|[a-z]\)?|\([a-z1-9]\)| [1-9]\)"
    r"|[(\[]?(?:prov|prel|foreløb|bráðab|est|暫定|速報|概数)[^\W\d]*\.?[)\]]?"
)
_YEAR = re.compile(
    rf"(?:[{_MARKS}]+\)? ?)?(?:x|fy ?)?(\d{{1,4}}|[12][,. ]\d{{3}})(?:[.,]0*)?(?:年度?)?"
    rf"( ?(?:{_PROVISIONAL}))?",
    re.I,
)
_SEASON = re.compile(
    rf"(?:fy ?)?(\d{{4}}) ?[-/–—] ?(\d\d|\d{{4}})(?:年度?|年?漁期)?(?: ?(?:{_PROVISIONAL}))?", re.I
)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](?:0[1-9]|1[0-2])")
_TIME = r"(?:[ T]\d\d?[:.]\d\d[\d:.]*(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|ma[yjí]|j[uú][nl]|aug|ágú|sep|o[ck]t|n[oó]v|de[cs])[^\W\d]*\.?"
_DATES = [
    re.compile(pattern + _TIME, re.I)
    for pattern in (
        r"(\d{4})[-/.][01]?\d[-/.][0-3]?\d",
        r"[0-3]?\d[-/.] ?[0-3]?\d[-/.] ?(\d{4})",
        rf"(?:\d\d?\.?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?(\d{{4}})",
        r"(\d{4})年\d\d?月(?:\d\d?日)?",
        r"(\d{4})[- ]?[QKT][1-4]",
        r"[QKT][1-4][- ](\d{4})",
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


def normalized(text: str) -> str:
    """The text in lower case, with ordinary letters and digits for wide and raised ones."""
    return unicodedata.normalize("NFKC", text).casefold()


def folded(text: str) -> str:
    """What is left of a label when letter case, width, spaces and stops do not count."""
    return re.sub(r"[\s_.]+", "", normalized(text))


def split_marks(text: str) -> tuple[str, str]:
    """A cell such as 70† without the marks that point to footnotes, and those marks."""
    if isinstance(text, Exact) or (text.isascii() and "*" not in text):
        return text, ""
    bare = _LAST_MARKS.sub("", text).lstrip(_MARKS).strip()
    return (bare, text.replace(bare, "", 1).strip()) if bare else (text, "")


def is_missing(cell: str) -> bool:
    """Whether this is how R, Python or a person writes "no value"."""
    return plain(cell).casefold() in ("", "na", "n/a", "n.a.", "nan", "<na>", "null")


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


def _bare(cell: str) -> str:
    """A plain cell without a footnote's mark or a percent sign."""
    text = split_marks(plain(cell))[0]
    return text[:-1].strip() if text.endswith("%") else text


def likely_number(cell: str, mark: str) -> float:
    """A cell's value as far as it can be told, for comparing columns. NaN if it has none."""
    text = _bare(cell)
    for each in (mark, ".", ","):
        if (found := number(text, each)) is not None:
            return found if abs(found) < HUGE else math.nan
    return math.nan


def holds_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a percent sign or a footnote's mark."""
    return not math.isnan(likely_number(cell, "."))


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of these cells show beyond doubt."""
    votes = {".": 0, ",": 0}
    for text in map(_bare, texts):
        if ("." in text or "," in text) and not isinstance(text, Exact):
            possible = [mark for mark in votes if number(text, mark) is not None]
            if len(possible) == 1:
                votes[possible[0]] += 1
                if abs(votes["."] - votes[","]) > 200:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_season(cell: str) -> bool:
    """Whether a cell names two years that follow one another, as 1987/88 does."""
    match = _SEASON.fullmatch(split_marks(plain(cell))[0])
    return match is not None and (int(match[1]) + 1) % 10 ** len(match[2]) == int(match[2])


def is_year_month(cell: str) -> bool:
    """Whether a cell such as 2001-05 is May 2001, unless it is the years 2001 to 2005."""
    return _YEAR_MONTH.fullmatch(plain(cell)) is not None and not is_season(cell)


def is_date(cell: str) -> bool:
    """Whether a cell gives a quarter, a month or a day. 2001-02 may also be a season."""
    return any(date.fullmatch(plain(cell)) for date in (_YEAR_MONTH, *_DATES))


def year(cell: str) -> int | None:
    """The year of 1987, †1987, X1987, 1987-06-01 or 昭和62年, and the first year of 1987/88."""
    text = plain(cell)
    if match := _YEAR.fullmatch(text):
        return int(re.sub(r"\D", "", match[1]))
    if is_season(text) or is_year_month(text):
        return int(re.findall(r"\d{4}", text)[0])
    if match := _ERA.fullmatch(text):
        return _ERA_STARTS[match[1]] + int(match[2].replace("元", "1"))
    return next((int(match[1]) for date in _DATES if (match := date.fullmatch(text))), None)


def decimal_year(cell: str) -> tuple[str, str] | None:
    """The digits before and after the mark in 1996.75."""
    match = re.fullmatch(r"(\d{4})[.,](\d*[1-9]\d*)", plain(cell), re.ASCII)
    return (match[1], match[2]) if match else None


def is_calendar_year(cell: str) -> bool:
    """Whether a cell looks like a year even where no header says that it is one."""
    found = year(cell)
    return found is not None and 1500 <= found <= 2200 and not re.fullmatch(r"\d[.,]\d+", cell)
