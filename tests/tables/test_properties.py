"""Any table, saved in any way, reads back as it was. Any bytes give a table or our own error."""

import csv
import io
import tempfile
import unicodedata
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sandlance.errors import InputError
from sandlance.tables.reading import read_table
from sandlance.tables.spec import Column, TableSpec
from sandlance.tables.writing import read_saved_csv, write_csv
from table_forms import CATCH_FORMS, INDEX_FORMS, text
from table_tools import INDICES, SPECS, read, rows

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)

observations = st.dictionaries(
    st.tuples(st.sampled_from(["Net", "Trawl B", "Århus", "NA"]), st.integers(1990, 2010)),
    st.integers(1, 10**9).map(lambda hundredths: hundredths / 100),
    min_size=1,
    max_size=25,
)


def laid_out(data, layout, spell):
    series, years = (sorted({key[i] for key in data}) for i in (0, 1))
    if layout == "long":
        return [["Series", "YEAR", "value (kg)"], *([s, y, spell(v)] for (s, y), v in data.items())]
    wide = [["Year", *series]]
    wide += [[y, *(spell(data[s, y]) if (s, y) in data else "NA" for s in series)] for y in years]
    return wide if layout == "wide" or len(years) < 2 else list(zip(*wide, strict=True))


@seeded
@given(
    data=observations,
    layout=st.sampled_from(["long", "wide", "across"]),
    separator=st.sampled_from(",;\t "),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], [["Survey indices"], []], [["Exported", "2020-01-01"]]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_way_of_saving(data, layout, separator, marks, encoding, ending, above, quoting):
    def spell(value):
        return f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})

    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([*above, *laid_out(data, layout, spell)])
    with tempfile.TemporaryDirectory() as folder:
        table = read(Path(folder), file.getvalue().encode(encoding), INDICES)
    assert rows(table) == [(year, series, data[series, year]) for series, year in sorted(data)]


@pytest.fixture(scope="module", params=[CATCH_FORMS, INDEX_FORMS], ids=["catches", "errors"])
def forms(request, tmp_path_factory):
    """Each form, with the rows that it gives as a plain CSV file."""
    folder = tmp_path_factory.mktemp("plain")
    return {
        name: (content, spec, entry, rows(read(folder, text(content), spec, **entry)))
        for name, (content, spec, entry) in request.param.items()
    }


@seeded
@given(
    data=st.data(),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], [["Table 3. Sandeel"], []], [["Exported", "2020-01-01"]]]),
)
def test_any_way_of_saving_any_form(forms, data, style, encoding, ending, above):
    content, spec, entry, plain = forms[data.draw(st.sampled_from(list(forms)))]
    assume(style[0] != " " or content[0][0] != "")  # spaces cannot show an empty cell
    saved = text([*above, *content], *style, ending).encode(encoding)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = read(folder, saved, spec, **entry)
        assert rows(table) == plain
        write_csv(table.frame, folder / "copy.csv", exact=True)
        assert rows(read_table("t", table.saved_as("copy.csv"), spec, folder)) == rows(table)


names = st.text("=+-@'\"#*,; 1aé年", min_size=1, max_size=5) | st.text(min_size=1, max_size=5)
NAMED = TableSpec((Column("name", "text"), Column("value", "number")), ("name",))


@seeded
@given(
    st.dictionaries(names, st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4)
)
def test_a_cleaned_table_reads_back_exactly_and_holds_no_formula(data):
    try:
        frame = pd.DataFrame({"name": list(data), "value": list(data.values())})
        cleaned = read_table("t", frame, NAMED, Path()).frame.reset_index(drop=True)
    except InputError:
        assume(False)
    with tempfile.TemporaryDirectory() as folder:
        write_csv(cleaned, Path(folder) / "t.csv", exact=True)
        again = read_table("t", "t.csv", NAMED, Path(folder)).frame.reset_index(drop=True)
        with (Path(folder) / "t.csv").open(encoding="utf-8", newline="") as file:
            written = [unicodedata.normalize("NFKC", row[0]) for row in csv.reader(file)]
    pd.testing.assert_frame_equal(again, cleaned, check_exact=True)
    assert not any(
        cell[0] in "=+@" or (cell[0] == "-" and not cell[1:].isdigit()) for cell in written
    )


def test_our_own_files_keep_names_as_text(tmp_path):
    frame = pd.DataFrame({"series": ["=1+1", "007", "'=a", "NA"], "@x": [-1.5, 0.1, 1 / 3, 2.0]})
    write_csv(frame, tmp_path / "t.csv", exact=True)
    assert (tmp_path / "t.csv").read_text().startswith("series,'@x\n'=1+1,-1.5\n007,0.1\n''=a,")
    pd.testing.assert_frame_equal(read_saved_csv(tmp_path / "t.csv"), frame, check_exact=True)


PIECES = [
    *("year", "catch", "series", "value", "cv", "stage", "adult", "age", "r", "R", "K_A", "Total"),
    *("1990", "1991", "1992*", "0", "1,234", "1.5", "-999", "NA", "#N/A", "(t)", "%", "年", "²"),
    *',,,,;;\t \n\n\n\n"#',
]


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.binary(), st.sampled_from(SPECS))
def test_anything_gives_a_table_or_our_own_error(content, spec):
    with tempfile.TemporaryDirectory() as folder, suppress(InputError):
        table = read(Path(folder), content, spec)
        assert list(table.frame) == [column.name for column in spec.columns]
