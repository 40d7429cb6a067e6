"""Running the model forward, and drawing surveys and samples of a given design from it."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sandlance.arrays import Floats
from sandlance.keys import bad_key
from sandlance.models.age_length import priors as parameters
from sandlance.models.age_length import results
from sandlance.models.age_length.config import SEASONS, AgeLengthConfig
from sandlance.models.age_length.data import Design
from sandlance.models.age_length.samples import SAMPLE_KEY
from sandlance.models.age_length.stan import run_at
from sandlance.models.base import Simulation, Tables
from sandlance.models.true_values import TrueValues


def simulate(config: AgeLengthConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    if config.options.drop:
        raise bad_key("options.drop", "a simulation makes every series anew. Remove it.")
    from sandlance.models.age_length.figures import forward_figures  # slow to import

    design = Design(config.options, tables)
    values = _values(config, design)
    variables = run_at(design, values)
    draw = results.single_draw(design, values, variables)
    truth = results.point_tables(design, draw, [*values, "B", "A", "z"], "value")
    del truth["compositions"]
    stated = truth["summary"].set_index("parameter")["value"]
    rows = results.headline_rows(design, draw)
    yearly = truth["trajectories"].pivot(index="year", columns="quantity", values="value")
    noise = np.exp(rng.normal(0, variables["survey_sd"]))
    surveys = design.surveys.assign(value=np.maximum(np.rint(variables["surveyed"] * noise), 1))
    return Simulation(
        tables={"truth": truth.pop("summary"), **truth},
        true_parameters=stated.to_dict(),
        true_trajectories=yearly[list(truth["trajectories"]["quantity"].unique())],
        observations={"indices": surveys, **draw_whales(design, variables, rng)},
        display=[{"header": ["", "True value"], "rows": rows, "caption": "The simulated stock."}],
        figures=lambda run: forward_figures(run, design),
        warnings=[*design.warnings, *results.strains(design, draw)],
        notes=design.notes,
        draws=lambda problem: draw,
    )


def _values(config: AgeLengthConfig, design: Design) -> dict[str, Floats]:
    known, axes = parameters.definitions(design), parameters.axes(design)
    unused = parameters.unused(design, least_squares=False)
    given = TrueValues(config.parameters, config.priors, known, unused)
    return {
        name: given.vector(name, *axes[name].values())
        if name in axes
        else np.array([given.number(name)])
        for name in known
        if name not in unused
    }


def draw_whales(
    design: Design, variables: Mapping[str, Floats], rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """New whales for each table that has some: as many in each sample as it had."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for number, (_, whales) in enumerate(design.whales.groupby(SAMPLE_KEY)):
        kind, season = whales["kind"].iloc[0], whales["season"].iloc[0]
        cells = design.cells[design.cells["sample"] == number].assign(season=SEASONS[season])
        shares = variables["shares"][cells.index]
        if design.options.compositions != "multinomial":
            phi = variables["phi"][design.kinds.index(kind)]
            shares = rng.dirichlet(phi * whales["count"].sum() * shares)
        for source, size in whales.groupby("source")["count"].sum().items():
            counts = rng.multinomial(math.ceil(size - 1e-9), shares / shares.sum())
            parts.setdefault(str(source), []).append(cells.assign(count=counts)[counts > 0])
    drawn = {
        source: pd.concat(frames, ignore_index=True)[["year", "season", "age", "length", "count"]]
        for source, frames in parts.items()
    }
    if (rows := drawn.get("individuals")) is not None:
        drawn["individuals"] = rows.loc[rows.index.repeat(rows["count"])].drop(columns="count")
    return drawn
