"""The highest long-run mean yield under process error, for every draw at once."""

from itertools import count, islice

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.process import forward
from sandlance.workflow.project.scenarios import Scenario

_COARSE_RATES, _COARSE_YEARS, _YEARS = 10, 120, 600


def stochastic_msy(stock: Scenario, seed: int) -> dict[str, Floats]:
    """The best constant fishing rate of each draw, with its mean yield and mean biomass.

    Short runs at rates up to twice F_MSY find the peak, and long runs close in on it. Every rate
    meets the same process errors. A draw gets NaN if it has no deterministic F_MSY, or if its
    mean stock has no bound: the longer such a run, the larger its yield.
    """
    highest = stock.process.max_rate
    spacing = np.minimum(2 * np.nan_to_num(stock.F_MSY), highest) / _COARSE_RATES
    coarse = spacing * np.arange(1, _COARSE_RATES + 1)[:, None]
    peak = _pick(coarse, long_run(stock, coarse, _COARSE_YEARS, seed)[0].argmax(axis=0))

    rates = np.clip(peak + spacing * np.linspace(-1, 1, 5)[:, None], 0, highest)
    yields, biomasses = long_run(stock, rates, _YEARS, seed)
    # The top of a parabola is run too, and not trusted: the yield can fall off a cliff.
    middle = np.clip(yields.argmax(axis=0), 1, 3)
    low, centre, high = (_pick(yields, middle + i) for i in (-1, 0, 1))
    bend = 2 * centre - low - high
    shift = np.divide(high - low, 2 * bend, out=np.zeros_like(bend), where=bend > 0).clip(-1, 1)
    vertex = np.clip(_pick(rates, middle) + shift * spacing / 2, 0, highest)[None]
    more = (*long_run(stock, vertex, _YEARS, seed), vertex)
    yields, biomasses, rates = map(
        np.concatenate, zip((yields, biomasses, rates), more, strict=True)
    )

    best, undefined = yields.argmax(axis=0), np.isnan(stock.F_MSY) | stock.process.unbounded()
    found = {"F_MSY_stochastic": rates, "MSY_stochastic": yields, "B_MSY_stochastic": biomasses}
    return {name: np.where(undefined, np.nan, _pick(x, best)) for name, x in found.items()}


def long_run(stock: Scenario, rates: Floats, years: int, seed: int) -> tuple[Floats, Floats]:
    """Mean yield and biomass at (rate, draw) fishing rates, once the start is forgotten.

    Each run is paired with one whose errors have the other sign, which cancels most of the chance.
    """
    rng = np.random.default_rng([seed, 5])
    fished = stock.F_MSY[stock.F_MSY > 0]
    # A stock that yields little also forgets slowly.
    burn_in = int(np.clip(4 / np.median(fished), 50, 400)) if len(fished) else 0
    process, signs = stock.process, np.array([1.0, -1.0])[:, None, None]
    first = int(stock.years[-1]) + 1
    path = forward(
        process,
        process.at_msy(),
        count(first),
        lambda state, year: rates,
        lambda: rng.standard_normal((process.noises, 1, 1, rates.shape[1])) * signs,
    )
    catch, biomass = np.zeros((2, 2, *rates.shape))
    for year, (state, _) in islice(enumerate(path, first), burn_in + 1, burn_in + 1 + years):
        catch += process.catch_at(state, year, rates)
        biomass += process.biomass(state)
    return catch.mean(axis=0) / years, biomass.mean(axis=0) / years


def _pick(values: Floats, rows: np.ndarray) -> Floats:
    """From each column, the value in its own row."""
    return np.take_along_axis(values, rows[None], axis=0)[0]
