"""Running `sandlance` as a user does, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import sandlance


def command(*arguments, folder, encoding="utf-8", **variables):
    """A variable that is given as None is taken out of the environment."""
    variables |= {"PYTHONPATH": Path(sandlance.__file__).parents[1], "PYTHONIOENCODING": encoding}
    environment = {k: str(v) for k, v in (os.environ | variables).items() if v is not None}
    line = [sys.executable, "-m", "sandlance", *map(str, arguments)]
    return subprocess.run(line, cwd=folder, env=environment, capture_output=True, encoding=encoding)
