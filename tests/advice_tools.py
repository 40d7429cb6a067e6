"""Advice on stocks whose draws are chosen by hand, and ICES's own inputs for sandeel in area 1r."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from sandlance import bundled
from sandlance.config.advice import Advice
from sandlance.keys import validate
from sandlance.models.catch_at_age.config import AdviceAtAge
from sandlance.results.posterior import labelled
from sandlance.workflow.advise.calendar import read_calendar
from sandlance.workflow.advise.decision import decide
from sandlance.workflow.advise.forecast import Ensemble, Forecast
from sandlance.workflow.inputs import check_draft, read_draft
from sandlance.workflow.project.scenarios import scenarios_of

AREA_1R = bundled.STAN.parents[1] / "shared" / "data" / "sandeel-1r-at-age"
BLIM, BPA = 105_809, 140_824


def forecast(stock, settings, seed=1):
    year = settings.year or stock.years[-1] + 1
    return Forecast.of(stock, read_calendar(stock, settings, year), seed)


def advised(*stocks, shares=None, seed=1, schema=Advice, **keys):
    settings = validate(schema, keys, at="advice")
    forecasts = [forecast(stock, settings, seed) for stock in stocks]
    ensemble = Ensemble(forecasts, shares or [1] * len(stocks), stocks[0].limit(settings))
    return decide(ensemble, settings)


def from_ices_inputs(factors, **keys):
    """The decision for 2025. Each draw has ICES's numbers times one of the factors."""
    given = pd.read_csv(AREA_1R / "forecast-inputs.csv")
    years, draws = np.arange(2015, 2025), len(factors)
    biology = pd.DataFrame({"year": years}).merge(given.rename(columns={"m": "M"}), how="cross")
    catches = biology.query("age > 0")[["year", "season", "age"]].assign(number=1e5)
    surveys = pd.DataFrame(product(years, ["dredge"], [2], ["0"], [1.0]))
    tables = {
        "biology": biology[["year", "season", "age", "weight", "M", "maturity"]],
        "catch_at_age": catches,
        "surveys": surveys.set_axis(["year", "series", "season", "age", "value"], axis=1),
    }
    options = {"fbar_ages": [1, 2], "recruitment": "mean", "process_error": False}
    config = {"model": "catch-at-age", "data": tables, "options": options}
    problem = check_draft(read_draft(config), trusted=True).problem()

    def in_every(values, **axes):
        shape = (1, draws, *map(len, axes.values()))
        return labelled(np.broadcast_to(values, shape), **axes)

    numbers = given.groupby("age")["number"].max().to_numpy()
    F = given.pivot(index="age", columns="season", values="f_2024").to_numpy()
    posterior = {
        "R_median": in_every(numbers[0]),
        "sigma_R": in_every(0.0),
        "ssb": in_every(1.0, year=years),
        "numbers": in_every(numbers[:, None], age=range(5), year=years),
        "F": in_every(F[..., None], age=range(5), season=[1, 2], year=years),
    }
    stock = scenarios_of(problem, xr.Dataset(posterior))["base"]
    spring = given.query("season == 1")
    ssb = (spring["number"] * spring["weight"] * spring["maturity_assessment"]).sum()
    state = (ssb * factors, 0 * factors, *np.outer(numbers, factors))
    settings = validate(AdviceAtAge, {"limit_biomass": BLIM} | keys)
    start = Forecast(stock, 2025, [state], np.zeros((1, draws)))
    return decide(Ensemble([start], [1], stock.limit(settings)), settings)
