"""Time the usual checks on a copy of a saved fit, from no peels and then with them kept.

python benchmarks/checks.py RUN
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import sandlance


def main():
    fit = sandlance.load(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        run = shutil.copytree(
            fit.path, Path(scratch) / "run", ignore=shutil.ignore_patterns("refits")
        )
        for label in ("The usual checks", "Again, with the peels kept"):
            began, before = time.monotonic(), os.times()
            checked = sandlance.check(run, engine=fit.info["engine"], quiet=True)
            seconds, cpu = time.monotonic() - began, sum(os.times()[:4]) - sum(before[:4])
            ratio = seconds / fit.info["total_seconds"]
            print(f"{label}: {seconds:.0f} s ({cpu:.0f} CPU s), {ratio:.1f} times the fit")
        print(checked.table("checks").drop(columns="reason").to_string(index=False))
        print(*checked.info["checks"]["warnings"], sep="\n")


if __name__ == "__main__":
    main()
