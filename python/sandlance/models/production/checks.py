"""The production model under `sandlance check` and `fit --prior-only`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import by_element, labels_of, prior_key
from sandlance.config.projection import MAX_RATE
from sandlance.errors import InputError
from sandlance.keys import bad_key
from sandlance.models.checks import (
    Checks,
    PriorDraws,
    Shape,
    Trajectory,
    draw_prior,
    forget_series,
    index_rows,
    kept_finite,
    observed_after,
    with_values,
)
from sandlance.models.process import by_chain, flat, run_history
from sandlance.models.production.config import EVERY
from sandlance.models.production.priors import at_quantiles, q_priors, size_prior
from sandlance.models.production.problem import ProductionProblem
from sandlance.models.production.process import ProductionProcess
from sandlance.models.production.series import EFFORT, NAMING, series_names
from sandlance.tables.spec import Table

#: Under the priors, depletion is kept between this and its inverse.
_TRACE = 1e-9


class ProductionChecks(Checks):
    def __init__(self, problem: ProductionProblem) -> None:
        self.problem, self._stock = problem, problem.stock
        self.series_ahead = observed_after(
            self._stock.observations.frame, self._stock.catch_years[-1]
        )
        groups = zip(
            self._stock.observations.q_groups, q_priors(self._stock, problem.priors), strict=True
        )
        self.self_scaled = [names[0] for names, prior in groups if not names[1:] and prior is None]

    def process_deviations(self, draws: xr.Dataset) -> dict[str, Floats]:
        if "process_deviation" not in draws:
            return {}
        standard = draws["process_deviation"] / draws["sigma_process"]
        return {"process deviations": flat(standard).T}

    def trajectories(self, draws: xr.Dataset) -> list[Trajectory]:
        return [
            Trajectory("abundance", f"Abundance ({self._stock.unit})", draws["abundance"]),
            Trajectory("F", "Fishing rate (share caught a year)", draws["F"]),
            Trajectory("B_over_B_MSY", "B / B_MSY", draws["B_over_B_MSY_by_year"]),
            Trajectory("F_over_F_MSY", "F / F_MSY", draws["F_over_F_MSY_by_year"]),
        ]

    def end_in(self, config: dict[str, Any], year: int, tables: Mapping[str, Table]) -> None:
        reference, options = self._stock.options.reference_year, config["options"]
        if reference is not None and reference > year:
            raise InputError(f"the prior is on the abundance in {reference}, a later year.")
        priors = config["priors"] = by_element(config.get("priors", {}))
        for later in (each for each in labels_of("depletion_in", priors) if int(each) > year):
            raise InputError(f"a prior is on the depletion in {later}, a later year.")
        if "last_year" in options:
            options["last_year"] = year
        left = series_names(tables)
        for group in options.get("shared_q", []):  # a series that goes leaves its prior behind
            own = [f"q[{name}]" for name in group if f"q[{name}]" in priors]
            for heir in [name for name in group if name in left][:1] * len(own):
                priors[f"q[{heir}]"] = priors.pop(own[0])
        for name in set(labels_of("q", priors)) - set(left):
            del priors[f"q[{name}]"]
        for key in NAMING:
            forget_series(options, key, pd.DataFrame({"series": [*left, EVERY]}))

    def next_indices(self, draws: xr.Dataset, whole: Mapping[str, Table]) -> dict[str, Floats]:
        """Each at its time of year, and with its creep."""
        process, year = self.problem.process(draws), int(draws["year"][-1]) + 1
        state = self._next_state(process, draws, whole)
        _, rate = process.take(state, year, self._later_catch(year, draws, whole))
        rows = index_rows(whole).query("year == @year")
        timing = dict(zip(rows["series"], np.nan_to_num(rows.get("timing", [])), strict=True))
        return process.observe_in(state, year, rate, timing)

    def _later_catch(
        self, year: int, draws: xr.Dataset, whole: Mapping[str, Table]
    ) -> Floats | float:
        return self._stock.catches.like_the_last(
            whole["catch"].frame.set_index("year"), year, draws
        )

    def replicate(
        self,
        tables: Mapping[str, Table],
        drawn: pd.DataFrame,
        truth: xr.Dataset,
        rng: np.random.Generator,
    ) -> dict[str, pd.DataFrame]:
        """The reported catches stay, for the true ones were drawn given those."""
        frames = {}
        if "indices" in tables:
            frames["indices"] = with_values(tables["indices"].frame, drawn, "indices")
        if EFFORT in tables:
            named = tables[EFFORT].frame.assign(series=EFFORT)
            frames[EFFORT] = with_values(named, drawn, EFFORT, value=EFFORT).drop(columns="series")
        return frames

    def from_priors(self, shape: Shape, rng: np.random.Generator) -> PriorDraws:
        stock, priors, count = self._stock, self.problem.priors, shape[0] * shape[1]
        known = [prior_key(f"depletion_in[{year}]") for year in labels_of("depletion_in", priors)]
        for key in known + ["options.lowest_abundance"] * bool(stock.options.lowest_abundance):
            raise bad_key(
                key,
                "--prior-only runs each draw forward, and cannot hold it to this. To see what the "
                "priors imply together with it, fit with every series in options.drop.",
            )
        years, seen = len(stock.state_years), stock.observations
        shares = {name: rng.uniform(size=count) for name in priors}
        shares["catch_error"] = rng.standard_normal((years, count))
        values = {k: kept_finite(x) for k, x in at_quantiles(stock, priors, shares).items()}
        values["K"] = draw_prior(size_prior(priors), [count], rng)
        noise = rng.standard_normal((years, 1, count))
        if stock.reference is not None:
            values["K"] = self._K_through(values["K"], values, noise[: stock.reference + 1])
        values["log_N"], values["C"] = np.log(self._abundance(values, noise)), values.pop("catch")
        values["z"] = values.get("shape", np.full(count, stock.options.shape))
        variables = {name: by_chain(x, shape[0]) for name, x in values.items()}
        if seen.series:
            groups = len(seen.sigma_groups)
            variables["sigma_index"] = draw_prior(priors["sigma_index"], (*shape, groups), rng)
        draws = xr.Dataset(self.problem.named_draws(variables))
        of_q = q_priors(stock, priors)
        if of_q and all(of_q):
            q = np.stack([draw_prior(prior, shape, rng) for prior in of_q if prior], axis=-1)
            by_series = q[..., seen.place_in(seen.q_groups)[~seen.is_absolute]]
            draws["q"] = (("chain", "draw", "relative_series"), by_series)
            draws = draws.assign_coords(relative_series=seen.relative_series)
        short = float((draws["F"] > MAX_RATE).any("year").mean())
        draws["F"] = np.minimum(draws["F"], MAX_RATE)
        draws["F_over_F_MSY_by_year"] = draws["F"] / draws["MSYR"]
        collapse = (
            f"In {short:.1%} of draws the stock is too small to give the catches, and collapses. "
            f"They are kept here, with at most {MAX_RATE:.0%} caught in a year. A fit rules them "
            "out, whatever the indices say."
        )
        how = "taken as known" if stock.catches.is_exact else "drawn with their uncertainty"
        notes = [f"The catches are {how}, and are removed from the stock."]
        if "process_deviation" in draws:  # as drawn, for a collapse would show as a vast one
            errors = by_chain(values["sigma_process"] * noise[:, 0], shape[0])
            draws["process_deviation"][...] = errors[..., : len(stock.years)]
            draws = draws.drop_vars("last_process_error", errors="ignore")
        return PriorDraws(draws, notes, [collapse] * (short > 0))

    def _abundance(self, values: dict[str, Floats], noise: Floats) -> Floats:
        """In each year that `noise` has a row for."""
        process, K = ProductionProcess(self._stock, values, MAX_RATE, assumed=True), values["K"]
        years = self._stock.state_years[: len(noise)]
        return run_history(process, years, iter(noise).__next__, (K * _TRACE, K / _TRACE))[0]

    def _K_through(self, abundance: Floats, values: dict[str, Floats], noise: Floats) -> Floats:
        """The K that leads to this abundance in the reference year, by bisection."""
        low, high = abundance * _TRACE, abundance / _TRACE
        for _ in range(50):
            K = np.sqrt(low * high)
            too_large = self._abundance(values | {"K": K}, noise)[-1] > abundance
            low, high = np.where(too_large, low, K), np.where(too_large, K, high)
        return high
