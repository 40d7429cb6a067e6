"""Past a limit, the refusal comes within a cap on memory and on CPU time."""

import io
import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from sandlance.tables.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS, MAX_SERIES

CAPPED = """
import json, resource, sys
from pathlib import Path
import openpyxl, sandlance.models.trend
from table_tools import INDICES, InputError, read_table
from sandlance.workflow.inputs import check_draft, read_draft
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
found = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        if path.suffix == ".toml":
            check_draft(read_draft(path))
        else:
            read_table("t", path, INDICES, Path())
    except InputError as error:
        found[path.name] = str(error)
print(json.dumps(found))
"""


def far_cells() -> bytes:
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, 2000):
        book.active.cell(row, 16384, 1)
    book.save(file)
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")
def test_each_limit(tmp_path):
    for name in ("huge.csv", "huge.toml"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(200 * MAX_FILE_BYTES)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (MAX_FILE_BYTES + 1))
    (tmp_path / "far.xlsx").write_bytes(far_cells())
    os.mkfifo(tmp_path / "pipe.csv")
    head, many = "year,series,value\n", range(MAX_SERIES + 1)
    texts = {
        "draws.toml": 'model = "trend"\nsampler = { chains = 64, draws = 100000 }',
        "rows.csv": head + "1990,A,1\n" * (MAX_ROWS + 1),
        "cells.csv": head + "11," * (MAX_CELLS + 1),
        "spaces.csv": "year value\n1990 1\n" + "11 " * (MAX_CELLS + 1),
        "ragged.csv": "year" + ",a" * 5000 + "\n" + "1990,1\n" * 5000,
        "long.csv": head + "".join(f"1990,s{i},1\n" for i in many),
        "wide.csv": f"year,{','.join(f's{i}' for i in many)}\n1990{',2' * len(many)}\n",
        "years.csv": head + "".join(f"{year},A,1\n" for year in range(1000, 2021, 10)),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", CAPPED, str(tmp_path)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    messages = json.loads(done.stdout)
    assert "pipe" in messages.pop("pipe.csv").split(": ")[1]
    assert len(messages) == len(texts) + 4
    assert all("limit" in message.split(": ", 1)[1] for message in messages.values()), messages
