"""Reading TOML, and overriding its keys."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sandlance.errors import InputError
from sandlance.tables import formats
from sandlance.tables.decoding import decode
from sandlance.tables.limits import MAX_CONFIG_BYTES
from sandlance.tables.log import quoted
from sandlance.tables.source import read_bytes

_DEEPEST = 20  # levels of keys and lists
#: What a line that is not TOML may hold, and the fix for it.
_HINTS = (
    (r'"[^"]*\\', "In a path, write / for each \\, or use single quotes: 'C:\\data\\catch.csv'."),
    ("[“”„\u2018’]", 'Use straight quotes ("), and edit the file in Notepad, not in Word.'),
    ("[\u00a0\u3000\uff01-\uff5e]", "It holds a no-break space or a full-width sign. Retype it."),
    (r"^\{\\rtf", "Save the file as plain text."),
    (r"=\s*-?\d+,\d+\s*$", "Write a decimal point, and nothing between thousands."),
    (r"=\s*(TRUE|FALSE|True|False)\b", "Write true or false in small letters."),
    (r"=\s*-?\.\d", "Write a 0 before the decimal point."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a config file, in any encoding that Notepad saves."""
    if path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise InputError(f"{path}: this is a table. Name the config file, such as config.toml.")
    if advice := formats.about_path(path):
        raise InputError(f"{path}: name a config file here, for {advice}")
    fix = "Check the path, or start from `sandlance init sanriku DIR`."
    text, _ = decode(read_bytes(path, MAX_CONFIG_BYTES, fix), str(path), "Save it as UTF-8.")
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}{_explain(error, text)}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}. Check that this is a config.") from None


def _parse(text: str) -> dict[str, Any]:
    """TOML that is safe to walk through, and to turn into floats."""
    too_deep = ValueError(f"it nests keys or lists more than {_DEEPEST} deep")
    # tomllib's memory grows with the square of a dotted key's length.
    if any(re.split("[=#]", line)[0].count(".") > 1000 for line in text.split("\n")):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [content]
    for _ in range(_DEEPEST):
        if any(isinstance(value, int) and not -(2**63) <= value < 2**63 for value in level):
            raise ValueError("it holds a whole number too large for TOML")
        nested = (value for value in level if isinstance(value, dict | list))
        level = [item for v in nested for item in (v.values() if isinstance(v, dict) else v)]
    if level:
        raise too_deep
    return content


def _explain(error: tomllib.TOMLDecodeError, text: str) -> str:
    reason, _, where = str(error).partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip(" \t")
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, line[:500]))
    hint = "Keep one." if "twice" in reason or "overwrite" in reason else next(hints, "Correct it.")
    return f", line {number}: {quoted(line)[1:-1]} is not valid TOML ({reason[:100]}). {hint}"


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `options.power=0.5` into key and value. A value that is not TOML is a string."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip() or key.count(".") >= _DEEPEST:
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as sampler.draws=2000.')
    if re.fullmatch(r"\s*-?\.\d+\s*", value):  # which TOML would not take for a number
        return key.strip(), float(value)
    try:
        return key.strip(), _parse(f"value = {value}")["value"]
    except ValueError:
        return key.strip(), value.strip()


def expand(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into nested tables."""
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        nested = merge(nested, value)
    return nested


def merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `overrides` laid over it, table by table. Neither argument is changed."""
    merged = dict(base)
    for key, value in overrides.items():
        below = merged.get(key)
        both_tables = isinstance(value, Mapping) and isinstance(below, Mapping)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged
