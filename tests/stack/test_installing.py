"""What the project tells people to install."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_nothing_asks_pip_for_sandlance_by_name():
    """It is not on PyPI, so that could fetch a stranger's package."""
    files = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("python/**/*.py")]
    by_name = re.compile(r"""pip install (-\S+ )*['"]?sandlance""")
    assert [path.name for path in files if by_name.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(("package", "broken"), [("h5py", (3, 10)), ("typer", (0, 15))])
def test_the_lower_bounds_are_above_the_versions_that_crash(package, broken):
    """.ci/lowest runs all the tests at the bounds themselves."""
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bound = re.search(rf"\b{package}>=(\d+)\.(\d+)", " ".join(needed))
    assert (int(bound[1]), int(bound[2])) > broken


def test_make_stack_says_what_to_install(tmp_path):
    (tmp_path / "bin").mkdir()
    for tool in ("make", "sh", "dirname", "cmp"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    done = subprocess.run(
        [tmp_path / "bin/make", "stack", f"STACK={tmp_path / 'my stack'}"],
        cwd=ROOT,
        env={"PATH": str(tmp_path / "bin")},
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0 and "Install Miniforge" in done.stderr
    assert not (tmp_path / "my stack").exists()
