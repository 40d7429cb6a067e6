"""Time the report of each saved run under both renderers, and check that their words agree.

    python benchmarks/reports.py RUN...

It needs Quarto. The runs are copied, so their own reports are left alone.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from html import unescape
from pathlib import Path

TARGET_SECONDS = 30


def render(run: Path, renderer: str) -> tuple[float, float, list[str]]:
    """The seconds and megabytes of a report, and its words."""
    began = time.monotonic()
    command = [sys.executable, "-m", "sandlance", "report", str(run), "--quiet"]
    subprocess.run([*command, "--renderer", renderer], check=True)
    seconds, page = time.monotonic() - began, (run / "report.html").read_text(encoding="utf-8")
    # Each Pandoc has its own MathML, so keep only the TeX that it came from.
    body = re.sub(r"(?s)<math.*?<annotation[^>]*>", " ", page.partition("<body")[2])
    return seconds, len(page) / 1e6, unescape(re.sub(r"<[^>]*>", " ", body)).split()


def main(runs: list[str]) -> None:
    if not runs:
        sys.exit(__doc__)
    print("| Run | Pandoc (s) | Quarto (s) | Slower / target | MB | Same words |")
    for run in runs:
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(run, Path(scratch) / "run")
            plain, size, words = render(copy, "embedded")
            quarto, _, its_words = render(copy, "quarto")
        ratio, same = max(plain, quarto) / TARGET_SECONDS, "".join(words) == "".join(its_words)
        print(f"| {run} | {plain:.1f} | {quarto:.1f} | {ratio:.2f} | {size:.1f} | {same} |")


if __name__ == "__main__":
    main(sys.argv[1:])
