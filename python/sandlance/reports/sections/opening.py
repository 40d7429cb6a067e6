"""The title, the banners, the findings and the data."""

import pandas as pd

from sandlance.reports.markup import bullets, listing, paragraphs, span, text
from sandlance.reports.page import Page, cautions, see
from sandlance.reports.sections.trials import overview
from sandlance.results.summary import percent_label

_KINDS = {
    "fit": "A fit of the {} model",
    "simulate": "A forward run of the {} model",
    "msy": "MSY under the {} model, from supplied draws",
    "compare": "What changed since an earlier assessment, in a fit of the {} model",
    "trials": "A base case and sensitivity trials of the {} model",
    "evaluate": "Harvest rules in closed loop, on the {} model",
}
#: The best figures of the stock to open with.
_FIRST_FIGURES = ("status", "trajectories", "natural_death")
#: The columns that tell the series of a table apart, in order of preference.
_SERIES = ("series", "stage", "predator")


def masthead(page: Page, what: str = "", *, of_advice: bool = False) -> None:
    """The title and banners, which the filter report.lua lifts to the top.

    `what` is the subtitle, with {} for the model. Advice leaves out the trials that fell short.
    """
    info = page.whole.info
    what = what or _KINDS.get(info["kind"], "The {} model")
    what = ("The priors of the {} model" if page.prior_only else what).format(text(info["model"]))
    untitled = "Advice sheet" if of_advice else "Assessment report"
    title = text(info.get("title") or page.info.get("title") or untitled)
    page.write(f"::: report-title\n{title}\n\n{what}, run on {info['created'][:10]}\n:::")
    if False in (page.whole.converged, page.run.converged) and not (
        of_advice and page.trials is page.whole
    ):
        shortfalls = " ".join(info.get("shortfalls") or page.info.get("shortfalls", []))
        entries = info.get("trials", {}).items()
        weak = [f'"{name}"' for name, entry in entries if entry["converged"] is False]
        if len(weak) > 2:  # the section on convergence says what fell short in each
            shortfalls = f"{listing(weak)} failed or did not converge."
        what = "the trials so marked" if page.trials and page.run.converged else "these results"
        _banner(page, "Not converged.", f"Do not rely on {what}. {shortfalls}", severe=True)
    if info["simulated"] or page.info["simulated"]:
        detail = "These results test a method. They describe no real stock."
        _banner(page, "Simulated data.", detail)
    if page.best_fit:
        detail = "No posterior was drawn, so these results show no uncertainty."
        _banner(page, "Best fit only.", detail)
    if page.prior_only:
        detail = "No observation was fitted. These results show what the priors imply."
        _banner(page, "Priors only.", f"{detail} They are not estimates.", severe=True)


def _banner(page: Page, headline: str, detail: str, *, severe: bool = False) -> None:
    page.write(f"::: {{.banner{' .severe' * severe}}}\n**{headline}** {text(detail)}\n:::")


def findings(page: Page) -> None:
    """A projection's warnings are about its policies and not the fit, so stay in its section."""
    records = [page.info, page.info.get("checks", {})]
    page.write("## Findings {#sec-findings}")
    if page.sampled and "advice" not in page.info | page.whole.info:  # which would have both
        page.write(verdict(page))
        page.show(
            [page.figures[x].get("same_as", x) for x in _FIRST_FIGURES if x in page.figures][:1]
        )
    if page.run is not page.trials:
        page.write("**The base case**" if page.trials else "", bullets(page.info["findings"]))
    if page.trials:
        records[0] = page.whole.info  # that of a folder of trials holds the warnings of each
        if lines := overview(page, page.trials):
            page.write("**Across the trials** (@sec-trials)", bullets(lines))
    warnings = [line for record in records for line in record.get("warnings", [])]
    page.write(cautions(list(dict.fromkeys(warnings))))
    summary, headline = page.saved("summary"), page.info.get("headline")
    if headline and summary is not None:
        rows = summary.set_index("parameter").loc[list(headline)]
        frame, what = estimate_columns(page, rows)
        frame.insert(0, "Quantity", list(map(percent_label, headline.values())))
        page.table(
            frame, "headline", f"The main results{' of the base case' * bool(page.trials)}{what}."
        )


