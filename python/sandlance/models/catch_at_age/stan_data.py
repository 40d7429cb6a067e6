"""The data block of stan/catch_at_age.stan, but for what only its sampler reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sandlance.arrays import Floats
from sandlance.config.priors import Prior, fixed
from sandlance.models.catch_at_age.data import Stock
from sandlance.models.catch_at_age.recruitment import CURVES
from sandlance.models.catch_at_age.sampler import SIGMAS
from sandlance.models.series import known_variance


def stan_data(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, Any]:
    Y, S, A = shape = stock.grid.shape
    biology, fishing = stock.biology.map(lambda x: x[:Y]), stock.fishing

    def cells(values: Any) -> Floats:
        """From (year, season, age) to Stan's order, in which the year changes fastest."""
        return np.broadcast_to(values, shape).transpose(1, 2, 0).ravel()

    def by_cohort(values: Any) -> Floats:
        return np.broadcast_to(values, (Y, A)).T.ravel()

    def matrix(values: Floats) -> Floats:
        return cells(values).reshape(S, -1).T

    caught, seen = stock.catches.fitted, stock.surveys.fitted
    year, season, age = stock.grid.places(caught)
    term, term_age = np.nonzero(stock.seen_per_fish)
    term_year, term_season = (x[term] for x in stock.grid.places(seen[["year", "season"]]))
    knots, groups = fishing.change_shape
    height, scale = CURVES[stock.options.recruitment]
    names = {"R_height": height, "ssb_scale": scale} | {
        name: name for name in ("F_initial", "selectivity", *SIGMAS)
    }
    return {
        "Y": Y,
        "S": S,
        "A": A,
        "M": matrix(biology.M),
        "spawning_weight": by_cohort(biology.spawning_weight.sum(axis=1)),
        "F_before_spawning": matrix(biology.F_before_spawning),
        "M_before_spawning": matrix(biology.M_before_spawning),
        "curve": list(CURVES).index(stock.options.recruitment),
        "lag": stock.lag,
        "process_error": int(stock.options.process_error),
        "effort": cells(fishing.effort),
        "n_walks": len(fishing.seasons),
        "n_steps": len(fishing.steps),
        "walk": cells(fishing.walk[..., None]) + 1,
        "step_walk": fishing.steps["season"].to_numpy() + 1,
        "step_from": fishing.steps["from"].to_numpy() + 1,
        "step_years": fishing.steps["years"].to_numpy(float),
        "n_selected": len(fishing.selectivity_names),
        "selected": cells(fishing.selectivity) + 1,
        "n_groups": groups,
        "n_changes": knots * groups,
        "last_knot": by_cohort(groups * fishing.knot[:, None] + fishing.group) + 1,
        "next_knot": by_cohort(groups * fishing.next_knot[:, None] + fishing.group) + 1,
        "onward": by_cohort(fishing.onward[:, None]),
        "knot_years": fishing.knot_years,
        "n_catches": len(caught),
        "n_catch_series": caught["series"].nunique(),
        "C": caught["value"].to_numpy(),
        "catch_cell": year + Y * (age + A * season) + 1,
        "catch_series": caught["series"].factorize()[0] + 1,
        "n_indices": len(seen),
        "n_survey_series": len(stock.surveys.series),
        "I": seen["value"].to_numpy(),
        "known_variance": known_variance(seen["cv"]),
        "survey_series": seen["series"].factorize()[0] + 1,
        "n_terms": len(term),
        "first_term": np.searchsorted(term, np.arange(len(seen) + 1)) + 1,
        "term_cell": term_year + Y * (term_age + A * term_season) + 1,
        "term_timing": seen["timing"].to_numpy()[term],
        "term_weight": stock.seen_per_fish[term, term_age],
        "prior_rho": priors.get("rho", fixed(0.0)).for_stan(),
    } | {f"prior_{k}": priors.get(name or "", fixed(1.0)).for_stan() for k, name in names.items()}
