"""From bytes to text.

A table holds a few words among its digits, too few for a statistical detector. So the two code
pages that our users have are told apart by rule, and anything else must be named.
"""

import codecs
import re

from sandlance.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
#: Windows writes Shift-JIS with additions, such as circled digits, that Python keeps in cp932.
_CODECS = {"Shift-JIS": "cp932", "shift_jis": "cp932"}
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_WESTERN = re.compile("[À-ÿšžœŠŽŒ\u2018’“”„–—…€£°±¹²³µ½©®§·\u00b4†‡‰«»\u00a0]{1,4}")
_SAMPLE = 1_000_000  # characters that the rules look at


def decode(data: bytes, origin: str, fix: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line ending as \\n, and the name of its encoding."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _detect(data)
    try:
        text = data.decode(_CODECS.get(name, name))
    except ValueError as error:
        start = getattr(error, "start", 0)
        line = len(data[: start + 1].splitlines())
        raise InputError(
            f"{origin}, line {line}: the byte 0x{data[start]:02X} is not {name}, and the encoding "
            f"cannot be told for sure. {fix}"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS programs end a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), name


def _detect(data: bytes) -> str:
    start = data[:2000]
    for zeros, name in ((start[1::2], "UTF-16-LE"), (start[::2], "UTF-16-BE")):
        if zeros.count(0) > len(start) / 4:
            return name
    if data.isascii():
        return "UTF-8"
    lenient = data.decode("utf-8", errors="replace")
    bad = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) >= 2 * bad:
        return "UTF-8"  # or UTF-8 with stray bytes, which is refused
    if _is_japanese(data.decode("cp932", errors="replace")[:_SAMPLE]):
        return "Shift-JIS"
    if _is_western(data.decode("cp1252", errors="replace")[:_SAMPLE]):
        return "Windows-1252"
    return "UTF-8"


def _is_japanese(text: str) -> bool:
    """Mostly kana and common kanji, which are not just single signs inside Latin words."""
    runs = list(_FOREIGN.finditer(text))
    signs = "".join(run[0] for run in runs)
    common = sum(0x81 <= sign.encode("cp932", errors="replace")[0] <= 0x98 for sign in signs)
    words = any(len(run[0]) > 1 or not _in_latin_word(run) for run in runs)
    kana = sum(map(len, re.findall("[\uff66-\uff9f]{2,}", signs))) if common > 1 else 0
    only_kanji = common > 0 and re.fullmatch("[\u3000-\u9fff]+", signs) is not None
    return "\ufffd" not in signs and words and (only_kanji or 2 * (common + kana) > len(signs))


def _is_western(text: str) -> bool:
    """Accents and signs that come singly, or a few at a time inside Latin words."""
    return all(
        _WESTERN.fullmatch(run[0]) and (len(run[0]) == 1 or _in_latin_word(run))
        for run in _FOREIGN.finditer(text)
    )


def _in_latin_word(run: re.Match[str]) -> bool:
    text, start, end = run.string, run.start(), run.end()
    return text[start - 1 : start].isalpha() or text[end : end + 1].isalpha()