def verdict(page: Page) -> str:
    """Of the checks, in one sentence."""
    fit = "The base case" if page.trials else "The fit"
    if not (verdicts := page.info.get("checks", {}).get("verdicts")):
        return f"{fit} has not been checked: run `sandlance check`."
    failed, passed = (
        [name.replace("_", " ") for name, found in verdicts.items() if found == wanted]
        for wanted in ("fail", "pass")
    )
    if failed:
        made = len(failed) + len(passed)
        count = f"{len(failed)} of {made} checks" if made > 1 else "the one check that applies"
        return f"**{fit} fails {count}: {listing(failed)}.**{_drift(page)}"
    return f"{fit} passes its checks: {listing(passed)}." if passed else "No check applies."


def _drift(page: Page) -> str:
    """The size and the sign of a retrospective pattern, which bears most on the advice."""
    if (table := page.saved("checks")) is None:
        return ""
    failed = table[(table["check"] == "retrospective") & (table["verdict"] == "fail")]
    if failed.empty:
        return ""
    name, rho = failed.iloc[0][["target", "value"]]
    return (
        f" With fewer years of data, the last year's {text(name)} came out {abs(rho):.0%} "
        f"{'higher' if rho > 0 else 'lower'} on average than it does now."
    )


def estimate_columns(page: Page, rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The columns that show estimates, and the words for them in a caption."""
    estimates = rows["median"].to_numpy()
    spans = [span(row.get("q5"), row.get("q95")) for _, row in rows.iterrows()]
    if page.best_fit:
        return pd.DataFrame({"Best fit": estimates}), ", at the best fit"
    if not any(spans):
        return pd.DataFrame({"Value": estimates}), ""
    if page.info["kind"] == "simulate":
        title, words = "Value", ", with their 90% intervals"
    else:
        title, words = "Median", f": {'posterior ' * page.sampled}medians and 90% intervals"
    return pd.DataFrame({title: estimates, "90% interval": spans}), words


def data(page: Page) -> None:
    rows = [row for name in page.config.get("data", {}) for row in _coverage(page, name)]
    figures, source, notes = page.unshown("data"), page.about.get("source"), page.info.get("notes")
    page.write("## Data {#sec-data}")
    if page.made_data:
        page.write("New tables were simulated, with the years and series of those that were given.")
    elif page.info["kind"] == "msy":
        page.write("The draws came from elsewhere, so this report cannot say that they converged.")
    elif source:
        page.write(paragraphs(source))
    elif rows:
        page.write("The run does not record where its data came from (`about.source`).")
    if rows:
        page.write(f"The run keeps a copy of every table that it was given{see(figures, 'data')}.")
        frame = pd.DataFrame(rows, columns=["Table", "Series", "Years", "Values"])
        page.table(frame.loc[:, (frame != "").any()], "data", "The data.", mark=False)
    if notes:
        page.write("The inputs were read and prepared as follows.", bullets(notes))
    page.show(figures)


def _coverage(page: Page, name: str) -> list[tuple[str, str, str, str]]:
    """A row for each series of an input table."""
    frame = page.run.table(f"inputs/{name}")
    key = next((column for column in _SERIES if column in frame), None)
    dropped = page.config.get("options", {}).get("drop", [])
    rows = []
    for series, part in frame.groupby(key, sort=False) if key else [("", frame)]:
        years = sorted({part["year"].min(), part["year"].max()}) if "year" in part else []
        label = f"{series} (left out)" if key == "series" and series in dropped else str(series)
        rows.append((name, label, "–".join(map(str, years)), f"{len(part):,}"))
    return rows
