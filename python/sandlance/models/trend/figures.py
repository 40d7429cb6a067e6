"""The figures of a trend fit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd
import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import density_figure, few_breaks, fit_figure, residual_figure
from sandlance.figures.style import BLUE, GREY, RED, numbers, years
from sandlance.results.run import Run

#: The errors of further series are in summary.csv, but would crowd the figure.
_MOST_DENSITIES = 9


def figures(run: Run, priors: Mapping[str, Prior]) -> Iterator[Figure]:
    fits = run.table("fits").astype({"series": str})
    has_hypotheses = "hypotheses.csv" in run.info["files"]
    yield replace(
        fit_figure("indices", fits, what="each index", axis="Index (its own units)"),
        also="index_fit",
    )
    yield residual_figure(fits)
    yield _depletion(run.trajectories, run.table("hypotheses") if has_hypotheses else None, fits)
    draws = run.posterior["posterior"].to_dataset()[["depletion", "lambda", "tau", "sigma_index"]]
    what = "depletion and the parameters"
    if draws.sizes["series"] > _MOST_DENSITIES:
        draws, what = draws.drop_vars("sigma_index"), "depletion, the trend and the process error"
    yield replace(density_figure("parameters", draws, priors, what=what), also="posteriors")


def _depletion(path: pd.DataFrame, hypotheses: pd.DataFrame | None, fits: pd.DataFrame) -> Figure:
    """The paper's Figs. 2 to 4: depletion by year, with each hypothesis beside its end."""
    first, last = path["year"].min(), path["year"].max()
    seen = fits[["year"]].drop_duplicates()

    def plot() -> p9.ggplot:
        drawn = (
            p9.ggplot(path, p9.aes("year"))
            + p9.geom_hline(yintercept=1, color=GREY, linetype="dotted")
            + p9.geom_ribbon(p9.aes(ymin="q5", ymax="q95"), fill=BLUE, alpha=0.15)
            + p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75"), fill=BLUE, alpha=0.25)
            + p9.geom_line(p9.aes(y="median"), color=BLUE)
            + p9.geom_rug(data=seen, color=GREY, length=0.02)
            + p9.scale_x_continuous(breaks=[x for x in years((first, last)) if x <= last])
            + p9.scale_y_log10(labels=numbers, breaks=_ratios)
            + p9.labs(x="Year", y=f"Abundance relative to {first} (log scale)")
        )
        if hypotheses is None:
            return drawn
        step = 0.035 * (last - first)
        floor = 0.5 * min(path["q5"].min(), hypotheses["high"].min())  # stands in for zero
        bars = hypotheses.assign(
            year=last + step * (1 + hypotheses.index),
            low=hypotheses["low"].where(hypotheses["low"] > 0, floor),
            hypothesis=hypotheses["hypothesis"].astype(str),
        )
        short = bars["hypothesis"].str.len().max() <= 2
        return (
            drawn
            + p9.geom_hline(yintercept=path["q5"].iloc[-1], color=BLUE, linetype="dashed")
            + p9.geom_errorbar(p9.aes(ymin="low", ymax="high"), bars, color=RED, width=step / 2)
            + p9.geom_text(
                p9.aes(y="high", label="hypothesis"),
                bars,
                angle=0 if short else 90,
                va="bottom",
                nudge_y=0.015,
                size=8,
            )
        )

    caption = (
        f"Abundance relative to {first}: the posterior median, with its 50% and 90% intervals. "
        "Ticks on the axis mark the years with data."
    )
    if hypotheses is not None:
        caption += (
            f" The bars are the hypotheses' intervals for {last}, and the dashed line is the lower "
            "end of the posterior's 90% interval in that year."
        )
    return Figure("depletion", "trajectory", caption, plot, also="trajectories")


def _ratios(limits: tuple[float, float]) -> list[float]:
    """Round breaks for a log axis."""
    low, high = limits
    if high / low < 4:
        return few_breaks(limits)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    multiples = (1, 2, 5) if len(powers) <= 5 else (1,)
    return [m * 10.0**power for power in powers[:: 1 + len(powers) // 10] for m in multiples]
