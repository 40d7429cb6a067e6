"""Priors, fits, posteriors and trajectories."""

from typing import Any

import numpy as np
import pandas as pd

from sandlance.reports.markup import bracketed, listing, span, text
from sandlance.reports.page import Page, see
from sandlance.reports.sections.opening import estimate_columns

#: A vector with more elements than this is left to its figure and to summary.csv.
_LONGEST_VECTOR = 12
_MOST_COLUMNS, _MOST_YEARS = 4, 50
#: The limits of a prior that spans more than this factor would tell a reader nothing.
_VAST = 1e9


def priors(page: Page) -> None:
    """A subsection of the model's own section. For a forward run, the values it was given."""
    if records := page.info.get("priors"):
        defaults = sum(prior["default"] for prior in records.values())
        origin = {0: "all of them", len(records): "none of them, so they are the model's defaults"}
        chosen = origin.get(defaults, f"{len(records) - defaults} of the {len(records)}")
        page.write(
            "### Priors {#sec-priors}",
            f"@tbl-priors lists the priors. The analyst set {chosen}.",
        )
        rows = [
            (
                name,
                page.label(name),
                _notation(prior["prior"]),
                "default" if prior["default"] else "analyst",
            )
            for name, prior in records.items()
        ]
        caption = "The priors, in Stan's notation. A prior on a vector applies to each element."
        if any("precision_gamma" in row[2] for row in rows):
            caption += r" `precision_gamma` is a gamma prior (shape, rate) on $1/\sigma^2$."
        frame = pd.DataFrame(rows, columns=["Parameter", "Meaning", "Prior", "Set by"])
        frame = frame if 0 < defaults < len(records) else frame.drop(columns="Set by")
        page.table(frame, "priors", caption, mark=False)
    elif page.info["kind"] == "simulate" and (values := page.config.get("parameters")):
        page.write("### Parameters {#sec-priors}", "@tbl-priors lists the values that were given.")
        settings = [(name, page.label(name), _setting(value)) for name, value in values.items()]
        frame = pd.DataFrame(settings, columns=["Parameter", "Meaning", "Value"])
        page.table(frame.loc[:, (frame != "").all()], "priors", "The parameters of the run.")


def _notation(prior: str | float) -> str:
    return prior if isinstance(prior, str) else f"fixed at {prior:g}"


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def fits(page: Page) -> None:
    table, figures = page.saved("fits"), page.unshown("fit")
    page.write("## Fits and residuals {#sec-fits}")
    if page.prior_only:
        page.write("No observation was fitted, so there is nothing to set beside the data.")
    if page.sampled and table is not None and len(table):
        inside = table["observed"].between(table["predicted_low"], table["predicted_high"])
        worst = table.iloc[int(table["standardised"].abs().argmax())]
        page.write(
            f"Of {len(table):,} observations, {inside.sum():,} ({inside.mean():.0%}) lie "
            f"inside the model's 95% interval for a new observation{see([], 'fits')}. The furthest "
            f"from its fitted value is {text(worst['series'])} ({text(worst['table'])}) in "
            f"{worst['year']}, {abs(worst['standardised']):.1f} standard deviations "
            f"{'above' if worst['standardised'] > 0 else 'below'} it. The model was fitted to "
            f"these same data, so a close fit does not show that it can predict{see(figures)}."
            if len(table) > 1
            else "There is one observation, so how well it is fitted says nothing of whether the "
            f"model is right{see(figures, 'fits')}."
        )
        rows = [
            (
                name,
                str(series),
                f"{inside[part.index].sum()} of {len(part)}",
                f"{part['residual'].mean():z.2f}",
                f"{np.sqrt((part['residual'] ** 2).mean()):.2f}",
            )
            for (name, series), part in table.groupby(["table", "series"], sort=False)
        ]
        header = ["Table", "Series", "Inside the interval", "Mean residual", "RMS residual"]
        caption = (
            "The fit to each series. A residual is the log of the observed value over the fitted "
            "one, so 0.1 is about 10%. RMS is the root mean square."
        )
        page.table(pd.DataFrame(rows, columns=header), "fits", caption)
    elif figures:
        page.write(
            f"This section sets the model beside the data that it was fitted to{see(figures)}."
        )
    page.show(figures)


