"""New data from given parameters, with the sampling design of the config's tables."""

import numpy as np
import pandas as pd

from sandlance.config.priors import Parameter
from sandlance.keys import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.delay_difference.ages import as_ages_table, with_ages
from sandlance.models.delay_difference.biology import Biology
from sandlance.models.delay_difference.config import STAGES, DelayDifferenceConfig
from sandlance.models.delay_difference.data import Stock, prepare_stock
from sandlance.models.delay_difference.predation import WithPredators, satisfied
from sandlance.models.delay_difference.priors import (
    catch_cv,
    define_parameters,
    labels,
    unused_parameters,
)
from sandlance.models.delay_difference.process import StockProcess, draw_rates
from sandlance.models.delay_difference.results import trajectory_labels
from sandlance.models.process import State, normal_noise, run_history
from sandlance.models.series import at_rows, lognormal_noise, significant
from sandlance.models.true_values import TrueValues
from sandlance.results.summary import rounded

_WEIGHT_ERROR = {"sigma_weight": Parameter("scatter of the mean weights", 0.1, may_be_zero=True)}


def simulate(config: DelayDifferenceConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    stock = prepare_stock(config, tables)
    definitions, unused = define_parameters(stock, config.priors), unused_parameters(stock)
    true = TrueValues(config.parameters, config.priors, definitions | _WEIGHT_ERROR, unused)
    periods = stock.period.unique()
    axes = labels(stock) | {"sigma_index": stock.series}
    axes |= {f"F_{stage}": list(periods) for stage in STAGES}
    values = true.draw([name for name in definitions if name not in unused], axes)
    if stock.options.index_variance == "shared" and np.ptp(values["sigma_index"]):
        raise bad_key("parameters.sigma_index", 'index_variance is "shared". Give one number.')
    for stage in STAGES:
        values[f"F_{stage}_by_year"] = draw_rates(stock, stage, periods, values, rng)
    process = StockProcess(stock, values)
    past = run_history(process, stock.years, normal_noise(process, 1, rng))
    yearly = dict(zip(("adult_numbers", "adult_biomass", "juvenile_numbers"), past, strict=True))
    yearly["juvenile_biomass"] = values["w0"] * past[2]
    yearly |= {f"F_{stage}": values[f"F_{stage}_by_year"] for stage in STAGES}
    truth = pd.DataFrame({name: x[:, 0] for name, x in yearly.items()}, stock.catch.index)

    observed = {}
    if isinstance(process.first, WithPredators):
        truth["consumption"], observed["consumption"] = _consumption(
            stock, process.first, truth, values["sigma_consumption"][:, 0], rng
        )
    cv = catch_cv(stock, {"sigma_catch": true.prior("sigma_catch")})
    observed["catch"] = _catches(stock, truth, cv, true.number("sigma_catch"), rng)
    sigma = dict(zip(stock.series, values["sigma_index"][:, 0], strict=True))
    errors = lognormal_noise(stock.indices["cv"], stock.indices["series"].map(sigma), rng)
    medians = at_rows(process.observe(past), stock.indices, stock.years[0])
    observed["indices"] = stock.indices.assign(value=medians * errors)
    if len(stock.ratios) or len(stock.surveys):
        observed["ages"] = _ages(stock, process, past, truth, true, rng)
    if "weights" in tables:
        groups = with_ages(tables["weights"])[["age", "plus"]].itertuples(index=False)
        mean = [_weight(process.first, *group) for group in groups]
        weights = mean * rng.lognormal(0, true.number("sigma_weight"), len(mean))
        observed["weights"] = tables["weights"].frame.assign(weight=weights)

    points = pd.Series({name: x.item() for name, x in process.reference_points().items()})
    fished = {
        f"F_{stage}": values[f"F_{stage}"][np.isin(periods, stock.fished_periods(stage))]
        for stage in STAGES
        if f"F_{stage}" in values
    }
    return Simulation(
        draws=lambda problem: problem.simulated_draws(values | fished, past, 1),
        tables={
            "truth": truth.reset_index(),
            "true_reference_points": points.rename_axis("quantity").reset_index(name="value"),
        },
        true_parameters=true.used | points.to_dict(),
        true_trajectories=truth,
        panels=trajectory_labels(stock.units),
        observations={name: significant(frame, 5) for name, frame in observed.items()},
        findings=[
            f"The true MSY is {rounded(points['MSY'])}, at a fishing rate of "
            f"{rounded(points['F_MSY'])}. In {truth.index[-1]} the adult biomass is "
            f"{rounded(truth['adult_biomass'].iloc[-1] / points['B_0'])} of its unfished level.",
            "The folder's config.toml fits the simulated tables.",
        ],
    )


def _catches(
    stock: Stock, truth: pd.DataFrame, cv: float, sigma: float, rng: np.random.Generator
) -> pd.DataFrame:
    caught = pd.DataFrame({s: truth[f"F_{s}"] * truth[f"{s}_biomass"] for s in STAGES})
    caught *= lognormal_noise(np.full(caught.shape, cv), sigma, rng)
    caught["unsplit"] = caught.sum(axis=1)
    rows = stock.tables["catch"].frame
    return rows.assign(catch=[caught.at[key] for key in rows[["year", "stage"]].itertuples(False)])


def _consumption(
    stock: Stock,
    biology: WithPredators,
    truth: pd.DataFrame,
    sigma: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, pd.DataFrame]:
    """What all predators eat in each year, and the table of what is observed."""
    assert stock.predators is not None
    abundance, rows = stock.predators.abundance, stock.predators.observed
    biomass = truth["adult_biomass"].to_numpy()
    wants = abundance.to_numpy() * np.transpose(biology.demands(biomass))
    left = (1 - truth["F_adult"].to_numpy()) * biomass
    eaten = wants * satisfied(wants.sum(axis=1) / left)[:, np.newaxis]
    who = abundance.columns.get_indexer(rows["predator"])
    errors = lognormal_noise(rows["cv"], sigma[who], rng)
    table = stock.tables["consumption"].frame.copy()
    drawn = eaten[stock.position(rows["year"]) - 1, who] * errors
    table.loc[table["consumption"] > 0, "consumption"] = drawn
    return eaten.sum(axis=1), table


def _ages(
    stock: Stock,
    process: StockProcess,
    past: State,
    truth: pd.DataFrame,
    true: TrueValues,
    rng: np.random.Generator,
) -> pd.DataFrame:
    biology, before = process.before_start
    survival = process.natural_survival(past)[:, 0]
    F_A, F_J, N_J = truth["F_adult"], truth["F_juvenile"], truth["juvenile_numbers"]
    left = (1 - (F_A if stock.options.age_equation == "printed" else F_J)) * N_J
    age_1 = biology.juvenile_survival * left.shift(fill_value=before.juveniles.item())
    survivors = (1 - F_A) * survival * truth["adult_numbers"]
    older = survivors.shift(fill_value=(biology.S_A * before.adults).item())
    if len(stock.ratios):
        ratio = (age_1 / older)[stock.ratios.index]
        ratio *= rng.lognormal(0, true.number("sigma_ages"), len(ratio))
        return as_ages_table(
            pd.DataFrame({"1": 100 * ratio / (1 + ratio), "2+": 100 / (1 + ratio)})
        )
    half = (1 - F_A) * np.sqrt(survival)
    numbers = pd.concat([(1 - F_J) * process.first.theta * N_J, age_1 * half, older * half], axis=1)
    return as_ages_table(stock.sample_ages(numbers.loc[stock.surveys.index], rng))


def _weight(biology: Biology, age: int, plus: bool) -> float:
    """Mean weight at an age, or in the plus group of an unfished stock."""
    if age == 0:
        return biology.w0.item()
    limit = biology.alpha / (1 - biology.rho)
    older = (1 - biology.S_A) / (1 - biology.rho * biology.S_A) if plus else 1.0
    return (limit + (biology.w1 - limit) * biology.rho ** (age - 1) * older).item()
