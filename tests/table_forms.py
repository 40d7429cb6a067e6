"""One invented stock, kept in the many forms that people keep catches and errors in.

Each form is a list of rows. It is built from the true values, so those are what it must give.
"""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sandlance.tables.spec import TableSpec
from table_tools import CATCH, INDICES

Rows = list[list[Any]]

YEARS = list(range(1996, 2008))
TRAWL = np.array([210, 260, 329, 301, 444, 502, 387, 610, 575, 498, 539, 496])
NETS = np.array([60, 123, 95, 180, 131, 88, 240, 152, 205, 171, 131, 114])
LINES = np.array([30, 27, 46, 69, 95, 50, 73, 38, 90, 61, 100, 104])
TOTAL = TRAWL + NETS + LINES
INDEX = np.array([213.7, 182.1, 193.4, 150.2, 171.9, 120.4, 131.8, 99.5, 104.6, 81.3, 63.4, 65.9])
OTHER = np.array([41.2, 57.9, 33.1, 45.8, 26.4, 37.7, 19.5, 30.3, 17.8, 24.6, 21.9, 12.7])
CV = np.array([0.1, 0.12, 0.4, 0.25, 0.31, 0.18, 0.22, 0.35, 0.15, 0.28, 0.4, 0.11])
SE = (INDEX * CV).round(4)
LOG_SD = np.sqrt(np.log(1 + CV**2)).round(6)
#: The normal distribution's 97.5% and 95% points, from a printed table.
Z_95, Z_90 = 1.959964, 1.644854
LOW, HIGH = ((INDEX * np.exp(z * LOG_SD)).round(4) for z in (-Z_95, Z_95))
SEASONS = [f"{year}/{(year + 1) % 100:02}" for year in YEARS]
NAME = ["Net"] * len(YEARS)


class Form(NamedTuple):
    rows: Rows
    spec: TableSpec = CATCH
    entry: dict[str, Any] = {}


def wide(header: str, *columns: Iterable[Any], years: Sequence[Any] = YEARS) -> Rows:
    body = zip(years, *(np.array(column, dtype=object) for column in columns), strict=True)
    return [header.split(","), *map(list, body)]


def long(header: str, parts: dict[Any, Any]) -> Rows:
    body = [[y, name, own[i].item()] for i, y in enumerate(YEARS) for name, own in parts.items()]
    return [header.split(","), *body]


def text(rows: Rows, separator: str = ",", mark: str = ".", ending: str = "\n") -> str:
    def spelt(cell: Any) -> Any:
        return f"{cell:.10g}".replace(".", mark) if isinstance(cell, float) else cell

    writer = csv.writer(file := io.StringIO(), delimiter=separator, lineterminator=ending)
    writer.writerows([spelt(cell) for cell in row] for row in rows)
    return file.getvalue()