def posteriors(page: Page) -> None:
    summary, figures = page.saved("summary"), page.unshown("prior")
    if page.info["kind"] != "fit" or summary is None:
        return
    names = summary["parameter"].str.partition("[")[0]
    own = ~names.isin(page.info.get("derived", []))
    long = names.map(names.value_counts()) > _LONGEST_VECTOR
    rows = summary[own & ~long]
    if page.sampled:
        page.write(
            "## Priors and posteriors {#sec-posteriors}",
            "A posterior that is much narrower than its prior has been settled by the data. One "
            "that looks like its prior, or piles up against a bound, rests on the prior, and so "
            f"does any result that depends on it{see(figures, 'parameters')}."
            + _unsettled(page, rows),
        )
    elif page.prior_only:
        page.write(
            "## Draws from the priors {#sec-posteriors}",
            f"These are independent draws from the priors{see(figures, 'parameters')}.",
        )
    else:
        page.write(
            "## Parameters {#sec-posteriors}",
            f"These are the values at which the model fits best{see(figures, 'parameters')}.",
        )
    frame, what = estimate_columns(page, rows)
    frame.insert(0, "Parameter", rows["parameter"].to_numpy())
    frame.insert(1, "Meaning", [page.dated_label(name) for name in rows["parameter"]])
    caption = f"The parameters{what}."
    if page.sampled and any(before := [_prior_span(page, name) for name in rows["parameter"]]):
        frame = frame.rename(columns={"90% interval": "Posterior 90%"})
        frame["Prior 90%"] = before
        caption = "The parameters: posterior medians and 90% intervals, beside those of the priors."
    if left_out := [text(name) for name in names[own & long].unique()]:
        caption += f" The many elements of {listing(left_out)} are in `summary.csv`."
    page.table(frame.loc[:, (frame != "").any()], "parameters", caption)
    page.show(figures)


def _unsettled(page: Page, rows: pd.DataFrame) -> str:
    """A sentence that names the parameters whose intervals the data have hardly narrowed."""
    names = []
    for name, low, high in zip(rows["parameter"], rows["q5"], rows["q95"], strict=True):
        limits = _prior_limits(page, name)
        if limits and None not in limits and high - low > 2 / 3 * (limits[1] - limits[0]) > 0:
            names.append(text(name))
    sentence = " Here the 90% interval is still over two thirds as wide as the prior's for {}."
    return sentence.format(listing(names)) if names else ""


def _prior_limits(page: Page, name: str) -> list[Any]:
    """The 5% and 95% points of a parameter's prior, with None for one that is infinite."""
    records, whole = page.info["priors"], name.partition("[")[0]
    names = (name, whole, whole.removesuffix("_typical"))
    return next((records[each].get("q5_q95", []) for each in names if each in records), [])


def _prior_span(page: Page, name: str) -> str:
    limits = _prior_limits(page, name)
    if limits and (None in limits or limits[1] > _VAST * max(abs(limits[0]), 1)):
        return "very wide"
    return span(*limits) if limits else ""


def trajectories(page: Page) -> None:
    table, figures = page.saved("trajectories"), page.unshown("trajectory")
    page.write("## Trajectories {#sec-trajectories}")
    if table is not None and "median" in table and table["quantity"].nunique() <= _LONGEST_VECTOR:
        first, last = table["year"].min(), table["year"].max()
        page.write(
            f"The model follows the stock from {first} to {last}{see(figures, 'trajectories')}."
        )
        rows = []
        for quantity, part in table.dropna(subset="median").groupby("quantity", sort=False):
            cells = [_trajectory_label(page, str(quantity))]
            for row, year in ((part.iloc[0], first), (part.iloc[-1], last)):
                when = "" if row["year"] == year else f" in {row['year']}"
                cells.append(bracketed(row) + when)
            rows.append(cells)
        spans = "q5" in table and bool((table["q5"] < table["q95"]).any())
        caption = f"The first and last years{': medians, with 90% intervals' * spans}."
        page.table(pd.DataFrame(rows, columns=["Quantity", first, last]), "trajectories", caption)
    elif figures:
        page.write(f"This section follows the stock through time{see(figures)}.")
    page.show(figures)
    if table is not None and "median" in table and page.info["kind"] == "fit":
        _by_year(page, table)


def _by_year(page: Page, table: pd.DataFrame) -> None:
    """The model's first quantities, and then its status."""
    status = [each["quantity"] for each in page.info.get("status", {}).values()]
    known = list(table["quantity"].unique())
    chosen = [x for x in dict.fromkeys([known[0], *status, *known]) if x in known][:_MOST_COLUMNS]
    rows = table[
        table["quantity"].isin(chosen) & (table["year"] > table["year"].max() - _MOST_YEARS)
    ]
    cells = rows.assign(cell=[bracketed(row) for _, row in rows.iterrows()])
    frame = cells.pivot(index="year", columns="quantity", values="cell").reindex(columns=chosen)
    frame.columns = pd.Index([_trajectory_label(page, name) for name in chosen])
    spans = ": medians, with 90% intervals" * ("q5" in table)
    caption = f"The stock by year{spans}. `trajectories.csv` has every year and quantity."
    page.table(frame.reset_index(names="Year", allow_duplicates=True), "by-year", caption)


def _trajectory_label(page: Page, quantity: str) -> str:
    name, _, element = quantity.partition("[")
    # A headline's label is that of one year.
    own = page.labels.get(name) != page.info.get("headline", {}).get(name)
    words = (own and page.label(name)) or name[:1].upper() + name[1:].replace("_", " ")
    return f"{words}, {element[:-1]}" if element else words
