"""The [trials.NAME] sections of a config."""

import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from sandlance.config.files import merge
from sandlance.errors import suggest
from sandlance.keys import bad_key

BASE = "base"
_TAKEN = (
    BASE,
    "figures",
    "inputs",
    "run.json",
    "trials.csv",
    "comparison.csv",
    "report.html",
    "report.docx",
)
_FORBIDDEN = re.compile(
    r'[/\\\x00-\x1f<>:"|?*]|[. ]$' if sys.platform == "win32" else r"[/\\\x00-\x1f\x7f]"
)
_LONGEST_NAME = 200  # in bytes: file systems take 255, and a temporary name adds to it


def trial_sections(content: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each trial's overrides by its name, which is checked to be safe as a folder's."""
    sections = content.get("trials", {})
    example = "Write each trial as a section, such as [trials.NP] and then options.power = 0.5."
    if not isinstance(sections, Mapping):
        raise bad_key("trials", f"found {sections!r}. {example}")
    seen: dict[str, str] = {}
    for name, section in sections.items():
        if problem := _name_problem(name, seen):
            raise bad_key(f"trials.{name}", f"{problem} Rename the trial.")
        if not isinstance(section, Mapping):
            raise bad_key(f"trials.{name}", f"found {section!r}. {example}")
        seen[_folded(name)] = name
    return dict(sections)


def apply_trial(base: Mapping[str, Any], section: Mapping[str, Any]) -> dict[str, Any]:
    """The base without the keys that the trial's `unset` lists, and with its others laid over."""
    if "trials" in section:
        raise bad_key("trials", "a trial cannot have trials. Give each a section of its own.")
    unset = section.get("unset", [])
    if not isinstance(unset, list) or not all(isinstance(key, str) for key in unset):
        raise bad_key("unset", f'found {unset!r}. Write a list of keys, such as ["priors.tau"].')
    content = {key: value for key, value in base.items() if key != "trials"}
    paths = {".".join(path): path for path, _ in _entries(content)}
    for key in unset:
        if key not in paths:
            raise bad_key("unset", f'the base case has no key "{key}". {suggest(key, paths)}')
        content = _without(content, paths[key])
    content = _without(content, ("about", "published"))  # those estimates are the base case's
    return merge(content, {key: value for key, value in section.items() if key != "unset"})


def describe_trial(section: Mapping[str, Any]) -> str:
    """What a trial changes, on one line."""
    changes = [f"no {key}" for key in section.get("unset", [])]
    for path, value in _entries(section):
        if path[0] not in ("unset", "about") and not isinstance(value, Mapping):
            changes.append(f"{'.'.join(path)} = {_shown(value)}")
    return "; ".join(changes)


def _name_problem(name: Any, seen: Mapping[str, str]) -> str | None:
    if not isinstance(name, str) or not name.strip(". ") or _FORBIDDEN.search(name):
        return f"{name!r} cannot be the name of a folder inside the results."
    if len(name.encode()) > _LONGEST_NAME:
        return "this name is too long for a folder."
    if _folded(name) in _TAKEN:
        return f'the results use the name "{_folded(name)}" already.'
    if _folded(name) in seen:
        return f'on many computers it would share a folder with "{seen[_folded(name)]}".'
    return None


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _entries(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every section and value, at any depth, with the keys that lead to it."""
    for key, value in table.items():
        yield (str(key),), value
        if isinstance(value, Mapping):
            yield from (((str(key), *path), item) for path, item in _entries(value))


def _without(table: Mapping[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
    first, rest = path[0], path[1:]
    if not rest:
        return {key: value for key, value in table.items() if key != first}
    if isinstance(table.get(first), Mapping):
        return {**table, first: _without(table[first], rest)}
    return dict(table)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, str | int | float) else "a data frame"
