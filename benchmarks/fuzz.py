"""Fuzzing the parsers that we wrote."""

import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd

from sandlance import InputError, bundled
from sandlance.config.files import expand, parse_setting, read_toml
from sandlance.config.priors import Parameter, parse_prior
from sandlance.models import find_model
from sandlance.tables.reading import read_table
from sandlance.workflow.inputs import write_inputs

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import table_forms

LAYOUTS = [
    "Title\nYear;A (kg/h);A_cv;B\n1990;1.234,5;0,2;\n1991*;2;0,1;3\n* provisional\n",
    "Year,1990,1991,1992\ncatch,1,2,3\ncpue,4,,6\n",
    "series,stage,X1990,X1991\nA,adult,1,2\nB,juvenile,3,4\n",
    '"year" "juvenile" "adult"\n"1" 1990 1 2\n"2" 1991 3 NA\n',
    "sep=\t\nyear\tcatch\tcpue\n\t(t)\t\n1990-01-01\t5\t1\n1991-01-01\t6\t2\n",
    "Year,Fleet,CPUE\n1990,A,1.5\n1990,B,20\n1991,A,1.2\n1991,B,18\n",
    '"","0","1","2+"\n"1990",1,2,3\n"1991",4,5,6\n',
]
PRIORS = ["uniform(1e3, 1e5)", "lognormal(-0.5, 0.7) T[0.1, 5]", "precision_gamma(0.01, 0.01)"]
PRIORS += ["beta(2, 3) T[, 0.9]", "normal(0, 1)", "gamma(2, 1)", "loguniform(0.1, 1)", "0.5"]
PIECES = [
    *",;\t \n\r\"'#=.-+*%()[]{}\\09eE\0",
    "\u00a0",
    "²",
    "年",
    "٣",
    "é",
    "\ufeff",
    "NA",
    "inf",
]
PIECES += ["year", "value", "cv", "Total", "1990", "1e308", "1e-320", "999", "1,234", "9" * 30]
PIECES += ["se", "lower", "95%", "catch", "fleet", "discards", "1990/91", "†", "¹", "-999"]
NUMBERS = ["", "NA", "-", "0", "-1", "7", "1999", "20%", "5*", "1e99", "1e308", "1e-320"]


def mutated(data: bytes, rng: random.Random) -> bytes:
    if rng.random() < 0.3 and (numbers := list(re.finditer(rb"\d[\d.]*", data))):
        start, end = rng.choice(numbers).span()  # the table stays whole, and is read further
        return data[:start] + rng.choice(NUMBERS).encode() + data[end:]
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 4, 20, len(data)])
        other = rng.randint(0, len(data))
        piece = rng.choice(PIECES).encode()
        new = rng.choice([b"", piece, piece, piece, rng.randbytes(1), data[other : other + 12]])
        data = data[:start] + new + data[end:]
    return data


def example_tables() -> list[tuple[bytes, tuple]]:
    found = []
    for config in sorted(bundled.EXAMPLES.glob("*/config.toml")):
        content = read_toml(config)
        for name, spec in find_model(content["model"]).tables.items():
            if isinstance(file := content.get("data", {}).get(name), str):
                lines = (config.parent / file).read_bytes().splitlines(keepends=True)
                texts = [b"".join(lines[:6]), *map(str.encode, LAYOUTS)]
                found += [(text, (spec, {})) for text in texts]
    return found


def table(data: bytes, asked: tuple, folder: Path) -> None:
    spec, entry = asked
    (folder / "given.csv").write_bytes(data)
    read = read_table("t", {"file": "given.csv", **entry}, spec, folder)
    read.describe()
    frame = read.frame.reset_index(drop=True)
    write_inputs(folder, {}, {"t": frame})
    for trusted in (False, True):
        try:
            again = read_table("t", read.saved_as("t.csv"), spec, folder, trusted=trusted).frame
        except InputError as error:
            raise AssertionError(f"the cleaned table is refused: {error}") from None
        pd.testing.assert_frame_equal(again.reset_index(drop=True), frame, check_exact=True)


def form(data: bytes, asked: tuple, folder: Path) -> None:
    """Catches in parts, or an index with its errors."""
    table(data, asked, folder)


def ods(xml: bytes, asked: tuple, folder: Path) -> None:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", xml)
    table(file.getvalue(), asked, folder)


def ods_xml(rows: table_forms.Rows) -> bytes:
    return zipfile.ZipFile(io.BytesIO(table_forms.ods(A=rows))).read("content.xml")


def errors(data: bytes, kind: str, folder: Path) -> None:
    """A second table, which holds the errors of the first."""
    (folder / "errors.csv").write_bytes(data)
    first = table_forms.text(table_forms.wide("Yr,A,B", table_forms.INDEX, table_forms.OTHER))
    table(first.encode(), (table_forms.INDICES, {"errors": {kind: "errors.csv"}}), folder)


def config(data: bytes, _, folder: Path) -> None:
    (folder / "given.toml").write_bytes(data)
    read_toml(folder / "given.toml")


def setting(data: bytes, *_) -> None:
    expand(dict([parse_setting(data.decode(errors="surrogateescape"))]))


def prior(data: bytes, parameter: Parameter, _) -> None:
    parse_prior(data.decode(errors="replace"), parameter)


def fuzz(*, seconds: float = 120, seed: int = 1):
    """Mutated tables, configs, --set values and priors.

    Anything but a result or an InputError is a finding, and so is a table that does not read back
    exactly from its cleaned copy. The exit status is 1 for a finding.
    """
    warnings.simplefilter("error")
    rng = random.Random(seed)
    ranges = [Parameter("", None), Parameter("", None, upper=1), Parameter("", None, -float("inf"))]
    forms = [*table_forms.CATCH_FORMS.values(), *table_forms.INDEX_FORMS.values()]
    second = table_forms.text(table_forms.wide("Yr,A,B", table_forms.LOG_SD, table_forms.CV))
    seeds = {
        table: example_tables(),
        form: [(table_forms.text(rows).encode(), asked) for rows, *asked in forms],
        ods: [(ods_xml(rows), asked) for rows, *asked in forms],
        errors: [(second.encode(), kind) for kind in ("log_sd", "se", "cv", "cv_percent")],
        config: [(path.read_bytes(), None) for path in sorted(bundled.EXAMPLES.glob("*/*.toml"))],
        setting: [(b"options.periods=[1901, 1937]", None), (b'data.a={file="a.csv"}', None)],
        prior: [(text.encode(), parameter) for text in PRIORS for parameter in ranges],
    }
    counts, findings, end = Counter(), {}, time.process_time() + seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.process_time() < end:
            for target, cases in seeds.items():
                original, argument = rng.choice(cases)
                data, outcome = mutated(original, rng), "read"
                try:
                    target(data, argument, Path(folder))
                except InputError:
                    outcome = "refused"
                except Exception as error:
                    outcome, frame = "FINDING", traceback.extract_tb(error.__traceback__)[-1]
                    findings[frame.filename, frame.lineno] = f"{data!r}: {error!r:.400}"
                counts[target.__name__, outcome] += 1
    for (name, outcome), count in sorted(counts.items()):
        print(f"{name:8} {outcome:8} {count:9,}")
    for (file, line), text in findings.items():
        print(f"{file}:{line}: {text}")
    return bool(findings)
