"""The advice: the first section of a report, and alone the advice sheet."""

from typing import Any

import pandas as pd

from sandlance.reports.markup import bullets, text
from sandlance.reports.page import Page
from sandlance.reports.sections.opening import masthead, verdict
from sandlance.results.influence import most_influential
from sandlance.results.run import Run


def advice(page: Page) -> None:
    """That of the folder, or else that of its base case."""
    if record := page.whole.info.get("advice") or page.info.get("advice"):
        page.write("## Advice {#sec-advice}")
        _body(page, record)
        _tables(page, record["display"][record["on_sheet"] :], "advice-scenario")


def sheet(run: Run) -> str:
    """The Markdown of the advice sheet."""
    blocks: list[str] = []
    page, record = Page(run, blocks.append), run.info["advice"]
    masthead(page, f"Catch advice for {record['year']}, from the {{}} model", of_advice=True)
    _body(page, record)
    if warnings := page.info["warnings"]:
        page.write("**Warnings of the fit.** " + " ".join(map(text, warnings)))
    return "\n\n".join(blocks)


def _body(page: Page, record: dict[str, Any]) -> None:
    page.write(f"> **{text(record['sentence'])}**", " ".join(map(text, record["reasons"])))
    page.write(" ".join([verdict(page), *(f"**{text(x)}**" for x in record["warnings"])]))
    if page.trials and page.trials is not page.whole:
        page.write(text(most_influential(page.trials)))
    page.show(page.unshown("advice"))
    _tables(page, record["display"][: record["on_sheet"]], "advice")
    page.write("**The advice assumes:**", bullets(record["assumptions"]))


def _tables(page: Page, tables: list[dict[str, Any]], label: str) -> None:
    for i, shown in enumerate(tables, 1):
        frame = pd.DataFrame(shown["rows"], columns=shown["header"])
        page.table(
            frame, f"{label}-{i}", text(shown["caption"]), mark=page.trials is not page.whole
        )
