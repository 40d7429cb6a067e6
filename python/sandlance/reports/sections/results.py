"""Reference points, projections, and a paper's estimates beside ours."""

import pandas as pd

from sandlance.reports.markup import bracketed, listing, paragraphs, span, text
from sandlance.reports.page import Page, read_config, see
from sandlance.reports.sections.opening import estimate_columns
from sandlance.results.run import with_medians

#: More scenarios than this would not fit side by side.
_MOST_COLUMNS = 3


def results(page: Page) -> None:
    """The end of the section that a model's source opens, for only it can name its results."""
    figures, points = page.unshown("result"), page.saved("reference_points")
    if figures:
        tables = ["reference-points"] * (points is not None)
        page.write(f"The results in full are below{see(figures, *tables)}.")
    if points is not None:
        _reference_points(page, points)
    elif page.run is not page.trials:
        page.displays(page.info, "results", "The results of the run.")
    page.show(figures)


def _reference_points(page: Page, points: pd.DataFrame) -> None:
    points = points.assign(scenario=points.get("scenario", "base"))
    scenarios = list(points["scenario"].unique())
    if len(scenarios) == 1:  # there is nothing for it to change from
        points = points[points["quantity"] != "MSY_change"].reset_index(drop=True)
    frame, what = estimate_columns(page, points)
    labels = {name: page.dated_label(name) or name for name in points["quantity"]}
    if 1 < len(scenarios) <= _MOST_COLUMNS:
        cells = points.assign(cell=[bracketed(row) for _, row in points.iterrows()])
        frame = cells.pivot(index="quantity", columns="scenario", values="cell")
        frame = frame.loc[list(labels), scenarios].rename(index=labels)
        frame = frame.reset_index(names="Quantity", allow_duplicates=True)
    else:
        frame.insert(0, "Quantity", points["quantity"].map(labels))
        if len(scenarios) > 1:
            frame.insert(0, "Scenario", _once(points["scenario"]))
    caption = f"Reference points{' by scenario' * (len(scenarios) > 1)}{what}."
    if "undefined_draws" in points and points["undefined_draws"].any():
        most = points.groupby("scenario", sort=False)["undefined_draws"].max()
        counts = listing(
            [f"{count:,} under {text(name)}" for name, count in most[most > 0].items()]
        )
        caption += f" Draws that give a quantity no value are left out of it: up to {counts}."
    page.table(frame, "reference-points", caption)


def projections(page: Page) -> None:
    if not (record := page.info.get("projection")):
        return
    figures = page.unshown("projection")
    page.write(
        "## Projections {#sec-projections}",
        f"This section asks what would follow from each catch policy{see(figures)}. The policies "
        "meet the same draws and the same random years, so the differences between them are not "
        "luck. The run's `decision_table.csv` has every year.",
    )
    page.remarks(record, "decisions", "The decision table.")
    page.show(figures)


def published(page: Page) -> None:
    if page.made_data or page.prior_only:  # the config's comparison is about a fit
        return
    page.write("## Beside the published estimates {#sec-published}")
    if comparison := page.about.get("comparison"):
        page.write(paragraphs(comparison))
    rows, missing = [], []
    for trial, run in (page.fitted_trials() or {"": page.run}).items():
        if "summary.csv" not in run.info["files"]:
            continue
        ours = with_medians(run.summary).set_index("parameter")
        for name, theirs in read_config(run).get("about", {}).get("published", {}).items():
            if name in ours.index:
                mark = " (NOT CONVERGED)" * (run.converged is False)
                rows.append(dict(ours.loc[name], trial=trial + mark, name=name, theirs=theirs))
            elif page.sampled:
                missing.append(text(name))
    if missing:
        page.write(f"This run has nothing to set beside the published {listing(missing)}.")
    if rows:
        _published_table(page, pd.DataFrame(rows))


def _published_table(page: Page, rows: pd.DataFrame) -> None:
    frame = pd.DataFrame({"Quantity": rows["name"]})
    frame["Published"] = [_with_interval(*theirs) for theirs in rows["theirs"]]
    frame["This run"] = rows["median"]
    names = rows["name"]
    if page.trials and not rows["trial"].eq("base").all():
        frame.insert(0, "Trial", _once(rows["trial"]))
        names = names + " in " + rows["trial"]
    if page.sampled:
        inside = rows["theirs"].map(lambda theirs: theirs[0]).between(rows["q2.5"], rows["q97.5"])
        outside = listing([text(name) for name in names[~inside]])
        page.write(
            "Of the published estimates in @tbl-published, this run's 95% intervals hold "
            f"{inside.sum()} of {len(rows)}." + (outside and f" They miss {outside}.")
        )
        frame["90% interval"] = list(map(span, rows["q5"], rows["q95"]))
        frame["95% interval"] = list(map(span, rows["q2.5"], rows["q97.5"]))
    caption = "The published estimates, with their intervals in brackets, beside those of this run."
    page.table(frame, "published", caption)


def _once(groups: pd.Series) -> pd.Series:
    """A column that names each group only in its first row."""
    return groups.mask(groups == groups.shift(), "")


def _with_interval(estimate: float, *limits: float) -> str:
    """With the digits that the paper printed."""
    shown = [f"{value:,.10g}" for value in (estimate, *limits)]
    return shown[0] + (f" ({' to '.join(shown[1:])})" if limits else "")
