"""The figures that a fit with predators adds."""

import math
from collections.abc import Iterator, Mapping

import plotnine as p9

from sandlance.config.priors import Prior
from sandlance.figures.base import Figure
from sandlance.figures.common import density_figure, few_breaks, fit_figure, trajectory_figure
from sandlance.figures.panels import from_zero, panel_plot
from sandlance.figures.style import BLUE, numbers
from sandlance.models.delay_difference.config import Units
from sandlance.results.run import Run


def predator_figures(
    run: Run, priors: Mapping[str, Prior], parameters: list[str], units: Units
) -> Iterator[Figure]:
    fits = run.table("fits")
    axis = f"Consumption ({units.biomass} a year)"
    yield fit_figure(
        "consumption_fit", fits[fits["table"] == "consumption"], what="the consumption", axis=axis
    )
    if estimated := [name for name in parameters if not priors[name].is_fixed]:
        draws = run.posterior["posterior"].to_dataset()[estimated]
        yield density_figure("predator_densities", draws, priors, what="the predators' parameters")
    panels = {"consumption": axis, "eaten_share": "Share eaten of the adults left by the fishery"}
    yield trajectory_figure("predation", run.trajectories, panels, what="All predators together")
    yield _response_figure(run, units)


def _response_figure(run: Run, units: Units) -> Figure:
    curves = run.table("response").rename(columns={"q2.5": "low", "q97.5": "high"})
    biomass = run.trajectories.query("quantity == 'adult_biomass'").set_index("year")["median"]
    points = run.table("meals").assign(adult_biomass=lambda rows: rows["year"].map(biomass))
    panels = curves["predator"].nunique()
    columns = min(panels, 3)

    def plot() -> p9.ggplot:
        return (
            panel_plot(curves, p9.aes("adult_biomass", "median"), columns, by="predator")
            + p9.geom_ribbon(p9.aes(ymin="low", ymax="high"), fill=BLUE, alpha=0.25)
            + p9.geom_line(color=BLUE)
            + p9.geom_point(p9.aes(y="per_predator"), points, fill="white", size=1.5, stroke=0.4)
            + p9.scale_x_continuous(labels=numbers, breaks=few_breaks if columns > 2 else True)
            + from_zero()
            + p9.labs(
                x=f"Adult biomass ({units.biomass})",
                y=f"Consumption ({units.biomass} a year\nfor each unit of abundance)",
            )
            + p9.theme(plot_margin_right=0.04)
        )

    caption = (
        "The fitted functional response, with its 95% interval. Circles are the observed "
        "consumption over abundance, at that year's median adult biomass."
    )
    return Figure("response", "result", caption, plot, 1.2 + 2 * math.ceil(panels / columns))
