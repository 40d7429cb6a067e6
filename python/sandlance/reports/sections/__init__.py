"""The sections that every report shares, by the names that sources give them."""

from collections.abc import Callable

from sandlance.reports.page import Page
from sandlance.reports.sections import closing, estimates, opening, results, trials

SECTIONS: dict[str, Callable[[Page], None]] = {
    "findings": opening.findings,
    "data": opening.data,
    "base case": trials.base_case,
    "priors": estimates.priors,
    "fits": estimates.fits,
    "posteriors": estimates.posteriors,
    "trajectories": estimates.trajectories,
    "results": results.results,
    "projections": results.projections,
    "published": results.published,
    "trials": trials.trials,
    "checks": closing.checks,
    "convergence": closing.convergence,
    "repeat": closing.repeat,
}
