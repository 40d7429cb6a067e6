"""Reading TOML, and overriding its keys."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sandlance.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a config file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the config file, such as config.toml.")
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file. Check the path, or start from `sandlance init sanriku DIR`."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line.") from None


def parse_setting(text: str) -> tuple[str, Any]:
    """Split `options.power=0.5` into key and value. A value that is not TOML is a string."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as sampler.draws=2000.')
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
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
