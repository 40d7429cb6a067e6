"""A production model that is ready to sample."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from sandlance.arrays import Floats
from sandlance.config.priors import labels_of
from sandlance.engines.base import Point, Sampler
from sandlance.figures.base import Figure
from sandlance.models.base import Derived, ProcessProblem, Refinable, Tables, Tuning
from sandlance.models.process import Process, State, flat, flat_values
from sandlance.models.production.config import ProductionConfig
from sandlance.models.production.data import read_stock
from sandlance.models.production.modes import mode_warnings
from sandlance.models.production.priors import (
    check_catches_can_be_taken,
    check_floor,
    definitions,
    production_priors,
    size_prior,
    spans_fox,
)
from sandlance.models.production.process import (
    ProductionProcess,
    growth_rate,
    msy_level,
    r_per_MSYR,
)
from sandlance.models.production.results import derive
from sandlance.models.production.sampler import (
    LEARNS_FROM,
    ChangeOfVariables,
    one_chain,
    with_paths,
)
from sandlance.models.production.stan_data import catchabilities, free_multipliers, stan_data
from sandlance.models.series import known_variance
from sandlance.models.surveys import Survey, surveys_of
from sandlance.models.years import start_warnings
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.run import Run


class ProductionProblem(ProcessProblem, Refinable):
    program = "production"
    learns_from = LEARNS_FROM

    def __init__(self, config: ProductionConfig, tables: Tables) -> None:
        self.stock = stock = read_stock(config, tables)
        self.definitions = definitions(stock, config.priors)
        self.priors = priors = production_priors(config.priors, stock, self.definitions)
        check_floor(stock, priors)
        self.notes = stock.notes
        self.warnings = self._doubts = [
            *start_warnings(tables["catch"], config.options.first_year, config.options.start),
            *check_catches_can_be_taken(stock, priors),
        ]
        sigma = priors.get("sigma_process")
        if sigma and (high := float(sigma.quantile(0.99))) > 0.1:
            self.against_divergences = (
                f"The prior on sigma_process reaches {high:.2g}. Where surveys are few, so much "
                "process error is the usual cause of divergences. If the stock cannot vary so, "
                'bound it: priors.sigma_process = "uniform(0.005, 0.05)" suits most whales.'
            )
        start = priors.get("initial_depletion")
        if start and not sigma and (high := float(start.quantile(0.999))) > 1.3:
            self.against_divergences = (
                f"The prior on initial_depletion reaches {high:.2g}. A fast-growing stock that "
                "starts so far above K crashes, and transitions diverge there. If the stock did "
                "not start above K, end that prior with T[0, 1]."
            )
        stated = {name.partition("[")[0] for name in priors}
        optional = ["N_reference", "BMSY_over_K", "initial_depletion", "depletion_in"]
        optional += ["catch_share", "catch_multiplier", "sigma_process", "sigma_index"]
        self.parameters = ["MSYR", "K", *(name for name in optional if name in stated)]
        if "BMSY_over_K" not in priors or not spans_fox(priors["BMSY_over_K"]):
            self.parameters.insert(0, "r")
        self.parameters += ["shape"] * ("BMSY_over_K" in priors)
        self.parameters += ["q"] * bool(stock.observations.relative_series)
        self.parameters += ["lowest_abundance"] * bool(config.options.lowest_abundance)
        self.trajectories = {
            "abundance": "abundance",
            "depletion": "depletion_by_year",
            "F": "F",
            "B_over_B_MSY": "B_over_B_MSY_by_year",
            "F_over_F_MSY": "F_over_F_MSY_by_year",
        }
        self.trajectories |= {} if stock.catches.is_exact else {"catch": "catch"}
        if config.options.process_error:
            self.trajectories["process_deviation"] = "process_deviation"

    @property
    def tuning(self) -> Tuning:  # type: ignore[override]
        return self._change.tuning

    @cached_property
    def _change(self) -> ChangeOfVariables:
        return ChangeOfVariables(self.stock, self.priors)

    @cached_property
    def data(self) -> dict[str, Any]:  # type: ignore[override]
        return stan_data(self.stock, self.priors) | self._change.data

    def start(self, rng: np.random.Generator) -> Point:
        return self._change.start(rng)

    def launch(
        self, program: Sampler, chains: int, rng: np.random.Generator
    ) -> tuple[list[Point], Floats]:
        return [self._change.start(rng, i) for i in range(chains)], self._change.first_metric()

    def refine(
        self, program: Sampler, changes: Mapping[str, Floats], draws: Mapping[str, Floats]
    ) -> tuple[dict[str, Floats], dict[str, Floats], Floats]:
        return self._change.refine(changes, draws)

    def named_draws(self, variables: Mapping[str, Floats]) -> dict[str, xr.DataArray]:
        """The group `posterior`, but for the catchabilities.

        `variables` are Stan's transformed parameters, and each of the catch's that has a prior.
        """
        stock, priors, seen = self.stock, self.priors, self.stock.observations
        MSYR, K, shape = (labelled(variables[name]) for name in ("MSYR", "K", "z"))
        abundance = labelled(np.exp(variables["log_N"]), year=stock.state_years)
        catch = labelled(variables["C"], year=stock.state_years)
        draws = {
            "r": MSYR * r_per_MSYR(shape),
            "MSYR": MSYR,
            "K": K,
            "abundance": abundance.sel(year=stock.years),
        }
        if "BMSY_over_K" in priors:
            draws |= {"BMSY_over_K": msy_level(shape), "shape": shape}
        if seen.series:
            by_series = variables["sigma_index"][..., seen.place_in(seen.sigma_groups)]
            draws["sigma_index"] = labelled(by_series, series=seen.series)
        if stock.reference is not None:
            found, size = abundance.isel(year=stock.reference, drop=True), size_prior(priors)
            draws["N_reference"] = xr.full_like(K, size.a) if size.is_fixed else found
        for name in ("initial_depletion", "sigma_process", "catch_share"):
            draws |= {name: labelled(variables[name])} if name in priors else {}
        if periods := labels_of("catch_multiplier", priors):
            multipliers = np.stack([variables[f"catch_multiplier[{x}]"] for x in periods], axis=-1)
            draws["catch_multiplier"] = labelled(multipliers, period=periods)
        if years := [int(year) for year in labels_of("depletion_in", priors)]:
            draws["depletion_in"] = (abundance / K).sel(year=years).rename(year="stated_year")
        if stock.options.lowest_abundance:
            draws["lowest_abundance"] = abundance.min("year")
        if stock.options.process_error:  # each year's error is that which leads into it
            left = abundance * (1 + growth_rate(abundance / K, MSYR, shape)) - catch
            first = K * draws.get("initial_depletion", 1.0)
            errors = np.log(
                abundance / np.maximum(left, 1e-9 * abundance).shift(year=1).fillna(first)
            )
            draws["process_deviation"] = errors.sel(year=stock.years)
            if len(stock.state_years) > len(stock.years):
                draws["last_process_error"] = errors.isel(year=-1, drop=True)
        catch = catch.sel(year=stock.catch_years).reindex(year=stock.years)
        draws |= {} if stock.catches.is_exact else {"catch": catch}
        depletion, F = draws["abundance"] / K, catch / draws["abundance"]
        return draws | {
            "depletion_by_year": depletion,
            "F": F,
            "B_over_B_MSY_by_year": depletion / msy_level(shape),
            "F_over_F_MSY_by_year": F / MSYR,
        }

    def label(self, variables: Mapping[str, Floats], rng: np.random.Generator) -> xr.DataTree:
        self.warnings = self._doubts + self._sampling_doubts(variables)
        variables = with_paths(variables)
        seen, ones = self.stock.observations, np.ones((*variables["K"].shape, 1))
        values = {
            name: prior.a * ones[..., 0] for name, prior in self.priors.items() if prior.is_fixed
        }
        for i, period in enumerate(free_multipliers(self.priors)):
            values[f"catch_multiplier[{period}]"] = variables["free_catch_multiplier"][..., i]
        if "free_catch_share" in variables:
            values["catch_share"] = variables["free_catch_share"][..., 0]
        draws = self.named_draws(values | dict(variables))
        _, q_of, log_known_q = catchabilities(self.stock, self.priors)
        log_q = np.concatenate([variables.get("log_q", ones[..., :0]), 0 * ones], axis=-1)
        log_q = log_q[..., q_of] + log_known_q
        if relative := seen.relative_series:
            draws["q"] = labelled(np.exp(log_q[..., ~seen.is_absolute]), relative_series=relative)
        log_median = seen.log_expected(variables["log_N"], variables["C"], log_q)
        sigma = draws["sigma_index"].to_numpy()[..., seen.series_of] if len(seen) else ones[..., :0]
        sigma = np.sqrt(seen.known_variance + sigma**2)
        errors = (seen.log_value - log_median) / sigma
        return build_posterior(
            draws,
            log_prior=variables["lprior"],
            observations=seen.frame,
            log_likelihood=_log_density(errors, seen.degrees_of_freedom)
            - np.log(sigma)
            - seen.log_value,
            fitted=np.exp(log_median),
            log_sd=sigma,
            rng=rng,
            degrees_of_freedom=seen.degrees_of_freedom,
        )

    def _sampling_doubts(self, variables: Mapping[str, Floats]) -> list[str]:
        found = mode_warnings(self.stock, one_chain(with_paths(variables)), self._change.rough)
        if lost := np.count_nonzero(~np.isfinite(variables["K"])):
            found.append(
                f"In {lost} of {variables['K'].size} draws the stock's path could not be solved "
                "for, so each repeats the draw before it. If that is more than a few, lower the "
                "upper bound of the prior on growth."
            )
        return found

    def derive(self, draws: xr.Dataset, rng: np.random.Generator) -> Derived:
        return derive(self.stock, self.priors, draws)

    def process(self, draws: xr.Dataset) -> ProductionProcess:
        values = flat_values(draws.drop_dims("year"))
        values |= {"catch": flat(draws["catch"])} if "catch" in draws else {}
        return ProductionProcess(self.stock, values)

    def scenarios(self, draws: xr.Dataset) -> dict[str, Process]:
        return {"base": self.process(draws)}

    def states(self, draws: xr.Dataset) -> State:
        return (flat(draws["abundance"]),)

    def surveys(self, draws: xr.Dataset) -> dict[str, Survey]:
        seen, options = self.stock.observations, self.stock.options
        if not (rows := seen.frame[~seen.is_effort]).size:
            return {}
        found = surveys_of(rows, draws["sigma_index"], self.stock.years[-1], options.absolute)
        for name, last in rows.reset_index().groupby("series")["index"].last().items():
            fixed = seen.known_variance[last] - known_variance(found[name].cv)
            sigma = np.sqrt(found[name].sigma ** 2 + max(fixed, 0))
            degrees = seen.degrees_of_freedom[last]
            found[name] = replace(found[name], sigma=sigma, degrees_of_freedom=degrees)
        return found

    def figures(self, run: Run) -> Iterator[Figure]:
        from sandlance.models.production.figures import fit_figures

        return fit_figures(run, self.stock, self.priors)


def _log_density(errors: Floats, degrees_of_freedom: Floats) -> Floats:
    """Of standardised errors: Student's t, which with infinite degrees of freedom is the normal."""
    found, student = -0.5 * (np.log(2 * np.pi) + errors**2), np.isfinite(degrees_of_freedom)
    nu = degrees_of_freedom[student]
    found[..., student] = (
        -(nu + 1) / 2 * np.log1p(errors[..., student] ** 2 / nu)
        - special.betaln(0.5, nu / 2)
        - 0.5 * np.log(nu)
    )
    return found
