"""Every study can be imported and found, and the commands that cite one name it rightly."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def benchmarks(*arguments: str) -> subprocess.CompletedProcess:
    line = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(line, cwd=ROOT, capture_output=True, text=True)


def test_the_help_imports_every_study_and_each_is_cited():
    done = benchmarks("--help")
    assert done.returncode == 0, done.stderr
    listed = set(re.findall(r"^  ([\w-]+) +\S", done.stdout.partition("studies:")[2], re.MULTILINE))
    text = " ".join(x.read_text("utf-8") for x in [ROOT / "Makefile", *ROOT.glob("docs/*.md")])
    assert set(re.findall(r"(?:-m benchmarks|\(STUDY\))\s+([a-z][\w-]+)", text)) == listed


def test_a_study_takes_its_options():
    done = benchmarks("commands", "start-up", "--repeats", "0")
    assert done.returncode == 0 and done.stdout.startswith("--help: "), done.stderr
    assert benchmarks("commands", "nothing").returncode == 2
