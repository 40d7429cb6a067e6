"""The sections that every report shares, by the names that sources give them."""

from sandlance.reports.report import Sections
from sandlance.reports.sections import (
    advice,
    base_case,
    closing,
    compare,
    estimates,
    evaluation,
    opening,
    results,
    trials,
)

SECTIONS: Sections = {
    "advice": advice.advice,
    "findings": opening.findings,
    "data": opening.data,
    "base case": lambda page: base_case.base_case(page, SECTIONS),
    "priors": estimates.priors,
    "fits": estimates.fits,
    "posteriors": estimates.posteriors,
    "trajectories": estimates.trajectories,
    "results": results.results,
    "projections": results.projections,
    "evaluation": evaluation.evaluation,
    "published": results.published,
    "trials": trials.trials,
    "comparison": compare.comparison,
    "checks": closing.checks,
    "convergence": closing.convergence,
    "repeat": closing.repeat,
}
