"""Running the catch-at-age model forward, and sampling new catches and surveys."""

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Parameter
from sandlance.keys import bad_key
from sandlance.models.base import Simulation, Tables
from sandlance.models.catch_at_age.config import CatchAtAgeConfig
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.history import History
from sandlance.models.catch_at_age.priors import axes, switched_off
from sandlance.models.catch_at_age.problem import CatchAtAgeProblem
from sandlance.models.catch_at_age.process import CatchAtAgeProcess
from sandlance.models.catch_at_age.results import reference_points, trajectory_labels
from sandlance.models.process import Values, normal_noise, run_history
from sandlance.models.series import significant
from sandlance.models.true_values import TrueValues
from sandlance.results.summary import by_quantity, rounded

#: A random walk can go beyond all reason. No season's F passes this, which leaves 1 fish in 22,000.
_HIGHEST_F = 10.0


def random_fishing(stock: Stock, values: Values, rng: np.random.Generator) -> Floats:
    """F by (year, season, age, draw), along new random walks."""
    fishing, count = stock.fishing, values["F_initial"].shape[-1]
    walks = list(np.log(values["F_initial"]))
    for season, before, years in fishing.steps.itertuples(index=False):
        walks.append(rng.normal(walks[before], values["sigma_F"][season] * np.sqrt(years)))
    sd = values.get("sigma_selectivity", 0.0) * np.sqrt(fishing.knot_years)
    changes = (sd * rng.standard_normal((*fishing.change_shape, count))).cumsum(axis=0)
    states = {
        "selectivity": np.empty((0, count)),
        "log_walk": np.array(walks[len(fishing.seasons) :]),
        "log_change": changes.reshape(-1, count),
    }
    return np.minimum(fishing.F(states | dict(values)), _HIGHEST_F)


def random_history(stock: Stock, values: Values, rng: np.random.Generator) -> History:
    """The stock under `values`, which has F, with new recruitments and errors in survival."""
    process = CatchAtAgeProcess(stock, values)
    states = run_history(process, stock.years, normal_noise(process, values["F"].shape[-1], rng))
    return History(stock, values["F"], np.stack(process.numbers(states), axis=1))


def with_observations(stock: Stock, tables: Tables, new: Floats) -> dict[str, pd.DataFrame]:
    """The tables with new values for the stock's observations. Other rows keep their own."""
    frames, caught = {}, len(stock.catches.fitted)
    for name, column, rows, values in (
        ("catch_at_age", "number", stock.catches.fitted, new[:caught]),
        ("surveys", "value", stock.surveys.fitted, new[caught:]),
    ):
        frames[name] = tables[name].frame.astype({column: float})
        frames[name].loc[rows.index, column] = values
    return frames


def simulate(config: CatchAtAgeConfig, tables: Tables, rng: np.random.Generator) -> Simulation:
    """The biology, the effort, the closed seasons, the zeros and the gaps stay as given."""
    # A dropped series is drawn too, for the config that fits the new tables still names it.
    options = config.options.model_copy(update={"drop": []})
    problem = CatchAtAgeProblem(config.model_copy(update={"options": options}), tables)
    stock, extra = problem.stock, {"q": Parameter("catchability", 1.0)}
    extra["F_bar"] = Parameter("mean F in each year", None, may_be_zero=True)
    true = TrueValues(
        config.parameters, config.priors, {**problem.definitions, **extra}, switched_off(stock)
    )
    values = true.draw(problem.parameters, {k: labels for k, (_, labels) in axes(stock).items()})
    known = dict(true.used)
    values["F"] = random_fishing(stock, values, rng)
    if "F_bar" in config.parameters:
        values["F"] = _scaled(stock, values["F"], true.vector("F_bar", list(stock.years)))
        known = {k: x for k, x in known.items() if not k.startswith(("F_initial", "sigma_F"))}
    history = random_history(stock, values, rng)
    new = rng.lognormal(0, problem.error_sd(values)) * history.expected(values["q"])
    if not (np.isfinite(new) & (new > 1e-200)).all():
        raise bad_key("parameters", "this stock dies out. Lower its F, or raise its recruitment.")
    rounded_off = significant(pd.DataFrame({"value": new[:, 0]}), 6)["value"].to_numpy()
    frames = with_observations(stock, tables, rounded_off)
    frames["catch_at_age"] = _without_strays(stock, frames["catch_at_age"])

    paths = history.trajectories()
    truth = pd.DataFrame({name: x[:, 0] for name, x in paths.items()}, stock.years)
    last, fished = stock.years[-1], stock.catch_years[-1]
    shown = {"ssb_last": truth.at[last, "ssb"], "F_bar_last": truth.at[fished, "F_bar"]}
    points = reference_points(stock, CatchAtAgeProcess(stock, values))
    shown |= {name: x.item() for name, x in points.items()}
    capped = (
        f"F reached {_HIGHEST_F:g} in some season, and was held there. Lower parameters.sigma_F."
    )
    return Simulation(
        tables={"truth": by_quantity(truth)},
        true_parameters=known | shown,
        true_trajectories=truth,
        panels=trajectory_labels(stock) | {"catch": f"Catch ({config.units.biomass})"},
        observations=frames,
        display=[{"header": ["", "True"], "rows": [[k, rounded(x)] for k, x in shown.items()]}],
        findings=[
            f"The spawning stock is {rounded(shown['ssb_last'])} {config.units.biomass} in {last}, "
            f"and mean F is {rounded(shown['F_bar_last'])} in {fished}."
        ],
        warnings=[capped] * bool(values["F"].max() == _HIGHEST_F),
        notes=stock.notes,
        draws=lambda fitted: xr.Dataset(problem.named_draws(values, history, 1)).sel(
            dict([axes(fitted.stock)["q"]])  # without any series that is dropped
        ),
    )


def _scaled(stock: Stock, F: Floats, F_bar: Floats) -> Floats:
    """The same pattern by season and age, at these yearly means."""
    found = np.array([stock.F_bar(each)[0] for each in F])
    for year in stock.years[(found > 0) != (F_bar > 0)]:
        raise bad_key(
            "parameters.F_bar",
            f"its value for {year} disagrees with the catches. Give 0 for a year in which the "
            "fishery is closed, and only then.",
        )
    return F * (F_bar / np.where(found > 0, found, 1))[:, None, None, None]


def _without_strays(stock: Stock, catches: pd.DataFrame) -> pd.DataFrame:
    """The simulated fishery takes nothing in a closed season, or before recruitment."""
    strays = ~catches.index.isin(stock.catches.fitted.index) & catches["year"].isin(stock.years)
    return catches.assign(number=catches["number"].mask(strays, 0.0))
