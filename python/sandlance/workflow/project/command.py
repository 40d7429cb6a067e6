"""Projecting a saved fit, and adding the results to its run."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance._version import __version__
from sandlance.config.projection import Projection
from sandlance.errors import InputError
from sandlance.figures.base import Figure
from sandlance.figures.files import save_figures
from sandlance.figures.projection import catch_figure, depletion_figure, kobe_figure
from sandlance.models.status import fishing_ratio, stock_ratio
from sandlance.results.posterior import labelled
from sandlance.results.run import Run
from sandlance.results.store import amending
from sandlance.results.summary import describe, reference_point_table
from sandlance.tables.writing import write_csv
from sandlance.workflow.inputs import naming
from sandlance.workflow.progress import progress_bar
from sandlance.workflow.project.findings import findings_of
from sandlance.workflow.project.policies import outcomes
from sandlance.workflow.project.scenarios import Scenario
from sandlance.workflow.project.stochastic_msy import stochastic_msy
from sandlance.workflow.saved_fit import (
    changes_to,
    only_keys_of,
    open_fit,
    open_scenarios,
    reloaded,
    seed_of,
    settings_of,
)
from sandlance.workflow.saving import stamp


def project(
    run: Run | str | PathLike[str],
    *,
    years: int | None = None,
    limit: float | None = None,
    catches: Sequence[float] | None = None,
    rates: Sequence[float] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    quiet: bool = False,
) -> Run:
    """Carry a fit forward under catch policies, and add the results to its run.

    Args:
        run: A saved fit, or its folder. An earlier projection there is replaced.
        years: How many years to project.
        limit: The limit reference point, as a share of the unfished stock.
        catches: Fixed yearly catches to try.
        rates: Fixed fishing rates to try.
        overrides: Values for dotted keys of [projection], such as {"projection.years": 30}.
        seed: For the process errors. By default that of the fit.
        quiet: Show no progress.

    The first four replace the keys of the same names in the config's [projection].

    Raises:
        InputError: For bad settings, or a run that cannot be projected.
    """
    saved = open_fit(run)
    flags = {"years": years, "limit": limit, "catches": catches, "rates": rates}
    changes = changes_to("projection", flags, overrides)
    stocks, settings, origin = _prepare(saved, changes)
    seed = seed_of(saved, seed)

    with progress_bar(quiet) as watch:
        watch("Projecting")
        with naming(origin):
            table, fans = _outcomes(stocks, settings, seed)
        tables = {"decision_table": table, "projections": fans[fans["year"].isin(table["year"])]}
        points = pd.DataFrame(columns=["scenario", "quantity", "median"])
        if stocks["base"].process.has_error:  # they are read only to set beside stochastic MSY
            points = saved.reference_points
        if (
            stocks["base"].process.has_error
            and saved.info.get("projection", {}).get("version") != __version__
        ):
            watch("Finding MSY under process error")
            points = tables["reference_points"] = _with_stochastic_msy(points, stocks, saved)

        watch("Saving tables and figures")
        record = findings_of(table, points, stocks, settings)
        record |= {"seed": seed, "changes": changes, "version": __version__}
        record["settings"] = settings.model_dump(exclude_none=True)
        del record["settings"]["limit"]
        record["settings"] |= stocks["base"].limit(settings).as_key("limit")
        info: dict[str, Any] = {"projection": record}
        with amending(saved.path, info) as folder:
            for name, frame in tables.items():
                write_csv(frame, folder / f"{name}.csv")
            earlier = saved.info.get("figures", {})
            figures = _figures(fans, stocks["base"], settings, with_kobe="kobe" not in earlier)
            info["figures"] = earlier | save_figures(figures, folder, stamp(saved.info))
    return reloaded(saved, "projections")


def projection_figures(run: Run) -> Iterator[Figure]:
    """A saved projection is run again, and its seed makes it the same."""
    record = run.info["projection"]
    stocks, settings, _ = _prepare(run, record["changes"])
    fans = _outcomes(stocks, settings, record["seed"])[1]
    return _figures(fans, stocks["base"], settings, with_kobe=True)


def _outcomes(
    stocks: Mapping[str, Scenario], settings: Projection, seed: int
) -> list[pd.DataFrame]:
    found = [outcomes(stock, settings, seed) for stock in stocks.values()]
    return [
        pd.concat(parts, keys=list(stocks), names=["scenario"]).reset_index(level=0)
        for parts in zip(*found, strict=True)
    ]


def _prepare(run: Run, changes: Mapping[str, Any]) -> tuple[dict[str, Scenario], Projection, str]:
    """The stock under each scenario, the settings, and how error messages name them."""
    only_keys_of("projection", changes, "years")
    inputs, stocks = open_scenarios(run)
    origin = "The projection's settings" if changes else inputs.origin
    with naming(origin):
        settings = settings_of(inputs, "projection", Projection, changes)
    if settings.given("process_error") and not stocks["base"].process.has_error:
        raise InputError(
            f"{origin}, projection.process_error: would be ignored, for this fit has no process "
            "error. Remove it."
        )
    if settings.interim_catch is not None and stocks["base"].last_catch_known:
        raise InputError(
            f"{origin}, projection.interim_catch: would be ignored, for the fit has the catch of "
            f"its last year, {stocks['base'].years[-1]}. Remove it."
        )
    return stocks, settings, origin


def _with_stochastic_msy(
    points: pd.DataFrame, stocks: Mapping[str, Scenario], run: Run
) -> pd.DataFrame:
    """reference_points.csv, with each scenario's stochastic rows after its others."""
    found = [stochastic_msy(stock, run.info["seed"]) for stock in stocks.values()]
    draws = {
        name: labelled(np.stack([each[name] for each in found], axis=-1)[None], scenario=stocks)
        for name in found[0]
    }
    points = points[~points["quantity"].isin(list(draws))]
    table = pd.concat([points, reference_point_table(xr.Dataset(draws))], ignore_index=True)
    return table.iloc[np.argsort(pd.factorize(table["scenario"])[0], kind="stable")]


def _figures(
    fans: pd.DataFrame, base: Scenario, settings: Projection, *, with_kobe: bool
) -> Iterator[Figure]:
    past_biomass = base.process.biomass(base.past)
    shown = slice(-max(settings.years, 10), None)
    depletion = stock_ratio(past_biomass[shown], base.unfished)
    past = describe(depletion.T).assign(year=base.years[shown])
    limit = base.limit(settings)
    shares = stock_ratio(base.biomass_at(limit), base.unfished)
    varies = limit.of != "B_0"
    line = float(np.median(shares)) if varies else limit.value
    yield depletion_figure(fans, past, limit=line, stock=base.process.stock, is_median=varies)
    yield catch_figure(fans, base.process.unit)
    if with_kobe:
        fished = slice(len(base.past_rate))
        biomass = stock_ratio(past_biomass[fished], base.B_MSY)
        rate = fishing_ratio(base.past_rate, base.F_MSY)
        yield kobe_figure(base.years[fished], biomass, rate, "projection")
