"""The advice: the first section of a report, and alone the advice sheet."""

from typing import Any

import pandas as pd

from sandlance.reports.markup import bullets, listing, text
from sandlance.reports.page import Page
from sandlance.reports.sections.opening import masthead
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
    page.write(" ".join([_verdict(page), *(f"**{text(x)}**" for x in record["warnings"])]))
    page.show(page.unshown("advice"))
    _tables(page, record["display"][: record["on_sheet"]], "advice")
    page.write("**The advice assumes:**", bullets(record["assumptions"]))


def _tables(page: Page, tables: list[dict[str, Any]], label: str) -> None:
    for i, shown in enumerate(tables, 1):
        frame = pd.DataFrame(shown["rows"], columns=shown["header"])
        page.table(frame, f"{label}-{i}", text(shown["caption"]), mark=page.trials is None)


def _verdict(page: Page) -> str:
    """Of the checks, which in a folder of trials are those of the base case."""
    fit = "The base case" if page.trials else "The fit"
    if not (verdicts := page.info.get("checks", {}).get("verdicts")):
        return f"{fit} has not been checked: run `sandlance check`."
    failed, passed = (
        [name.replace("_", " ") for name, found in verdicts.items() if found == verdict]
        for verdict in ("fail", "pass")
    )
    if failed:
        made = len(failed) + len(passed)
        return f"**{fit} fails {len(failed)} of {made} checks: {listing(failed)}.**"
    return f"{fit} passes its checks: {listing(passed)}." if passed else "No check applies."
