"""A small saved run, written without sampling, and a page that keeps its text."""

import html
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from PIL import Image

from sandlance.reports.page import Page
from sandlance.results.diagnostics import Convergence, diagnose
from sandlance.results.run import load
from sandlance.results.store import write_record
from sandlance.results.summary import elements, summary_table
from sandlance.tables.writing import write_csv
from sandlance.workflow.inputs import write_inputs

AWKWARD_NAMES = [
    "<img src=x onerror=alert(1)> &amp; <b>b",
    "*a* _b_ [c](d) `e` # ~~f~~ ^g^ \\h",
    '$x^2$ | $$ -- "q" ... it\'s',
    "{{< meta lang >}} @fig-none {#tbl-x} :::",
    "イカナゴ Þorskur сельдь",
    "007",
]


def save_run(folder: Path, *, apart: float = 0.0, **info: Any) -> Path:
    """A fit with a series of each awkward name. Its chains lie `apart` from each other."""
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(4, 1000, len(AWKWARD_NAMES))) + apart * np.arange(4)[:, None, None]
    draws = xr.Dataset(
        {
            "depletion": (("chain", "draw"), 0.5 + 0.01 * noise[..., 0]),
            "sigma_index": (("chain", "draw", "series"), 0.2 + 0.01 * noise),
        },
        {"series": AWKWARD_NAMES},
    )
    convergence = Convergence(diagnose(elements(draws)), 0, 4000)
    indices = pd.DataFrame({"year": 2000, "series": AWKWARD_NAMES, "value": 1.0})
    (folder / "figures").mkdir(parents=True)
    Image.new("RGB", (700, 300), "steelblue").save(folder / "figures" / "indices.png")
    write_csv(summary_table(draws, convergence.table), folder / "summary.csv")
    write_csv(convergence.table.rename_axis("parameter").reset_index(), folder / "diagnostics.csv")
    about = {"source": " ".join(AWKWARD_NAMES), "published": {"depletion": [0.9, 0.8, 1.25]}}
    config = {"model": "trend", "about": about, "data": {"indices": "indices.csv"}}
    record = convergence.record() | {
        "kind": "fit",
        "model": "trend",
        "title": " ".join(AWKWARD_NAMES),
        "simulated": False,
        "seed": 1,
        "engine": "embedded",
        "hashes": write_inputs(folder / "inputs", config, {"indices": indices}),
        "chains": 4,
        "draws": 1000,
        "rounds": [{}],
        "priors": {"sigma_index": {"prior": "normal(0, 1)", "default": True, "meaning": "error"}},
        "headline": {"depletion": "Depletion"},
        "findings": AWKWARD_NAMES,
        "warnings": [],
        "figures": {"indices": {"topic": "fit", "caption": " ".join(AWKWARD_NAMES)}},
    }
    write_record(folder, record | info)
    return folder


class KeptPage(Page):
    """A page that keeps its Markdown, so that a section can be read without a kernel."""

    def __init__(self, folder: Path) -> None:
        super().__init__(load(folder))
        self.blocks: list[str] = []

    def write(self, *blocks: str) -> None:
        self.blocks += filter(None, blocks)

    @property
    def markdown(self) -> str:
        return "\n\n".join(self.blocks)

    @property
    def words(self) -> str:
        return html.unescape(self.markdown)


def read(browser, report: Path, banners: int = 2) -> str:
    """The text of a report, once the browser has found nothing wrong with it."""
    page, faults = browser.new_page(offline=True), []
    page.on("request", lambda r: r.url == report.as_uri() or faults.append(r.url))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(report.as_uri())
    assert faults == []
    assert page.locator("script, iframe, [onerror], main i, merror").count() == 0
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt.length > 20)")
    links = page.evaluate("[...document.links].map(a => a.getAttribute('href'))")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(e => '#' + e.id)")
    assert set(links) <= set(ids)
    assert len(ids) == len(set(ids))
    assert page.locator("math[display=block]").first.bounding_box()["height"] > 10
    assert page.locator("header .banner").count() == banners
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    captions = [text.split(":")[0] for text in page.locator("figcaption").all_inner_texts()]
    for kind, tag in (("Figure", "img"), ("Table", "table")):
        count = page.locator(tag).count()
        assert count > 3
        numbered = [caption for caption in captions if kind in caption]
        assert numbered == [f"{kind}\xa0{i + 1}" for i in range(count)]
    # The two Pandocs space an equation differently, so compare the TeX that it came from.
    page.evaluate(
        "document.querySelectorAll('math').forEach(m => "
        "m.replaceWith(m.querySelector('annotation').textContent.replace(/[^a-z0-9]/gi, '')))"
    )
    return " ".join(page.locator("body").inner_text().split())
