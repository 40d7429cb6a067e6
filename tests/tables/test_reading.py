"""Files as people save them give the same table as a clean file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sandlance.tables.reading import read_table
from table_tools import AGES, CATCH, DRAWS, INDICES, STAGED_CATCH, STAGED_INDICES, read, rows

CLEAN = "year,catch\n1990,1234.5\n1991,0\n1992,87.25\n"
EXPECTED = [(1990, 1234.5), (1991, 0.0), (1992, 87.25)]
AS_SAVED = Path(__file__).resolve().parents[3] / "shared/data/as-saved"

CATCHES = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n") + "\x1a",
    "semicolons": "year;catch\n1990;1234,5\n1991;0\n1992;87,25",
    "Danish": "År;Catch (tons)\n1990;1.234,50\n1991;0,00\n1992;87,25\n".encode("cp1252"),
    "Japanese": "推移\n年,catch\n平成2年,1234.5\nH3,\uff10\n1992年,\uff187.25\n".encode("cp932"),
    "thousands commas": 'year,catch\n1990,"1,234.5"\n1991,0\n1992,87.25\n',
    "thousands spaces": "year;catch\n1990;1\u00a0234,5\n1991;0\n1992;87,25\n",
    "quoted decimal commas": 'year,catch\n1990,"1234,5"\n1991,0\n1992,"87,25"\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned": "Catch, by year\n year  catch (t)\n 1990   1234.5\n 1991\t0\n 1992    87.25 \n",
    "title": "Table 1. Catch by year,\nYears,1990-1992\n,\n" + CLEAN,
    "margins": ",,,\n,year,,catch\n,1990,,1234.5\n,,,\n,1991,,0\n,1992,,87.25\n",
    "write.csv": '"","year","catch"\n"1",1990,1234.5\n"2",1991,0\n"3",1992,87.25\n',
    "write.table": '"year" "catch"\n"4" 1990 1234.5\n"7" 1991 0\n"9" 1992 87.25\n',
    "years as row names": '"","catch"\n"1990",1234.5\n"1991",0\n"1992",87.25\n',
    "years as row names, write.table": '"catch"\n"1990" 1234.5\n"1991" 0\n"1992" 87.25\n',
    "any order": "catch,year\n87.25,1992\n1234.5,1990\n0,1991\n",
    "header spelling": CLEAN.replace("year,catch", " YEAR , Catch_tonnes"),
    "units row": CLEAN.replace("catch\n", "catch\n,(t)\n"),
    "provisional": "year,catch\n1990¹,1234.5\n1991 (prov.),0\n1992*,87.25\n* Provisional, ICES\n",
    "dates": "year,catch\n1990-01-01 00:00:00,1234.5\n31.12.1991,0\n1-Jul-1992,87.25\n",
    "formatted years": 'year,catch\n"1,990",1234.5\n1991.0,0\n1992,8.725E+01\n',
    "across": "Year,1990,1991,1992*,Total\nCatch,1234.5,0,87.25,1321.75\n",
    "across, from R": "X1990,X1991,X1992\n1234.5,0,87.25\n",
    "across, with an index": ",1990,1991,1992\ncpue,1,2,3\ncatch,1234.5,0,87.25\n",
    "with a longer index": "year,catch,cpue\n1989,,2\n1990,1234.5,\n1991,0,3\n1992,87.25,4\n",
    "footer": CLEAN + "\nSource: ICES\nDownloaded,2020-01-01\n",
    "remarks": 'year,catch,note\n1990,1234.5,"two\nlines"\n1991,0\n1992,87.25,a;b\n',
}


@pytest.mark.parametrize("form", CATCHES)
def test_catches(tmp_path, form):
    assert rows(read(tmp_path, CATCHES[form], CATCH)) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "year,stage,catch\n1990,Juveniles,1\n1990, ADULT ,2\n1991,adult,4\n1991,juvenile,3\n",
        "year,juvenile,adult,unsplit\n1990,1,2,\n1991,3,4,\n",
        "Year,Catch (juvenile),Catch (adult)\n1990,1,2\n1991,3,4\n",
        "X,year,juvenile_catch,Adults (t),notes\n1,1990,1,2,late\n2,1991,3,4,\n",
        "stage,1990,1991\njuvenile,1,3\nadult,2,4\n",
        "Year,Catch,\n,juvenile,adult\n1990,1,2\n1991,3,4\n",
        "Year,Juvenile,Adult,Total\n1990,1,2,3\n1991,3,4,7\n",
        "year,juvenile_catch,adult_catch,net_adult\n1990,1,2,9\n1991,3,4,9\n",
        ",Catch,\nyear,juvenile,adult\n1990,1,2\n1991,3,4\n",
    ],
)
def test_stages(tmp_path, content):
    assert rows(read(tmp_path, content, STAGED_CATCH)) == [
        (1990, "adult", 2),
        (1991, "adult", 4),
        (1990, "juvenile", 1),
        (1991, "juvenile", 3),
    ]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("year,series,value\n1991,B,3\n1990,A,1\n1991,A,2\n1990,B,NA\n", {}),
        ("year,A (kg/h),B\n1989,,\n1990,1,-\n1991,2,3\n", {}),
        ("year,Catch,A,B\n1990,70,1,\n1991,80,2,3\n", {}),
        ("Year,1990,1991\nA,1,2\nB,,3\n", {}),
        ("Year,1990,1991\nA,1,2\nB,,3\n", {"series": "Year"}),
        ("series,unit,1990,1991\nA,kg,1,2\nB,t,,3\n", {}),
        ("year,A,effort,B\n1990,1,9,\n1991,2,9,3\n", {"value": ["a", "B"]}),
        (
            "Ár,Floti,Vísitala\n1990,A,1\n1991,A,2\n1991,B,3\n",
            {"series": "floti", "value": "Vísitala"},
        ),
    ],
)
def test_series(tmp_path, content, columns):
    table = read(tmp_path, content, INDICES, columns=columns)
    assert rows(table) == [(1990, "A", 1), (1991, "A", 2), (1991, "B", 3)]
    assert table.frame.index.is_unique


@pytest.mark.parametrize("header", ["year,A,A_cv,CV B (%),B", ",A,,B,\nYear,value,cv,cv (%),value"])
def test_each_series_keeps_its_own_cv(tmp_path, header):
    table = read(tmp_path, f"{header}\n1990,1,0.1,20,2\n", INDICES)
    assert rows(table) == [(1990, "A", 1, 0.1), (1990, "B", 2, 0.2)]


def test_the_stage_of_a_wide_series_comes_from_its_header_or_the_config(tmp_path):
    content = "year,dredge_adult,adult_catch\n1990,1,2\n"
    assert rows(read(tmp_path, content, STAGED_INDICES)) == [(1990, "dredge_adult", 1, "adult")]
    content = "year,dredge_adult,net\n1990,1,2\n"
    table = read(tmp_path, content, STAGED_INDICES, columns={"value": "dredge_adult"})
    assert rows(table) == [(1990, "dredge_adult", 1, "adult")]
    table = read(tmp_path, content, STAGED_INDICES, columns={"juvenile": ["net"]})
    assert rows(table) == [(1990, "net", 2, "juvenile")]


@pytest.mark.parametrize(
    "header", ["0,1,2+", "Age 0,Age 1,Age 2+", "age0,age_1,2 +", "0歳,1歳,2歳+"]
)
def test_ages(tmp_path, header):
    table = read(tmp_path, f"year,{header}\n1990,5,6,7\n", AGES)
    assert rows(table) == [(1990, "0", 5), (1990, "1", 6), (1990, "2+", 7)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1252") for name in ("Þorskur", "Århus", "Færøerne", "Ísafjörður", "Ø", "A’s")),
        *((name, "cp932") for name in ("仙台湾", "イカナゴ", "調査①", "沖", "鰈類", "A海域", "表")),
    ],
)
def test_code_pages(tmp_path, name, encoding):
    table = read(tmp_path, f"year,series,value\n1990,{name},1\n".encode(encoding), INDICES)
    assert rows(table) == [(1990, name, 1)]


def test_a_stated_encoding_and_decimal_mark(tmp_path):
    content = "year;series;value\n1990;Мурманск;1.234\n".encode("cp1251")
    for mark, value in ((",", 1234), (".", 1.234)):
        table = read(tmp_path, content, INDICES, encoding="cp1251", decimal=mark)
        assert rows(table) == [(1990, "Мурманск", value)]


def test_another_column_can_settle_the_decimal_mark(tmp_path):
    assert rows(read(tmp_path, "year;catch;cpue\n1990;3.468;9,27\n", CATCH)) == [(1990, 3468)]


def test_draws_keep_their_order_and_their_letter_case(tmp_path):
    content = (
        "# model = x\nlp__,R,k_a,r\n# Adaptation\n# 0.1, 0.2\n-3,0.09,12,0.5\n-4,0.08,11,0.6\n#\n"
    )
    assert rows(read(tmp_path, content, DRAWS)) == [(0.5, 0.09, 12), (0.6, 0.08, 11)]


def test_the_note_says_how_the_file_was_read(tmp_path):
    (note,) = read(tmp_path, CATCHES["Danish"], CATCH).notes
    assert note == (
        't: 3 rows from t.csv; Windows-1252, separated by semicolons; year is "År"; '
        'catch is "Catch (tons)"; decimal commas.'
    )


def test_a_later_error_names_the_cell_of_a_wide_file(tmp_path):
    table = read(tmp_path, "Title\nyear,A,B\n1990,1,2\n1991,3,4\n", INDICES)
    assert 'row 4, column "B": no.' in str(table.error("no.", table.frame["value"].idxmax()))


def test_data_frames():
    frame = pd.DataFrame({"Year": [1992.0, 1990.0, 1991.0], "catch": [87.25, 1234.5, 0]})
    for given in (frame, frame.set_index("Year"), frame.set_index("Year").rename_axis(None)):
        assert rows(read_table("t", given, CATCH, Path())) == EXPECTED
    wide = pd.DataFrame({1990: [1.234, np.nan], 1991: [2.0, 3.0]}, index=["A", "B"])
    table = read_table("t", wide, INDICES, Path())
    assert rows(table) == [(1990, "A", 1.234), (1991, "A", 2), (1991, "B", 3)]


@pytest.mark.parametrize("written", ["data\\new.csv", "data\new.csv", ".\\data/new.csv"])
def test_windows_paths(tmp_path, written):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/new.csv").write_text(CLEAN)
    assert rows(read_table("t", written, CATCH, tmp_path)) == EXPECTED


@pytest.mark.skipif(not AS_SAVED.is_dir(), reason="../shared/data is absent")
def test_files_as_assessment_scientists_saved_them():
    def table(file, spec, **columns):
        return read_table("t", {"file": file, "columns": columns}, spec, AS_SAVED).frame

    flounder = pd.read_csv(AS_SAVED / "akagarei.csv")
    assert list(table("akagarei.csv", CATCH)["catch"]) == list(flounder["catch"])
    assert list(table("akagarei.csv", INDICES, value="cpue")["value"]) == list(flounder["cpue"])
    assert list(table("akagarei.csv", INDICES)["value"]) == list(flounder["cpue"])
    fleets = pd.read_csv(AS_SAVED / "cpueSWO_SA.csv", index_col="Year").sort_index(axis="columns")
    found = table("cpueSWO_SA.csv", INDICES).pivot(index="year", columns="series", values="value")
    np.testing.assert_allclose(found, fleets.dropna(how="all"))
    across = table("cpue_nsk.csv", INDICES)
    written = pd.read_csv(AS_SAVED / "cpue_nsk.csv", index_col=0).loc["I1"].dropna()
    np.testing.assert_allclose(across["value"], written)
    assert list(across["year"]) == list(map(int, written.index))
