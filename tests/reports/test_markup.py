"""Users' text must come out of Pandoc as the same text, and as nothing else."""

import base64
import io
import json

import numpy as np
import pandas as pd
import pypandoc
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image

from report_tools import AWKWARD_NAMES
from sandlance.reports import markup

WORD = st.text("".join(map(chr, range(33, 127))) + "イÞс", min_size=1, max_size=8)
NAMES = st.lists(st.lists(WORD, min_size=1, max_size=3).map(" ".join), min_size=1, max_size=30)


def typed(block):
    """The text of a block, which must hold only words and spaces."""
    assert {each["t"] for each in block["c"]} <= {"Str", "Space"}
    return "".join(each.get("c", " ") for each in block["c"])


@settings(derandomize=True, deadline=None, max_examples=8)
@example(AWKWARD_NAMES)
@example(["1. a", "- b", "> c", "(i) d", ": e", "Table: f", "www.example.org", "a@b.c"])
@given(NAMES)
def test_names_stay_text_in_prose_and_in_tables(names):
    source = "\n\n".join([*map(markup.text, names), markup.table(pd.DataFrame({"x": names}))])
    *prose, table = json.loads(pypandoc.convert_text(source, "json", "markdown"))["blocks"]
    assert [typed(block) for block in prose] == names
    rows = table["c"][4][0][3]
    assert [typed(row[1][0][4][0]) for row in rows] == names


def test_a_line_break_cannot_end_a_table_row():
    assert markup.text("a\n\nb\tc") == "a b c"


def test_years_stay_whole_and_fractions_are_rounded():
    frame = pd.DataFrame({"year": [1984], "catch": [12345.678], "cv": [np.nan]})
    assert markup.table(frame).splitlines()[-1] == "| 1984 | 12,300 |  |"


def test_a_change_in_points_is_set_to_the_right_with_the_other_numbers():
    frame = pd.DataFrame({"name": ["K", "MSY"], "change": ["-3%", "+75.0 points"], "note": "a"})
    rules = markup.table(frame).splitlines()[1].strip("| ").split(" | ")
    assert [rule.endswith(":") for rule in rules] == [False, True, False]


def test_an_embedded_figure_keeps_its_size_and_its_colours(tmp_path):
    pixels = np.full((40, 600, 3), 255, dtype=np.uint8)
    pixels[:20, :, 2] = np.linspace(0, 255, 600)
    pixels[30] = (0, 114, 178)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    packed = base64.b64decode(markup.image(tmp_path / "a.png").partition(",")[2])
    found = np.asarray(Image.open(io.BytesIO(packed)).convert("RGB"), dtype=int)
    assert np.abs(found - pixels).max() <= 2
