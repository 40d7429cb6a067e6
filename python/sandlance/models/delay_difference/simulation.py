"""New data from given parameters, with the sampling design of the config's tables."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter
from sandlance.config.schema import bad_key
from sandlance.figures.base import Figure
from sandlance.models.base import Simulation, Tables
from sandlance.models.delay_difference.ages import AGE_CLASSES, with_ages
from sandlance.models.delay_difference.config import STAGES, StockConfig, Units
from sandlance.models.delay_difference.life import PARAMETERS, Fish, Life
from sandlance.models.delay_difference.priors import (
    catch_cv,
    define_parameters,
    unused_parameters,
)
from sandlance.models.delay_difference.reference_points import common_optimum
from sandlance.models.delay_difference.stock import Stock, prepare_stock
from sandlance.models.given import Given
from sandlance.models.series import known_variance
from sandlance.results.run import Run
from sandlance.results.summary import rounded

WEIGHT_ERROR = {"sigma_weight": Parameter("scatter of the mean weights", 0.1, may_be_zero=True)}


def simulate(config: StockConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    stock = prepare_stock(config.options, tables)
    definitions = define_parameters(stock, config.priors) | WEIGHT_ERROR
    given = Given(config.parameters, config.priors, definitions, unused_parameters(stock))
    life = Life.of({name: given.number(name) for name in PARAMETERS})
    truth = run_history(stock, given, lambda t: life, rng)
    return simulation_of(life, truth, observe(stock, given, life, truth, rng), config.units)


def run_history(
    stock: Stock, given: Given, life_in: Callable[[int], Life], rng: np.random.Generator
) -> pd.DataFrame:
    """The true stock in each year. `life_in(t)` holds in year t, counted from 0."""
    rates = np.column_stack([_rates(stock, stage, given, rng) for stage in STAGES])
    sigmas = [given.number(f"sigma_{stage}") for stage in STAGES]
    factors = np.exp(sigmas * rng.standard_normal(rates.shape))
    life = life_in(0).steady()
    fish = life.equilibrium(0.0, 0.0)
    if stock.options.start == "estimated":
        adult, juvenile = (given.number(f"start_{stage}") for stage in STAGES)
        fish = Fish(adult * fish.adults, adult * fish.biomass, juvenile * fish.juveniles)
    rows, (F_A, F_J) = [], (0.0, 0.0)
    for t in range(len(rates)):
        F_age_1 = F_A if stock.options.age_equation == "printed" else F_J
        age_1 = (1 - F_age_1) * life.juvenile_survival * fish.juveniles
        older = (1 - F_A) * life.adult_survival(fish, F_A) * fish.adults
        fish = life.advance(fish, F_A, F_J, *factors[t])
        life, (F_A, F_J) = life_in(t), rates[t]
        rows.append([*fish, life.w0 * fish.juveniles, F_A, F_J, age_1, older])
        rows[-1].append(life.adult_survival(fish, F_A))
    names = ["adult_numbers", "adult_biomass", "juvenile_numbers", "juvenile_biomass"]
    names += ["F_adult", "F_juvenile", "age_1", "older", "survival"]
    truth = pd.DataFrame(np.array(rows, dtype=float), index=stock.catch.index, columns=names)
    truth.loc[~truth.index.isin(stock.catch_years), ["F_adult", "F_juvenile"]] = np.nan
    return truth


def observe(
    stock: Stock,
    given: Given,
    life: Life,
    truth: pd.DataFrame,
    rng: np.random.Generator,
) -> dict[str, pd.DataFrame]:
    """Tables with the rows of the given ones, and new values."""
    tables, cv = stock.tables, catch_cv(stock, {"sigma_catch": given.prior("sigma_catch")})
    catch_sd = np.sqrt(known_variance(cv) + given.number("sigma_catch") ** 2)
    caught = pd.DataFrame({s: truth[f"F_{s}"] * truth[f"{s}_biomass"] for s in STAGES})
    caught *= rng.lognormal(0, catch_sd, caught.shape)
    caught["unsplit"] = caught.sum(axis=1)
    catch = tables["catch"].frame
    catch = catch.assign(
        catch=[caught.at[key] for key in catch[["year", "stage"]].itertuples(False)]
    )

    indices = stock.indices
    series = pd.Categorical(indices["series"], stock.series).codes
    q, sigma = (given.vector(name, stock.series)[series] for name in ("q", "sigma_index"))
    if stock.options.index_variance == "shared" and np.ptp(sigma):
        raise bad_key("parameters.sigma_index", 'index_variance is "shared". Give one number.')
    biomass = [truth.at[y, f"{s}_biomass"] for y, s in indices[["year", "stage"]].itertuples(False)]
    error = rng.lognormal(0, np.sqrt(known_variance(indices["cv"]) + sigma**2))
    observed = {"catch": catch, "indices": indices.assign(value=q * biomass * error)}
    if "ages" in tables:
        observed["ages"] = _ages(stock, given, life, truth, rng)
    if "weights" in tables:
        frame = with_ages(tables["weights"])
        mean = [_weight(life, *group) for group in frame[["age", "plus"]].itertuples(False)]
        weights = mean * rng.lognormal(0, given.number("sigma_weight"), len(frame))
        observed["weights"] = tables["weights"].frame.assign(weight=weights)
    return {name: significant(frame) for name, frame in observed.items()}


def significant(frame: pd.DataFrame) -> pd.DataFrame:
    """Five digits, as a survey might report, and the same on every platform."""
    floats = frame.select_dtypes("float")
    return frame.assign(**floats.map(lambda value: float(f"{value:.5g}")))


def simulation_of(
    life: Life, truth: pd.DataFrame, observations: dict[str, pd.DataFrame], units: Units
) -> Simulation:
    def figures(run: Run) -> Iterator[Figure]:
        from sandlance.models.delay_difference.figures import truth_figure

        yield truth_figure(run, units)

    points = {name: float(value) for name, value in common_optimum(life).items()}
    states = truth.drop(columns=["age_1", "older", "survival"])
    return Simulation(
        tables={
            "truth": states.reset_index(),
            "true_reference_points": pd.Series(points)
            .rename_axis("quantity")
            .reset_index(name="value"),
        },
        observations=observations,
        figures=figures,
        findings=[
            f"The true MSY is {rounded(points['MSY'])}, at a fishing rate of "
            f"{rounded(points['F_MSY'])}. In {truth.index[-1]} the adult biomass is "
            f"{rounded(truth['adult_biomass'].iloc[-1] / points['B_0'])} of its unfished level.",
            "The folder's config.toml fits the simulated tables.",
        ],
    )


def _rates(stock: Stock, stage: str, given: Given, rng: np.random.Generator) -> Floats:
    if stock.fished(stage).empty:
        return np.zeros(len(stock.years))
    if stock.annual:
        typical, sigma = given.number(f"F_{stage}"), given.number(f"sigma_F_{stage}")
        rates = expit(rng.normal(logit(typical), sigma, len(stock.years)))
    else:
        starts = stock.period.unique()
        rates = given.vector(f"F_{stage}", list(starts))[np.searchsorted(starts, stock.period)]
    return np.where(stock.catch[stage] > 0, rates, 0.0)


def _ages(
    stock: Stock, given: Given, life: Life, truth: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    if len(stock.ratios):
        at = truth.loc[stock.ratios.index]
        ratio = at["age_1"] / at["older"] * rng.lognormal(0, given.number("sigma_ages"), len(at))
        counts = pd.DataFrame({"1": 100 * ratio / (1 + ratio), "2+": 100 / (1 + ratio)})
    else:
        at = truth.loc[stock.surveys.index]
        half = (1 - at["F_adult"]) * np.sqrt(at["survival"])
        age_0 = (1 - at["F_juvenile"]) * life.theta * at["juvenile_numbers"]
        numbers = np.column_stack([age_0, at["age_1"] * half, at["older"] * half])
        sizes = stock.surveys.sum(axis=1).round().astype(int)
        drawn = rng.multinomial(sizes, numbers / numbers.sum(axis=1, keepdims=True))
        counts = pd.DataFrame(drawn, index=at.index, columns=AGE_CLASSES)
    return counts.rename_axis(index="year", columns="age").stack().reset_index(name="value")


def _weight(life: Life, age: int, plus: bool) -> float:
    """Mean weight at an age, or in the plus group of an unfished stock."""
    if age == 0:
        return float(life.w0)
    limit = life.alpha / (1 - life.rho)
    older = (1 - life.S_A) / (1 - life.rho * life.S_A) if plus else 1.0
    return float(limit + (life.w1 - limit) * life.rho ** (age - 1) * older)
