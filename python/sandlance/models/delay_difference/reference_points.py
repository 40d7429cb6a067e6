"""MSY and its kin, for every draw."""

from collections.abc import Mapping

import numpy as np

from sandlance.arrays import Floats
from sandlance.models.delay_difference.biology import Biology, Rate
from sandlance.models.delay_difference.predation import WithPredators
from sandlance.models.search import maximise

#: A rate of 1 would leave no juveniles to divide by.
_MOST = 1 - 1e-9


def yields(biology: Biology, F_A: Rate, F_J: Rate) -> tuple[Floats, Floats]:
    """The equilibrium catches of adults and of juveniles."""
    fish = biology.equilibrium(F_A, F_J)
    return F_A * fish.biomass, F_J * biology.w0 * fish.juveniles


def common_optimum(biology: Biology) -> dict[str, Floats]:
    """The paper's MSY, with one rate for both stages. Biomasses are of adults."""
    ends_stock = 1 - 1 / np.add(*biology.at_best)
    F_MSY, MSY = maximise(lambda F: np.add(*yields(biology, F, F)), ends_stock)
    unfished = biology.equilibrium(0.0, 0.0)
    return {
        "F_MSY": F_MSY,
        "MSY": MSY,
        "B_MSY": biology.equilibrium(F_MSY, F_MSY).biomass,
        "B_0": unfished.biomass,
        "K_ratio": unfished.adults / biology.K_A,
    }


def separate_optimum(biology: Biology, common: Mapping[str, Floats]) -> dict[str, Floats]:
    """The pair of rates with the highest total catch. Often one of them is zero."""

    def best_juvenile_rate(F_A: Floats) -> tuple[Floats, Floats]:
        limit = _juvenile_limit(biology, F_A)
        return maximise(lambda F_J: np.add(*yields(biology, F_A, F_J)), limit, grid=3, steps=9)

    F_A, total = maximise(
        lambda F_A: best_juvenile_rate(F_A)[1], _adult_limit(biology), grid=6, steps=10
    )
    return {
        "F_adult_separate": F_A,
        "F_juvenile_separate": best_juvenile_rate(F_A)[0],
        "MSY_separate": np.maximum(total, common["MSY"]),
    }


def by_scenario(scenarios: Mapping[str, Biology]) -> dict[str, Floats]:
    """Each reference point, with the scenarios on a new last axis. The first is the base."""
    found = [common_optimum(biology) for biology in scenarios.values()]
    for each, biology in zip(found, scenarios.values(), strict=True):
        if isinstance(biology, WithPredators):
            each["B_collapse"] = biology.collapse_biomass(0.0)
            each["B_collapse_at_F_MSY"] = biology.collapse_biomass(each["F_MSY"])
        else:
            each |= separate_optimum(biology, each)
    points = {name: np.stack([each[name] for each in found], axis=-1) for name in found[0]}
    with np.errstate(divide="ignore", invalid="ignore"):
        MSY, base = points["MSY"], points["MSY"][..., :1]
        change = np.where(base == MSY, 0, MSY / base - 1)  # infinite where only the base has none
    order = {name: points[name] for name in ("F_MSY", "MSY", "B_MSY")}
    return order | {"MSY_change": change} | points


def _adult_limit(biology: Biology) -> Floats:
    """The adult rate that ends the stock even with no juvenile fishing."""
    survival, recruits = biology.at_best
    return np.clip(1 - (1 - recruits) / survival, 0, _MOST)


def _juvenile_limit(biology: Biology, F_A: Floats) -> Floats:
    """The juvenile rate that ends the stock, given the adult rate."""
    survival, recruits = biology.at_best
    return np.clip(1 - (1 - (1 - F_A) * survival) / recruits, 0, _MOST)
