"""A program written against a release keeps working: nothing goes, moves or becomes required."""

import json
from pathlib import Path

import pytest

from release_tools import public_names

RELEASES = sorted(Path(__file__).parent.glob("names-*.json"))


def broken(then, now):
    for owner, names in then.items():
        if owner not in now:
            yield f"{owner} is gone"
            continue
        for name, default in names.items():
            if name not in now[owner]:
                yield f"{owner}: {name} is gone"
            elif default not in (now[owner][name], "required"):
                yield f"{owner}: {name} was {default}, and is {now[owner][name]}"
        for name, default in now[owner].items():
            in_new_section = "." in name and name.rpartition(".")[0] not in [*names, "data"]
            if default == "required" and name not in names and not in_new_section:
                yield f"{owner}: {name} is new and required"


@pytest.fixture(scope="module")
def today():
    return public_names()


@pytest.mark.parametrize("part", ["python", "flags", "config"])
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_still_means_the_same(today, release, part):
    then = json.loads(release.read_text(encoding="utf-8"))[part]
    assert len(then) > 5
    assert list(broken(then, today[part])) == []


@pytest.mark.parametrize(
    "now",
    [
        {},
        {"fit": {"0:config": "required"}},
        {"fit": {"1:config": "required", "seed": "None"}},
        {"fit": {"0:config": "required", "seed": "1"}},
        {"fit": {"0:config": "required", "seed": "None", "engine": "required"}},
    ],
)
def test_the_guard_sees_each_kind_of_break(now):
    assert list(broken({"fit": {"0:config": "required", "seed": "None"}}, now))
