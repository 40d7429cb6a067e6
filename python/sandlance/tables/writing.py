"""Writing CSV files, and reading our own back."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

#: How a cell starts that a spreadsheet would run, or that we would take for a comment. An
#: apostrophe in front keeps it text. Apostrophes already there get one more, so it can be undone.
_ACTIVE = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]|#(?:\s|$))")
_HARMLESS = re.compile(r"-\d+(?:\.\d+)?", re.ASCII)
#: Columns of names, which stay text even where every name is a number.
_NAMES: tuple[str, ...] = (
    "series",
    "species",
    "prey_class",
    "trial",
    "parameter",
    "scenario",
    "quantity",
)
_NAMES += ("world", "rule", "other")
#: Before 3.1, pandas rounds a number's last digit unless asked. From then on, asking is deprecated.
_EVERY_DIGIT: dict[str, Any] = (
    {"float_precision": "round_trip"} if re.match(r"2\.|3\.0\.", pd.__version__) else {}
)


def write_csv(frame: pd.DataFrame, path: Path, *, exact: bool = False) -> None:
    """Write UTF-8, with 8 significant digits, or with every digit if `exact`."""
    digits = None if exact else "%.8g"
    _map_text(frame, _escape).to_csv(
        path, index=False, lineterminator="\n", float_format=digits, encoding="utf-8"
    )


def read_saved_csv(path: Path) -> pd.DataFrame:
    """Read a file that `write_csv` wrote. Only an empty cell is missing: "NA" may be a name."""
    frame = pd.read_csv(
        path,
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(_NAMES, str),
        **_EVERY_DIGIT,
    )
    return _map_text(frame, unescape)


def unescape(text: str) -> str:
    """A cell without the apostrophe that `write_csv` put in front of it."""
    return text[1:] if text.startswith("'") and _ACTIVE.match(text) else text


def _escape(text: str) -> str:
    return f"'{text}" if _ACTIVE.match(text) and not _HARMLESS.fullmatch(text) else text


def _map_text(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    def changed(value: Any) -> Any:
        return change(value) if isinstance(value, str) else value

    result = frame.rename(columns=changed)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O" and any(
            isinstance(value, str) and change(value) != value for value in column
        ):
            result.isetitem(position, [changed(value) for value in column])
    return result
