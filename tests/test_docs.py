"""The guide's commands work, every config key is described, and every link leads somewhere."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import pytest
from pydantic import BaseModel

from sandlance import bundled
from sandlance.config.files import read_toml
from sandlance.models import find_model
from sandlance.tables.source import Source

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = {path.stem: path.read_text(encoding="utf-8") for path in DOCS.glob("*.md")}
MODELS = sorted({read_toml(path)["model"] for path in bundled.EXAMPLES.glob("*/config.toml")})
SHARED = ("config", "data", "reports", "trials", "projections", "advice", "evaluation", "checks")


def blocks(language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES["guide"], re.DOTALL | re.MULTILINE)


@pytest.mark.long
def test_the_guide_from_start_to_end(tmp_path):
    (tmp_path / "stock.csv").write_text(*blocks("csv"), encoding="utf-8")
    (tmp_path / "config.toml").write_text(*blocks("toml"), encoding="utf-8")
    commands = [["-m", *shlex.split(line)] for line in "".join(blocks("sh")).splitlines()]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    for arguments in [*commands, ["-c", *blocks("python")]]:
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, (arguments, done.stderr.decode())
    assert b"MSY" in done.stdout
    promised = re.findall(r"`((?:run|trials)/[\w/.]+)`", PAGES["guide"])
    assert promised and all((tmp_path / file).is_file() for file in promised)


def keys(annotation: Any) -> Iterator[str]:
    """Every key of a section, and of the sections inside it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys(field.annotation)
    for argument in get_args(annotation):
        yield from keys(argument)


@pytest.mark.parametrize("name", MODELS)
def test_every_key_is_described(name):
    """On the model's page, on a page that it links to, or on one that all models share."""
    model = find_model(name)
    pages = [name, *re.findall(r"\]\(([\w-]+)\.md", PAGES[name]), *SHARED]
    code = re.findall(r"```.*?```|`[^`\n]+`", "".join(PAGES.get(p, "") for p in pages), re.DOTALL)
    shown = set(re.findall(r"\w+", " ".join(code)))
    assert {*keys(model.schema), *keys(Source), *model.tables} - shown == set()
    assert f"]({name}.md)" in PAGES["config"]


def test_links_lead_to_files():
    links = {link for page in PAGES.values() for link in re.findall(r"\]\(([\w./-]+)[#)]", page)}
    assert {link for link in links if not (DOCS / link).exists()} == set()


def test_links_lead_to_headings():
    anchors = {
        (name, re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-"))
        for name, page in PAGES.items()
        for heading in re.findall(r"^#+ (.*)", page, re.MULTILINE)
    }
    links = {
        (other or name, anchor)
        for name, page in PAGES.items()
        for other, anchor in re.findall(r"\]\((?:([\w-]+)\.md)?#([\w-]+)\)", page)
    }
    assert links - anchors == set()
