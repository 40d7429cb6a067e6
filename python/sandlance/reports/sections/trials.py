"""Sensitivity trials."""

import math
from typing import Any

import pandas as pd

from sandlance.reports.markup import bracketed, bullets, text
from sandlance.reports.page import Page, cautions, see
from sandlance.results.influence import most_influential
from sandlance.results.run import Run
from sandlance.results.summary import in_percent, percent_label, rounded

_QUANTITIES_IN_A_TABLE = 3


def overview(page: Page, trials: Run) -> list[str]:
    """How far the trials move each main result, and what comparing them shows."""
    entries, lines = trials.info["trials"], []
    usable = [name for name, entry in entries.items() if entry["converged"] is not False]
    rows = _rows(trials)
    for name, label in trials.info.get("quantities", {}).items():
        found = rows[(rows["parameter"] == name) & rows["trial"].isin(usable)]
        medians = found.set_index("trial")["median"].dropna()
        if len(medians) > 1:
            what = "the median" if page.sampled else "the estimate"
            low, high = rounded(medians.min()), rounded(medians.max())
            moved = f'runs from {low} in "{medians.idxmin()}" to {high} in "{medians.idxmax()}"'
            moved = moved if low != high else f"is {low} throughout"
            lines.append(f"{percent_label(label)}: {what} {moved}.")
    if len(usable) < len(entries) and lines:
        lines.append("These ranges leave out every trial that failed or did not converge.")
    own = tuple(f"{_label(name, entry)}: " for name, entry in entries.items())
    lines = [*filter(None, [most_influential(trials)]), *lines]
    return lines + [line for line in trials.info["findings"] if not line.startswith(own)]


def trials(page: Page) -> None:
    if page.trials is None or not (entries := page.trials.info["trials"]):
        return
    figures = page.unshown("trial")
    page.write(
        "## Sensitivity trials {#sec-trials}",
        "A trial repeats the analysis with an assumption changed. A result that holds in every "
        "trial does not rest on those assumptions; one that moves is only as sure as they are. "
        f"@tbl-trials says what each trial changes, and the results follow{see(figures)}.",
    )
    rows = [
        (name, entry["changes"] or "nothing", entry["verdict"]) for name, entry in entries.items()
    ]
    frame = pd.DataFrame(rows, columns=["Trial", "What changes", "Outcome"])
    page.table(frame, "trials", "The base case and the trials.", mark=False)
    if page.trials is not page.whole:
        own = page.info["warnings"]
        page.write(cautions([x for x in page.trials.info["warnings"] if x not in own]))
    _estimates(page, page.trials)
    page.show(figures)
    if page.trials is not page.whole and (record := page.trials.info.get("advice")):
        page.write(
            "### Advice under the trials",
            "The advice above is the base case's. Taken together, the trials give this: "
            f"{text(record['sentence'])} {text(record['reasons'][-1])}",
        )
        shown = record["display"][record["on_sheet"] - 1]
        frame = pd.DataFrame(shown["rows"], columns=shown["header"])
        page.table(frame, "trial-advice", text(shown["caption"]), mark=False)
    _comparison(page, page.trials)
    _own_findings(page, page.trials)


def _estimates(page: Page, trials: Run) -> None:
    entries, quantities = trials.info["trials"], list(trials.info["quantities"].items())
    cells = {
        (row["trial"], row["parameter"]): bracketed(row)
        for _, row in _rows(trials).dropna(subset="median").iterrows()
    }
    what = ""
    if any("(" in cell for cell in cells.values()):
        forward = page.info["kind"] == "simulate"
        what = ", with 90% limits of simulation error" if forward else ": medians and 90% intervals"
    tables = math.ceil(len(quantities) / _QUANTITIES_IN_A_TABLE)
    for i in range(tables):
        part = quantities[i * len(quantities) // tables : (i + 1) * len(quantities) // tables]
        rows = [
            [_label(name, entry), *(cells.get((name, quantity), "–") for quantity, _ in part)]
            for name, entry in entries.items()
        ]
        frame = pd.DataFrame(rows, columns=["Trial", *(percent_label(label) for _, label in part)])
        caption = f"The main results of each trial{', continued' * (i > 0)}{what}."
        page.table(frame, f"trial-results-{i + 1}", caption, mark=False)


def _comparison(page: Page, trials: Run) -> None:
    shown = [table for table in trials.info["display"] if "elpd" in table["header"]]
    if shown:
        page.write(
            "### Which trial predicts best",
            "Trials that were fitted to the same observations can be ranked by how well each "
            "predicts an observation that is left out (PSIS-LOO). A higher score (elpd) is "
            "better, but a difference counts only if it is large beside its standard error (SE).",
        )
    for i, table in enumerate(shown, 1):
        frame = pd.DataFrame(table["rows"], columns=["Trial", *table["header"][1:]])
        page.table(
            frame, f"comparison-{i}", "Trials that share their data, best first.", mark=False
        )


def _own_findings(page: Page, trials: Run) -> None:
    """Each trial's findings in full, where there are few enough to read."""
    page.write("### The findings of each trial")
    for name, entry in trials.info["trials"].items():
        prefix = f"{_label(name, entry)}: "
        lines = [x.removeprefix(prefix) for x in trials.info["findings"] if x.startswith(prefix)]
        if lines and name != "base":
            page.write(f"**Trial {text(_label(name, entry))}**", bullets(lines))


def convergence_table(page: Page) -> pd.DataFrame:
    """A row for each trial that was sampled."""
    rows = []
    for name, run in page.fitted_trials().items():
        if "max_r_hat" in (info := run.info):
            ess = min(info["min_ess_bulk"] or 0, info["min_ess_tail"] or 0)
            r_hat = f"{info['max_r_hat']:.3f}" if info["max_r_hat"] else "undefined"
            divergent = f"{info['divergences']:,} of {info['transitions']:,}"
            rows.append((name, r_hat, f"{int(ess):,}", divergent, "yes" if run.converged else "NO"))
    return pd.DataFrame(
        rows, columns=["Trial", "Highest R-hat", "Lowest ESS", "Divergent", "Converged"]
    )


def _rows(trials: Run) -> pd.DataFrame:
    if "trials.csv" not in trials.info["files"]:  # the trials were interrupted
        return pd.DataFrame(columns=["trial", "parameter", "median", "q5", "q95"])
    return in_percent(trials.table("trials"))


def _label(name: str, entry: dict[str, Any]) -> str:
    """A trial's name, with anything that a reader of its numbers must know."""
    plain = entry["verdict"] in ("converged", "forward run")
    return name if plain else f"{name} ({entry['verdict']})"
