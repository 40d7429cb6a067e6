"""A whole model, written outside sandlance. What escapes the catch, S, becomes K (S / K)^b."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sandlance.config.priors import Parameter, resolve_priors
from sandlance.config.projection import Projection
from sandlance.config.schema import Config
from sandlance.figures.common import fit_figure, trajectory_figure
from sandlance.models import checks, process, series
from sandlance.models.base import Derived, Model, ProcessProblem, Simulation
from sandlance.models.true_values import TrueValues
from sandlance.results.posterior import build_posterior, labelled
from sandlance.results.summary import interval, reference_point_table
from sandlance.tables.spec import Column, TableSpec

TABLES = {
    "catch": TableSpec((series.YEAR, Column("catch", "nonnegative")), key=("year",)),
    "indices": TableSpec(series.INDEX_COLUMNS, key=("series", "year")),
}
PARAMETERS = {
    "K": Parameter("unfished stock", "uniform(500, 2000)"),
    "b": Parameter("compensation", "beta(4, 2)", upper=1),
}


class Settings(Config):
    parameters: dict[str, float] = {}
    projection: Projection = Projection()


class Gompertz(process.Fishery):
    stock, has_error = "abundance", False

    def __init__(self, tables, values):
        self.K, self.b = values["K"], values["b"]
        self.catch = tables["catch"].frame.set_index("year")["catch"]
        self.past_catch = self.catch.to_numpy()

    def start(self, noise):
        return (self.K,)

    def fishing(self, state, year):
        return process.take(self.catch[year], state[0])[1]

    def step(self, state, year, rate, noise):
        return (self.K * (state[0] * (1 - rate) / self.K) ** self.b,)

    def observe(self, state):
        return {"survey": state[0]}

    def reference_points(self):
        return {"B_0": self.K, "F_MSY": 1 - self.b, "B_MSY": self.at_msy()[0]}

    def at_msy(self):
        return (self.K * self.b ** (self.b / (1 - self.b)),)


class Problem(ProcessProblem):
    program, definitions = str(Path(__file__).with_suffix("")), PARAMETERS

    def __init__(self, config, tables):
        self.tables, self.rows = tables, tables["indices"].frame
        self.priors = resolve_priors(config.priors, PARAMETERS)
        self.parameters, self.trajectories, self.notes = ["K", "b"], {"abundance": "N"}, []
        self.data = {f"prior_{name}": prior.for_stan() for name, prior in self.priors.items()} | {
            "T": len(self.rows),
            "catches": tables["catch"].frame["catch"].to_numpy(),
            "I": self.rows["value"].to_numpy(),
            "log_sd": np.sqrt(series.known_variance(self.rows["cv"])),
        }

    def start(self, rng):
        return {"K": rng.uniform(1200, 1500), "b": rng.uniform(0.4, 0.6)}

    def named_draws(self, variables):
        N = labelled(variables["N"], year=self.rows["year"])
        return {"K": labelled(variables["K"]), "b": labelled(variables["b"]), "N": N}

    def label(self, variables, rng):
        N, sd = np.broadcast_arrays(variables["N"], self.data["log_sd"])
        return build_posterior(
            self.named_draws(variables),
            log_prior=variables["lprior"],
            observations=self.rows.assign(table="indices"),
            log_likelihood=stats.lognorm.logpdf(self.data["I"], sd, scale=N),
            fitted=N,
            log_sd=sd,
            rng=rng,
        )

    def scenarios(self, draws):
        return {"base": Gompertz(self.tables, process.flat_values(draws))}

    def states(self, draws):
        return (process.flat(draws["N"]),)

    def derive(self, draws, rng):
        b = draws["b"]
        found = xr.Dataset({"MSY": (1 - b) * draws["K"] * b ** (b / (1 - b))})
        tables = {
            "reference_points": reference_point_table(found.expand_dims(scenario=["base"], axis=2))
        }
        return Derived(
            {"MSY": "MSY"}, found, tables=tables, findings=[f"MSY is {interval(found['MSY'])}."]
        )

    def figures(self, run):
        yield fit_figure("index_fit", run.table("fits"), what="the survey", axis="Abundance")
        yield trajectory_figure("trajectories", run.trajectories, {"abundance": "N"}, what="N")


class Checks(checks.Checks):
    def trajectories(self, draws):
        return [checks.Trajectory("abundance", "Abundance", draws["N"])]

    def from_priors(self, shape, rng):
        count, problem = shape[0] * shape[1], self.problem
        values = {k: checks.draw_prior(prior, [count], rng) for k, prior in problem.priors.items()}
        stock = Gompertz(problem.tables, values)
        noise = process.normal_noise(stock, count, rng)
        (values["N"],) = process.run_history(stock, problem.rows["year"], noise)
        variables = {name: process.by_chain(x, shape[0]) for name, x in values.items()}
        return checks.PriorDraws(xr.Dataset(problem.named_draws(variables)))


def simulate(config, tables, rng):
    true, rows = (
        TrueValues(config.parameters, config.priors, PARAMETERS, {}),
        tables["indices"].frame,
    )
    stock = Gompertz(tables, true.draw(["K", "b"], {}))
    N = process.run_history(stock, rows["year"], process.normal_noise(stock, 1, rng))[0][:, 0]
    return Simulation(
        true_parameters=true.used,
        true_trajectories=pd.DataFrame({"abundance": N}, rows["year"]),
        observations={"indices": rows.assign(value=N * series.lognormal_noise(rows["cv"], 0, rng))},
    )


MODEL = Model(Settings, TABLES, problem=Problem, simulate=simulate, checks=Checks)