def ods(**sheets: Rows) -> bytes:
    """An OpenDocument workbook. A cell that starts with < is given as its XML."""

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        written = f"<table:table-cell><text:p>{value}</text:p></table:table-cell>"
        return value if value.startswith("<") else written

    def sheet(name: str, rows: Rows) -> str:
        body = (f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        rest = '<table:table-row table:number-rows-repeated="1048000"/>'
        return f'<table:table table:name="{name}">{"".join(body)}{rest}</table:table>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = f"""<office:document-content {spaces}><office:automatic-styles>
        <style:style style:name="raised"><style:text-properties style:text-position="super 58%"/>
        </style:style></office:automatic-styles><office:body><office:spreadsheet>
        {"".join(map(sheet, sheets, sheets.values()))}
        </office:spreadsheet></office:body></office:document-content>"""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return file.getvalue()


_FLEETS = {"Trawl": TRAWL, "Gillnet": NETS, "Longline": LINES}
_QUARTERS = [TRAWL - 100, NETS, LINES, np.full(len(YEARS), 100)]
_PLAIN = wide("year,catch", TOTAL)
_BY_FLEET = wide("Year,Trawl,Gillnet,Longline,Total", *_FLEETS.values(), TOTAL)

#: Each of these holds the catches `TOTAL`.
CATCH_FORMS = {
    "fleets": Form([row[:-1] for row in _BY_FLEET]),
    "fleets and their total": Form(_BY_FLEET),
    "unknown words": Form(wide("Vuosi,Kaikki,Trooli,Verkko,Muu", TOTAL, *_FLEETS.values())),
    "countries and their total": Form(wide("Year,DK,NO,SE,Total", *_FLEETS.values(), TOTAL)),
    "listed countries": Form(
        wide("Year,DK,NO,SE,TAC", *_FLEETS.values(), TOTAL + 50),
        entry={"columns": {"catch": ["DK", "NO", "SE"]}},
    ),
    "fleets, with the years across": Form(list(map(list, zip(*_BY_FLEET, strict=True)))),
    "long fleets": Form(long("year,fleet,catch", _FLEETS)),
    "long fleets and their total": Form(long("year,fleet,catch", _FLEETS | {"Total": TOTAL})),
    "long, with an unknown total": Form(long("År,Flåde,Fangst", _FLEETS | {"Kaikki": TOTAL})),
    "long, under an unknown header": Form(
        long("year,laivasto,catch", {"x": TRAWL, "y": NETS + LINES}),
        entry={"sum_over": "laivasto"},
    ),
    "one species of two": Form(
        long("year,species,catch", {"cod": TOTAL, "ling": NETS}), entry={"ignore": "ling"}
    ),
    "quarters": Form(wide(",Q1,Q2,Q3,Q4,TOT", *_QUARTERS, TOTAL)),
    "quarters in fixed shares": Form(
        wide("year,Q1,Q2,Q3,Q4", *(TOTAL * tenths / 10 for tenths in (1, 2, 3, 4)))
    ),
    "long quarters": Form(long("year,quarter,catch", dict(enumerate(_QUARTERS, 1)))),
    "months": Form(wide("year,Jan,Feb,Mar", *_FLEETS.values())),
    "dates": Form(
        [["date", "catch"]]
        + [[f"{y}-{m:02}-15", c] for y, m, c in long("", dict(enumerate(_QUARTERS, 1)))[1:]]
    ),
    "landings and discards": Form(wide("year,landings,discards", TRAWL, NETS + LINES)),
    "long landings and discards": Form(
        long("Jahr,Art,Fang", {"Anlandungen": TRAWL, "Rückwürfe": NETS + LINES})
    ),
    "landings and discards by fleet": Form(
        [["year", "fleet", "landings", "discards"]]
        + [[y, name, c - c // 5, c // 5] for y, name, c in long("", _FLEETS)[1:]]
    ),
    "a subtotal": Form(
        wide("Year,Trawl,Gillnet,Total landings,Discards", TRAWL, NETS, TRAWL + NETS, LINES)
    ),
    "a summary table": Form(
        wide("Year,SSB,Landings,Discards,Catch,F", 20 * INDEX, TRAWL, NETS + LINES, TOTAL, CV)
    ),
    "beside landings": Form(wide("year,catch,landings", TOTAL, TRAWL)),
    "beside a quota": Form(wide("year,catch,TAC,F", TOTAL, np.maximum(TOTAL, 500), CV)),
    "beside a total of surveys": Form(
        wide("year,catch,north,south,total", TOTAL, INDEX, OTHER, (INDEX + OTHER).round(1))
    ),
    "beside a rate": Form(wide("Year,Landings (t),Catch (kg/h)", TOTAL, INDEX)),
    "beside a Danish rate": Form(wide("År,Fangst pr. time,Fangst (t)", INDEX, TOTAL)),
    "a totals row": Form([*_PLAIN, ["Total", 7624]]),
    "a totals row in unknown words": Form([*_PLAIN, ["Guztira", 7624]]),
    "totals both ways": Form([*_BY_FLEET, ["Sum", 5151, 1690, 783, 7624]]),
    "seasons": Form(wide("Season,Catch", TOTAL, years=SEASONS)),
    "seasons in full": Form(wide("year,catch", TOTAL, years=[f"{y}-{y + 1}" for y in YEARS])),
    "no header": Form(_PLAIN[1:], entry={"header": ["year", "catch"]}),
    "a code": Form([*_PLAIN, [2008, -999]], entry={"missing": -999}),
    "commented out": Form([*_PLAIN[:4], ["#1998", 5], *_PLAIN[4:], ["# 2008", 7]]),
    "a marked last row": Form([*_PLAIN[:-1], ["†2007", 714], ["† provisional"]]),
    "a marked catch": Form([*_PLAIN[:-1], [2007, "714¹"], ["Note: 1 is provisional"]]),
}

#: Each of these holds one series, with the values `INDEX` and the errors `CV`.
INDEX_FORMS = {
    name: Form(rows, INDICES, entry)
    for name, (rows, entry) in {
        "se": (wide("year,series,value,se", NAME, INDEX, SE), {}),
        "wide se": (wide("Jahr,Netz,Standardfehler", INDEX, SE), {}),
        "stated se": (wide("Vuosi,Verkko,Virhe", INDEX, SE), {"columns": {"se": "Virhe"}}),
        "log sd": (wide("year,Net,SE(log)", INDEX, LOG_SD), {}),
        "stated log sd": (wide("year,Net,se", INDEX, LOG_SD), {"columns": {"log_sd": "se"}}),
        "percent": (wide("year,series,value,CV (percent)", NAME, INDEX, 100 * CV), {}),
        "Danish percent": (wide("år,Garn,CV i procent", INDEX, 100 * CV), {}),
        "stated percent": (wide("year,Net,cv", INDEX, 100 * CV), {"columns": {"cv_percent": "cv"}}),
        "interval": (wide("Year,Low 95%,Index,High 95%", LOW, INDEX, HIGH), {}),
        "interval in unknown words": (wide("Vuosi,Ylä 95,Ala 95,Verkko", HIGH, LOW, INDEX), {}),
        "stated coverage": (wide("Vuosi,Ala,Verkko,Ylä", LOW, INDEX, HIGH), {"coverage": 0.95}),
        "long interval": (wide("year,series,value,lo95,hi95", NAME, INDEX, LOW, HIGH), {}),
        "quantiles": (
            wide("year,q05,est,q95", *(INDEX * np.exp(z * LOG_SD) for z in (-Z_90, 0, Z_90))),
            {},
        ),
        "normal interval": (
            wide("year,2.5%,Net,97.5%", INDEX - Z_95 * SE, INDEX, INDEX + Z_95 * SE),
            {},
        ),
        "a code": (
            [*wide("year,Net,cv", INDEX, CV), [2008, "n.d.", -9], [2009, -9, -9]],
            {"missing": [-9, "n.d."]},
        ),
        "its own years": (
            wide(
                "Year,Catch,Survey year,Survey,cv", TOTAL, YEARS, INDEX, CV, years=range(1980, 1992)
            ),
            {},
        ),
    }.items()
}
