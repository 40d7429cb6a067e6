"""The check of how far each result rests on the priors."""

import numpy as np
import pandas as pd
import xarray as xr

from sandlance.arrays import Floats
from sandlance.config.priors import Prior
from sandlance.figures.checks import sensitivity_figure
from sandlance.models.base import Problem
from sandlance.results.run import Run
from sandlance.results.sensitivity import THRESHOLD, sensitivities
from sandlance.results.summary import elements
from sandlance.workflow.check.verdicts import Result, Verdict, judged, not_applicable, ruled_out

#: A posterior whose 90% interval is this share of a flat prior's has learned next to nothing.
_UNMOVED = 0.8


def estimated(run: Run, problem: Problem, draws: xr.Dataset) -> dict[str, Floats]:
    """The headline quantities and then the parameters, less yearly ones and any that are fixed."""
    headline, summary = run.info["headline"], run.summary.set_index("parameter")
    varied = summary.index[summary["r_hat"].notna()]
    steady = [name for name in problem.parameters if "year" not in draws[name].dims]
    parameters = dict(elements(draws[steady]))
    found = parameters | dict(elements(draws[list({name.partition("[")[0] for name in headline})]))
    return {name: found[name] for name in [*headline, *parameters] if name in varied}


def prior_sensitivity(run: Run, problem: Problem) -> Result:
    posterior = run.posterior
    quantities = estimated(run, problem, posterior["posterior"].to_dataset())
    if not quantities:
        return ruled_out("The priors fix every parameter.")
    log_likelihood = posterior["log_likelihood"]["value"].to_numpy().sum(axis=-1, dtype=float)
    table = pd.DataFrame(
        {
            "quantity": list(quantities),
            "prior": sensitivities(
                quantities.values(), posterior["log_prior"]["lprior"].to_numpy()
            ),
            "likelihood": sensitivities(quantities.values(), log_likelihood),
        }
    )
    verdicts = [
        _verdict(name, prior, likelihood, quantities[name], _own_prior(name, problem))
        for name, prior, likelihood in table.itertuples(index=False)
    ]
    quiet = {row.target for row in verdicts if row.verdict == "pass"} - set(run.info["headline"])
    return Result(
        verdicts,
        "Making the priors a little stronger or weaker hardly moves the results.",
        "These results depend on the priors. Where the data move a result too, the two pull "
        "different ways or share the work: check the prior's units and its source. Where they do "
        "not, the result is mostly prior. Either way the priors need defending. See what they "
        "imply by fitting with --prior-only, and report trials with other priors.",
        "Sensitivity",
        "How far each result moves when the priors are raised to a power. From 0.05 up it fails. "
        "Parameters that pass are listed only in checks.csv.",
        hidden=frozenset(quiet),
        tables={"prior_sensitivity": table},
        figures=[sensitivity_figure(table, THRESHOLD)],
    )


def _own_prior(element: str, problem: Problem) -> Prior | None:
    whole = element.partition("[")[0].removesuffix("_typical")
    return problem.priors.get(element, problem.priors.get(whole))


def _verdict(
    name: str, prior: float, likelihood: float, draws: Floats, own: Prior | None
) -> Verdict:
    if np.isnan(prior):
        return not_applicable(name, "The draws are too few to reweight.")
    if prior >= THRESHOLD:
        why = "Prior and data may conflict" if likelihood >= THRESHOLD else "Mostly prior"
        return judged(name, prior, passed=False, reason=f"{why} (likelihood {likelihood:.3f}).")
    if own is not None and own.family == "uniform":  # no power changes it, so look at its width
        kept = np.ptp(np.quantile(draws, [0.05, 0.95])) / (0.9 * (own.upper - own.lower))
        if kept > _UNMOVED:
            reason = f"Mostly prior: its interval is {kept:.0%} as wide as its flat prior's."
            return judged(name, prior, passed=False, reason=reason)
    return judged(name, prior, passed=True, reason=f"Hardly moved (likelihood {likelihood:.3f}).")
