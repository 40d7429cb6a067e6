"""Reference points, projections, and a paper's estimates beside ours."""

import pandas as pd

from sandlance.reports.markup import counted, listing, paragraphs, span, text
from sandlance.reports.page import Page, see
from sandlance.reports.sections.opening import estimate_columns
from sandlance.results.summary import rounded


def results(page: Page) -> None:
    """The end of the section that a model's source opens, for only it can name its results."""
    points = page.saved("reference_points")
    if points is not None:
        frame, what = estimate_columns(page, points)
        frame.insert(0, "Quantity", [page.label(name) or name for name in points["quantity"]])
        scenarios = points["scenario"].astype(str)
        if scenarios.nunique() > 1:
            frame.insert(0, "Scenario", scenarios.mask(scenarios == scenarios.shift(), ""))
        caption = f"Reference points{what}."
        if "undefined_draws" in points and points["undefined_draws"].any():
            frame["Draws with no value"] = [f"{count:,}" for count in points["undefined_draws"]]
            caption += " Draws with no value are counted, and are not in the intervals."
        page.table(frame, "reference-points", caption)
    if page.run is not page.trials and points is None:
        page.displays(page.info, "results", "The results of the run.")
    page.show(page.unshown("result"))


def projections(page: Page) -> None:
    if not (record := page.info.get("projection")):
        return
    figures = page.unshown("projection")
    page.write(
        "## Projections {#sec-projections}",
        "Every posterior draw was carried forward under each catch policy. The policies meet the "
        f"same random years, so the differences between them are not luck{see(figures)}. "
        "`decision_table.csv` in the run has every year.",
    )
    page.remarks(record, "decisions", "The decision table.")
    page.show(figures)


def published(page: Page) -> None:
    estimates, summary = page.about.get("published", {}), page.saved("summary")
    ours = pd.DataFrame() if summary is None else summary.set_index("parameter")
    names = [name for name in estimates if name in ours.index]
    page.write("## Comparison with the published estimates {#sec-published}")
    if comparison := page.about.get("comparison"):
        page.write(paragraphs(comparison))
    if missing := [text(name) for name in estimates if name not in names and page.sampled]:
        page.write(f"This run has no estimate to set beside the published {listing(missing)}.")
    if not names:
        return
    rows = ours.loc[names]
    frame = pd.DataFrame({"Quantity": names})
    frame["Published"] = [_with_interval(*estimates[name]) for name in names]
    frame["This run"] = rows["median"].to_numpy()
    caption = "The published estimates, with any intervals printed, beside those of this run."
    if page.sampled:
        theirs = pd.Series({name: estimates[name][0] for name in names})
        inside = theirs.between(rows["q2.5"], rows["q97.5"])
        outside = listing([text(name) for name in theirs.index[~inside]])
        page.write(
            f"This run's 95% intervals hold {inside.sum()} of the "
            f"{counted(len(names), 'published estimate')} in @tbl-published."
            + (outside and f" They miss {outside}.")
        )
        frame["90% interval"] = list(map(span, rows["q5"], rows["q95"]))
        frame["95% interval"] = list(map(span, rows["q2.5"], rows["q97.5"]))
    page.table(frame, "published", caption)


def _with_interval(estimate: float, *limits: float) -> str:
    """As the paper printed them."""
    shown = [f"{value:,.10g}" if value else rounded(value) for value in (estimate, *limits)]
    return shown[0] + (f" ({' to '.join(shown[1:])})" if limits else "")
