"""Reading a .qmd source: its options, its includes and its code."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sandlance import bundled
from sandlance.config.files import merge
from sandlance.errors import InputError

INCLUDE = re.compile(r"""^\{\{< *include +["']?(.+?)["']? *>\}\} *$""", re.MULTILINE)
INLINE = re.compile(r"(?<!`)`\{python\} +([^`\n]+)`")
_FRONT = re.compile(r"\s*---[ \t]*\n(.*?\n)??---[ \t]*(?:\n|\Z)", re.DOTALL)
_FENCED = re.compile(r"^(`{3,})([^`\n]*)\n(.*?)^\1`* *$", re.MULTILINE | re.DOTALL)
_SETUP = (
    "```{python}\nfrom sandlance.reports import open_report\n"
    "report = open_report()\nrun = report.run\n```\n\n"
)
#: The options that name files, which are relative to the source.
_FILES = ("filters", "template", "css", "reference-doc", "bibliography", "csl")


@dataclass(frozen=True)
class Source:
    """A source made whole, for one output format. It can be rendered from any folder."""

    path: Path
    options: dict[str, Any]
    body: str


@dataclass(frozen=True)
class Cell:
    """A Python cell, and the options in its `#|` lines."""

    code: str
    options: dict[str, Any] = field(default_factory=dict)


def model_source(model: str) -> Path:
    """A model's own source, or else the plain one that has only the common sections."""
    own = {path.stem: path for path in bundled.REPORTS.glob("[!_]*.qmd")}
    return own.get(model, bundled.REPORTS / "_plain.qmd")


def read_source(path: Path, to: str) -> Source:
    """Read a source. A part that is not beside it is taken from those that sandlance carries."""
    front, body = split_front(path)
    shared = [bundled.REPORTS / "_format.yml"]
    shared += [_find(name, path) for name in _as_list(front.pop("metadata-files", []))]
    options: dict[str, Any] = {}
    for file in shared:
        options = _overlay(options, _for_format(_mapping(_read(file), file), to, file))
    options = _overlay(options, _for_format(front, to, path))
    body = _expand(body, [path])
    # The banners come with the setup, so no source can leave them out.
    return Source(path, options, body if "open_report(" in body else _SETUP + body)


def read_source_between(path: Path, first: str, last: str) -> str:
    """The part of a source that lies between two of its includes, made whole."""
    body = split_front(path)[1]
    places = {found[1]: found for found in INCLUDE.finditer(body)}
    return _expand(body[places[first].end() : places[last].start()], [path])


def split_front(path: Path) -> tuple[dict[str, Any], str]:
    content = _read(path)
    front = _FRONT.match(content)
    return (_mapping(front[1] or "", path), content[front.end() :]) if front else ({}, content)


def pieces(body: str, path: Path) -> Iterator[str | Cell]:
    """The Markdown and the Python cells of a source, in order."""
    start = 0
    for block in _FENCED.finditer(body):
        if block[2].strip() == "{python}":
            yield body[start : block.start()]
            options = "\n".join(re.findall(r"^#\| ?(.*)$", block[3], re.MULTILINE))
            code = re.sub(r"^#\|.*\n", "", block[3], flags=re.MULTILINE)
            yield Cell(code, _mapping(options, path))
            start = block.end()
    yield body[start:]


def _expand(body: str, chain: list[Path]) -> str:
    def included(found: re.Match[str]) -> str:
        part = _find(found[1], chain[0])
        if part in chain:
            raise InputError(f"{part}: it includes itself. Remove that include.")
        return _expand(_read(part), [*chain, part])

    return INCLUDE.sub(included, body)


def _for_format(options: dict[str, Any], to: str, path: Path) -> dict[str, Any]:
    """The options with those of one format folded in, and every file named in full."""
    formats = options.get("format")
    own = formats.get(to) if isinstance(formats, dict) else None
    flat = {key: value for key, value in options.items() if key != "format"}
    flat |= own if isinstance(own, dict) else {}
    for key in flat.keys() & _FILES:
        files = [str(_find(name, path).resolve()) for name in _as_list(flat[key])]
        flat[key] = files if key in ("filters", "css", "bibliography") else files[0]
    return flat


def _overlay(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """As in Quarto, style sheets and filters add to the shared ones."""
    joined = {
        key: list(dict.fromkeys([*below[key], *above[key]]))
        for key in ("filters", "css")
        if key in below and key in above
    }
    return merge(below, above) | joined


def _find(name: Any, source: Path) -> Path:
    for folder in (source.parent, bundled.REPORTS):
        if (folder / str(name)).is_file():
            return folder / str(name)
    raise InputError(f'{source}: it needs "{name}", and there is no such file beside it.')


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a .qmd file.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: this is not UTF-8 text. Name a .qmd file.") from None


def _mapping(content: str, path: Path) -> dict[str, Any]:
    try:
        options = yaml.safe_load(content) or {}
    except yaml.YAMLError as error:
        raise InputError(f"{path}: its options are not valid YAML.\n{error}") from None
    if not isinstance(options, dict):
        raise InputError(f'{path}: found "{content.strip()}". Write options as `key: value`.')
    return options


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
