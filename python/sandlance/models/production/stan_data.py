"""The data block of stan/production.stan, but for what only its change of variables reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sandlance.arrays import Floats, Ints
from sandlance.config.priors import Prior, fixed, labels_of
from sandlance.models.production.data import Stock
from sandlance.models.production.priors import growth_prior, q_priors, size_prior
from sandlance.models.production.process import shape_at

#: Stands in Stan's data for a catchability that is flat on the log scale.
_FLAT = Prior("uniform", 0, 1, 0, np.inf, "")


def declared_priors(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """The prior of each `prior_<name>` that is one vector. What is switched off is fixed."""
    return {
        "growth": growth_prior(priors),
        "size": size_prior(priors),
        "initial": priors.get("initial_depletion", fixed(1.0)),
        **{
            name: priors.get(name, fixed(0.0))
            for name in ("BMSY_over_K", "catch_share", "sigma_process", "sigma_index")
        },
    }


def free_multipliers(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """By period."""
    found = {x: priors[f"catch_multiplier[{x}]"] for x in labels_of("catch_multiplier", priors)}
    return {period: prior for period, prior in found.items() if not prior.is_fixed}


def depletion_priors(stock: Stock, priors: Mapping[str, Prior]) -> dict[int, Prior]:
    """By the place of each year."""
    years = labels_of("depletion_in", priors)
    return {int(year) - int(stock.years[0]): priors[f"depletion_in[{year}]"] for year in years}


def catchabilities(
    stock: Stock, priors: Mapping[str, Prior]
) -> tuple[list[Prior | None], Ints, Floats]:
    """The priors of those that are estimated, and for each series its place and its known log q.

    A series whose q is known has the place after the last.
    """
    seen = stock.observations
    groups = list(zip(seen.q_groups, q_priors(stock, priors), strict=True))
    free = [(names, prior) for names, prior in groups if not (prior and prior.is_fixed)]
    known = np.log([prior.a if prior and prior.is_fixed else 1 for _, prior in groups] + [1])
    places = seen.place_in([names for names, _ in free])
    return [prior for _, prior in free], places, known[seen.place_in(seen.q_groups)]


def z_range(stock: Stock, priors: Mapping[str, Prior]) -> Floats:
    """The bounds of the shape. A fixed one is the first, and CmdStan wants the second above it."""
    level = priors.get("BMSY_over_K")
    if level and not level.is_fixed:
        return shape_at(np.array([level.lower, level.upper]))
    return (shape_at(level.a) if level else stock.options.shape) + np.array([0.0, 1.0])


def stan_data(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, Any]:
    depletions = depletion_priors(stock, priors)
    ends = np.array([1e-3, 1 - 1e-3])
    # Only these densities can fall to zero at a bound, where their log has no limit.
    ranges = [
        p.quantile(ends) if p.family == "beta" else np.array([1e-9, 1e9])
        for p in depletions.values()
    ]
    return {
        "T": len(stock.state_years),
        "process_error": int(stock.options.process_error),
        "reference": 0 if stock.reference is None else stock.reference + 1,
        "z_range": z_range(stock, priors),
        "growth_is_r": int("r" in priors),
        **{f"prior_{name}": prior.for_stan() for name, prior in declared_priors(priors).items()},
        **_catch_data(stock, priors),
        **_series_data(stock, priors),
        "n_depletions": len(depletions),
        "depletion_year": np.array(list(depletions), dtype=int) + 1,
        "prior_depletion": _stacked(list(depletions.values())),
        "depletion_range": np.reshape(ranges, (-1, 2)),
        "lowest_abundance": float(stock.options.lowest_abundance or 0),
    }


def _catch_data(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, Any]:
    catches, free = stock.catches, free_multipliers(priors)
    period, known = np.full(len(catches.low), len(free)), np.ones(len(catches.low))
    for name, within in catches.periods.items():
        if name in free:
            period[within] = list(free).index(name)
        else:
            known[within] = priors[f"catch_multiplier[{name}]"].a
    uncertain = np.flatnonzero(catches.sd)
    return {
        "catch_low": known * catches.low,
        "catch_high": known * catches.high,
        "n_periods": len(free),
        "period": period + 1,
        "prior_multiplier": _stacked(list(free.values())),
        "n_uncertain": len(uncertain),
        "uncertain_year": uncertain + 1,
        "catch_sd": catches.sd[uncertain],
    }


def _series_data(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, Any]:
    seen = stock.observations
    free, q_of, log_known_q = catchabilities(stock, priors)
    student = np.isfinite(seen.degrees_of_freedom)
    return {
        "n_indices": int((~seen.is_effort).sum()),
        "n_efforts": int(seen.is_effort.sum()),
        "n_observed": len(seen),
        "observed": np.exp(seen.log_value),
        "year": seen.year_of + 1,
        "next_year": seen.next_year_of + 1,
        "timing": seen.timing,
        "known_variance": seen.known_variance,
        "n_sigmas": len(seen.sigma_groups),
        "sigma_of": seen.place_in(seen.sigma_groups)[seen.series_of] + 1,
        "n_q": len(free),
        "q_of": q_of[seen.series_of] + 1,
        "log_known_q": log_known_q[seen.series_of] + seen.crept,
        "prior_q": _stacked([prior or _FLAT for prior in free]),
        "has_prior_q": np.array([prior is not None for prior in free], dtype=int),
        "n_student": int(student.sum()),
        "student": np.flatnonzero(student) + 1,
        "gaussian": np.flatnonzero(~student) + 1,
        "degrees_of_freedom": seen.degrees_of_freedom[student],
    }


def _stacked(priors: Sequence[Prior]) -> Floats:
    return np.reshape([prior.for_stan() for prior in priors], (-1, 5))
