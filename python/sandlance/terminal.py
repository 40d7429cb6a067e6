"""Printing to a terminal, file or pipe whose encoding lacks some signs."""

import codecs
import io
import sys
import unicodedata

_LOOKALIKES = {"–": "-", "—": "-", "−": "-", "×": "x", "’": "'", "≥": ">=", "≤": "<=", "∞": "inf"}


def spell_out_missing_signs() -> None:
    """From now on, σ is printed as "sigma" where it cannot be shown, and イ as \\u30a4."""
    codecs.register_error("sandlance", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sandlance")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK SMALL LETTER ") and name.count(" ") == 3:
        return name.split()[-1].lower().replace("lamda", "lambda")
    return _LOOKALIKES.get(sign) or ascii(sign)[1:-1]
